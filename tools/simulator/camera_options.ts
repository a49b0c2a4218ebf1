import { checkOptionNames, type OptionNames } from "./option_names.ts";

/** How the simulated camera is built and first set. Times are in milliseconds. */
export interface SimulatedCameraOptions {
  width: number;
  height: number;
  pixelFormat: string;
  fps: number;
  packetSize: number;
  /** Inter-packet delay and frame transmission delay, in ticks of 8 ns. */
  packetDelayTicks: number;
  frameDelayTicks: number;
  linkMbps: number;
  /** From a resend request's arrival to its answer. */
  answerDelay: number;
  /**
   * Frames kept for resends, the one being sent included. With 1.5, a frame is forgotten half a
   * period after the next one began.
   */
  memoryFrames: number;
  /** Resends per frame period, and how many periods' worth may be saved up. Absent: no limit. */
  reserve?: { resends: number; accumulation: number };
  /** Frames per acquisition. Absent: until stopped. */
  frames?: number;
  extendedIds: boolean;
  firstBlockId: bigint;
  serialNumber: string;
  userName?: string;
  /** The address that it reports until ForceIP gives it another. Absent: the one it listens on. */
  startIp?: string;
  /** Each further channel sends the gradient 64 steps ahead of the one before. Absent: 1. */
  streamChannels?: number;
  /** Its clock counts from power-on, as a real camera's does, and not from 1970. */
  clockStartsAtZero?: boolean;
  /** How much too fast its clock runs without PTP, in parts per million. */
  clockDriftPpm?: number;
  /** How the names of its PTP features begin. Absent: "Ptp". */
  ptpNames?: "Ptp" | "GevIEEE1588";
  /** From switching PTP on until the clock has settled. Absent: 400. */
  ptpSettleTime?: number;
  /** Becomes the PTP master, and not a slave. */
  ptpMaster?: boolean;
  /** The time between pulses on Line1. Cameras on one host get their pulses together. */
  linePulsePeriod?: number;
  /** The triggers that it ignores, counted from 1. */
  missedTriggers?: number[];
  /**
   * The gradient moves one step in this time, by the host's clock, and not one step a frame. So the
   * pixels tell when a frame was taken.
   */
  sceneStep?: number;
  /** A description to serve instead of its own. Every address then reads and writes as memory. */
  xml?: Uint8Array;
  quirks: Quirks;
}

/** Ways in which real cameras depart from the plain case. */
export interface Quirks {
  /** Lacks the resend capability, and ignores requests. */
  noResend?: boolean;
  /** Marks resends always, or never. Otherwise only once extended statuses are switched on. */
  marksResends?: boolean;
  /** Gives no answer for a packet that it no longer has. */
  silentWhenGone?: boolean;
  /** Gives no answer for a packet that its used-up reserve keeps it from sending. */
  silentWithoutReserve?: boolean;
  /** Ignores requests beyond this many per frame. */
  requestsPerFrame?: number;
  /** Sends a trailer again only for a request that is open-ended. */
  trailerNeedsOpenEnd?: boolean;
  /** While serving a resend, sends its next fresh packet under the id this many before. */
  mislabelsBy?: number;
  /** Resends a data packet with the data of the packet before it. */
  resendsWrongData?: boolean;
  /** Puts fewer data bytes in a packet than its size allows. */
  dataPerPacket?: number;
  padsLastPacket?: boolean;
  /** Sends each leader as soon as the frame before has ended. */
  earlyLeader?: boolean;
  /** Ends each frame after this many lines. */
  lines?: number;
  trailerStatus?: number;
  /** The payload type, as in the leader. Otherwise image, or chunk in chunk mode. */
  payloadType?: number;
  /** Block ids start again with each acquisition. */
  restartsIds?: boolean;
  testPackets?: "never" | "once" | "fragmented";
  /** Packet sizes must be multiples of this; others are rounded down, or else refused. */
  packetSizeStep?: number;
  refusesOddPacketSize?: boolean;
  /** Its source port register reads 0. */
  hidesSourcePort?: boolean;
  zippedXml?: boolean;
  /** The URL register, with {name}, {address} and {length} filled in. */
  url?: string;
  /** Writes to this address take `delay` to be acknowledged, announced or not. */
  slowWrite?: { address: number; delay: number; announce?: "once" | "wrong-id" | "forever" };
}

const DEFAULTS: SimulatedCameraOptions = {
  width: 640,
  height: 480,
  pixelFormat: "Mono8",
  fps: 30,
  packetSize: 1500,
  packetDelayTicks: 0,
  frameDelayTicks: 0,
  linkMbps: 1000,
  answerDelay: 0.2,
  memoryFrames: 4,
  extendedIds: false,
  firstBlockId: 1n,
  serialNumber: "SIM0001",
  quirks: {},
};

const CAMERA_NAMES: OptionNames<SimulatedCameraOptions> = {
  width: true,
  height: true,
  pixelFormat: true,
  fps: true,
  packetSize: true,
  packetDelayTicks: true,
  frameDelayTicks: true,
  linkMbps: true,
  answerDelay: true,
  memoryFrames: true,
  reserve: true,
  frames: true,
  extendedIds: true,
  firstBlockId: true,
  serialNumber: true,
  userName: true,
  startIp: true,
  streamChannels: true,
  clockStartsAtZero: true,
  clockDriftPpm: true,
  ptpNames: true,
  ptpSettleTime: true,
  ptpMaster: true,
  linePulsePeriod: true,
  missedTriggers: true,
  sceneStep: true,
  xml: true,
  quirks: true,
};

const QUIRK_NAMES: OptionNames<Quirks> = {
  noResend: true,
  marksResends: true,
  silentWhenGone: true,
  silentWithoutReserve: true,
  requestsPerFrame: true,
  trailerNeedsOpenEnd: true,
  mislabelsBy: true,
  resendsWrongData: true,
  dataPerPacket: true,
  padsLastPacket: true,
  earlyLeader: true,
  lines: true,
  trailerStatus: true,
  payloadType: true,
  restartsIds: true,
  testPackets: true,
  packetSizeStep: true,
  refusesOddPacketSize: true,
  hidesSourcePort: true,
  zippedXml: true,
  url: true,
  slowWrite: true,
};

/** Checks the names of the given options, and adds the defaults. */
export function cameraOptions(
  options: Partial<SimulatedCameraOptions> = {},
): SimulatedCameraOptions {
  checkOptionNames("camera option", options, CAMERA_NAMES);
  checkOptionNames("quirk", options.quirks, QUIRK_NAMES);
  checkOptionNames("reserve option", options.reserve, { resends: true, accumulation: true });
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return { ...DEFAULTS, ...Object.fromEntries(given) };
}

export const TICKS_PER_MS = 125_000;
