/** A stream's counters. Each counts from the stream's start. */
export interface Counters {
  /** Frames delivered whole. */
  framesComplete: number;
  /** Frames delivered as failed, for any reason. The next two are among them. */
  framesFailed: number;
  /** Frames of which no packet arrived. */
  framesSkipped: number;
  /** Frames dropped because no buffer was free. */
  framesWithoutBuffer: number;
  /** Frames already under way when the stream opened. Not loss, and not delivered. */
  framesJoinedLate: number;
  /** Times that the camera's block ids started afresh. */
  idRestarts: number;
  /** Stream packets from the camera, copies and error packets included. */
  packetsReceived: number;
  /** The bytes of those packets. */
  bytesReceived: number;
  /** Packets that were missing and arrived later, resent or out of order. */
  packetsRecovered: number;
  /** Those of the recovered packets that came without being asked for. */
  packetsReordered: number;
  /** Packets that never arrived. If the trailer is lost too, they are reckoned from the size. */
  packetsLost: number;
  /** Those of the lost packets that were asked for and got no answer of any kind. */
  packetsUnanswered: number;
  /** Second copies of a packet of an open frame. */
  packetsDuplicate: number;
  /** Those of the copies whose bytes differed from the first. */
  packetsConflicting: number;
  /** Packets of a frame that had been delivered or dropped. */
  packetsLate: number;
  /** Packets whose ids fit nothing in the stream, such as leftovers of an earlier acquisition. */
  packetsStray: number;
  /** Datagrams that are no valid stream packet, or contradict their frame. */
  packetsMalformed: number;
  /** Packets with an error status, such as "packet unavailable". */
  packetsWithError: number;
  /** Datagrams from an address other than the camera's. */
  packetsForeign: number;
  /** Datagrams that this host's kernel dropped because the socket's queue was full. */
  packetsDroppedByHost: number;
  /** Resend commands sent. */
  resendRequests: number;
  /** Packets that those commands asked for. */
  packetsRequested: number;
}

export function newCounters(): Counters {
  return {
    framesComplete: 0,
    framesFailed: 0,
    framesSkipped: 0,
    framesWithoutBuffer: 0,
    framesJoinedLate: 0,
    idRestarts: 0,
    packetsReceived: 0,
    bytesReceived: 0,
    packetsRecovered: 0,
    packetsReordered: 0,
    packetsLost: 0,
    packetsUnanswered: 0,
    packetsDuplicate: 0,
    packetsConflicting: 0,
    packetsLate: 0,
    packetsStray: 0,
    packetsMalformed: 0,
    packetsWithError: 0,
    packetsForeign: 0,
    packetsDroppedByHost: 0,
    resendRequests: 0,
    packetsRequested: 0,
  };
}

export const COUNTER_NAMES = Object.keys(newCounters()) as (keyof Counters)[];

/** The counters, two figures derived from them, and some of them again under pylon's names. */
export interface Statistics extends Counters {
  /** Packets that did not arrive in their turn: the recovered and the lost. */
  packetsMissing: number;
  /** Frames that the grab strategy passed over, and reports dropped while nobody read them. */
  framesDiscarded: number;
  /** Frames, without those that found no buffer. */
  Statistic_Total_Buffer_Count: number;
  /** Those of them that failed. */
  Statistic_Failed_Buffer_Count: number;
  /** The same as `framesWithoutBuffer`. */
  Statistic_Buffer_Underrun_Count: number;
  /** The same as `packetsReceived`. */
  Statistic_Total_Packet_Count: number;
  /** The same as `packetsWithError`. */
  Statistic_Failed_Packet_Count: number;
  /** The same as `resendRequests`. */
  Statistic_Resend_Request_Count: number;
  /** The same as `packetsRequested`: packets asked for, not packets recovered. */
  Statistic_Resend_Packet_Count: number;
}

export function toStatistics(counters: Counters, framesDiscarded: number): Statistics {
  const failed = counters.framesFailed - counters.framesWithoutBuffer;
  return {
    ...counters,
    packetsMissing: counters.packetsRecovered + counters.packetsLost,
    framesDiscarded,
    Statistic_Total_Buffer_Count: counters.framesComplete + failed,
    Statistic_Failed_Buffer_Count: failed,
    Statistic_Buffer_Underrun_Count: counters.framesWithoutBuffer,
    Statistic_Total_Packet_Count: counters.packetsReceived,
    Statistic_Failed_Packet_Count: counters.packetsWithError,
    Statistic_Resend_Request_Count: counters.resendRequests,
    Statistic_Resend_Packet_Count: counters.packetsRequested,
  };
}
