// Sorts datagrams into control conversations (device.ts) and streams (stream_tracker.ts).

import { GVCP_PORT, isMulticast } from "../../transport/protocol/address.ts";
import { u16 } from "../../transport/common/bytes.ts";
import {
  Command,
  type CommandPacket,
  decodeAck,
  decodeCommand,
  decodeResend,
  PENDING_ACK,
} from "../../transport/protocol/gvcp.ts";
import { PacketHeader } from "../../transport/protocol/gvsp.ts";
import { isError } from "../../transport/protocol/status.ts";
import type { Datagram, DatagramListener, Unreachable } from "../capture/datagrams.ts";
import type { Origin } from "../capture/record.ts";
import { Candidates } from "./candidates.ts";
import { Device } from "./device.ts";
import { summariseFrame } from "./frame_summary.ts";
import { LinkLoad } from "./link_load.ts";
import { cameraOfStream, isAt, streamOfRequest } from "./matching.ts";
import type { ObservedFrame } from "./observed_frame.ts";
import { flowKey, isStreamPacket } from "./recognition.ts";
import { Refusals } from "./refusals.ts";
import type { FrameReport } from "./report.ts";
import { Occurrences } from "./stream_tally.ts";
import { StreamTracker } from "./stream_tracker.ts";

export const MAX_STREAMS = 1024;
export const MAX_CAMERAS = 1024;
/** The memory for open frames. Past it the oldest are closed early. */
const OPEN_FRAME_BYTES = 32 << 20;
const OPEN_FRAME_BYTES_WITH_DATA = 256 << 20;
/** Old frames are closed once in this many datagrams. */
const CLEAN_UP_INTERVAL = 4096;
/** The end of a stream's last frame counts as lost if the capture goes on this long without it. */
const TAIL_DUE_MS = 200;
/** A camera may begin a frame this long after the write that stops it. */
const STOPPING_MS = 5;

const COMMANDS: number[] = [
  Command.discovery,
  Command.forceIp,
  Command.packetResend,
  Command.readRegister,
  Command.writeRegister,
  Command.readMemory,
  Command.writeMemory,
];

interface AnalyzerOptions {
  keepData?: boolean;
  onFrame?(report: FrameReport, frame: ObservedFrame, stream: StreamTracker): void;
}

export interface Fragmenting {
  datagrams: Occurrences;
  largestFragment: number;
}

export class Analyzer implements DatagramListener {
  readonly streams: StreamTracker[] = [];
  readonly devices = new Map<number, Device>();
  readonly deviceOf = new Map<StreamTracker, Device>();
  readonly fragmenting = new Map<StreamTracker, Fragmenting>();
  readonly refusals = new Refusals();
  /** What the file says of itself, once its header has been read. */
  origin: Origin | undefined;
  /** Resend requests for no stream in the capture. */
  strayRequests = 0;
  /** Stream packets and commands left out because a limit was reached. */
  pastLimit = 0;
  closedEarly = 0;

  readonly #options: AnalyzerOptions;
  readonly #flows = new Map<string, StreamTracker>();
  /** A shortcut past `#flows`, by a hash of the ports and the source address. */
  readonly #recent: (StreamTracker | undefined)[] = new Array(256).fill(undefined);
  readonly #candidates = new Candidates();
  readonly #links = new Map<number, LinkLoad>();
  readonly #header = new PacketHeader();
  #discoverer: number | undefined;
  #sinceCleanUp = 0;
  #part = 0;
  #latestMs = 0;

  constructor(options: AnalyzerOptions) {
    this.#options = options;
  }

  get needsPayloads(): boolean {
    return this.#options.keepData === true;
  }

  datagram(datagram: Datagram): void {
    if (datagram.part !== this.#part) this.#beginPart(datagram);
    this.#latestMs = datagram.timeMs;
    if (++this.#sinceCleanUp >= CLEAN_UP_INTERVAL) this.#closeOldFrames(datagram.timeMs);
    const isControlPort = datagram.sourcePort === GVCP_PORT;
    const stream = isControlPort ? undefined : this.#streamOf(datagram);
    if (stream) return this.#packet(stream, datagram);
    if (this.#command(datagram) || this.#ack(datagram)) return;
    const fromControlPort = isControlPort ? this.#streamOf(datagram) : undefined;
    if (fromControlPort) this.#packet(fromControlPort, datagram);
    else this.#startStream(this.#candidates.add(flowKey(datagram), datagram));
  }

  fragment(start: Datagram, size: number): void {
    const stream = this.#streamOf(start);
    const header = this.#header;
    if (!stream || !header.read(start.bytes, start.at, start.captured)) return;
    if (!isStreamPacket(header)) return;
    const seen = this.fragmenting.get(stream) ??
      { datagrams: new Occurrences(), largestFragment: 0 };
    seen.datagrams.add(1, start.number);
    seen.largestFragment = Math.max(seen.largestFragment, size);
    this.fragmenting.set(stream, seen);
  }

  unreachable(answer: Unreachable): void {
    this.refusals.add(answer);
  }

  finish(endMs: number): void {
    for (const device of this.devices.values()) device.finish(endMs);
    for (const stream of this.streams) {
      const device = this.deviceOf.get(stream) ?? this.#findCamera(stream);
      if (device) this.deviceOf.set(stream, device);
      const last = stream.frames.at(-1);
      // A write during the frame may have stopped the camera, and then its end is not due.
      const tailIsDue = last && last.highest > 0 && endMs - last.inTurnAtMs > TAIL_DUE_MS &&
        (device ? device.lastWriteMs < last.startMs : last.requested.has(last.highest + 1));
      const wasStopped = device && last && device.lastWriteMs > last.startMs - STOPPING_MS;
      stream.cutOff(endMs, tailIsDue === true, wasStopped ? device.lastWriteMs : endMs);
    }
  }

  /** Packets may be left out before `first`, which opens a further file or follows a clock step. */
  #beginPart(first: Datagram): void {
    this.#part = first.part;
    for (const device of this.devices.values()) device.skip(first.timeMs - this.#latestMs);
    for (const stream of this.streams) stream.beginPart(this.#latestMs);
  }

  #findCamera(stream: StreamTracker): Device | undefined {
    return cameraOfStream([...this.devices.values()], stream);
  }

  #packet(stream: StreamTracker, datagram: Datagram): void {
    stream.handlePacket(datagram);
    // One packet with a very high id takes as much memory as a whole frame, so clean up sooner.
    this.#sinceCleanUp += Math.max(0, stream.frames.at(-1)?.highestSeen ?? 0) >> 14;
  }

  #streamOf(datagram: Datagram): StreamTracker | undefined {
    const { sourceIp, sourcePort, destinationIp, destinationPort } = datagram;
    const slot = (sourceIp * 31 + sourcePort * 7 + destinationPort) & 255;
    const recent = this.#recent[slot];
    if (
      recent && isAt(recent.source, sourceIp, sourcePort) &&
      isAt(recent.destination, destinationIp, destinationPort)
    ) return recent;
    const stream = this.#flows.get(flowKey(datagram));
    if (stream) this.#recent[slot] = stream;
    return stream;
  }

  /** Control traffic is known by its shape, since an emulator may listen on any port. */
  #command(datagram: Datagram): boolean {
    const { bytes, at, length, destinationIp, destinationPort } = datagram;
    if (datagram.captured < 8 || bytes[at] !== 0x42) return false;
    const code = u16(bytes, at + 2);
    if (!COMMANDS.includes(code)) return false;
    if (destinationPort !== GVCP_PORT && u16(bytes, at + 4) !== length - 8) return false;
    // A short snap length may have cut the payload; the command still counts as a heartbeat.
    const command = decodeCommand(datagram.payload()) ??
      { code, flags: bytes[at + 1], requestId: u16(bytes, at + 6), payload: new Uint8Array(0) };
    if (code === Command.discovery) this.#discoverer = datagram.sourceIp;
    const unicast = code !== Command.discovery && code !== Command.forceIp;
    const device = this.#device(destinationIp, destinationPort, unicast);
    device?.handleCommand(command, datagram);
    if (code === Command.packetResend) this.#request(command, datagram, device);
    return true;
  }

  #ack(datagram: Datagram): boolean {
    const { sourceIp, sourcePort } = datagram;
    if (sourcePort !== GVCP_PORT && !this.#device(sourceIp, sourcePort, false)) return false;
    const ack = decodeAck(datagram.payload());
    if (!ack || !COMMANDS.includes(ack.code - 1) && ack.code !== PENDING_ACK) return false;
    const declared = u16(datagram.bytes, datagram.at + 4);
    if (declared !== datagram.length - 8 && !(isError(ack.status) && declared < 0x100)) {
      return false;
    }
    const device = this.#device(sourceIp, sourcePort, true);
    device?.handleAck(ack, datagram);
    if (device && ack.code === Command.discovery + 1) {
      const hostIp = datagram.destinationIp === 0xFFFF_FFFF
        ? this.#discoverer
        : datagram.destinationIp;
      if (hostIp !== undefined) device.discovered ??= { hostIp, packetNumber: datagram.number };
    }
    return true;
  }

  #device(ip: number, port: number, create: boolean): Device | undefined {
    const key = ip * 65536 + port;
    if (create && !this.devices.has(key)) {
      if (this.devices.size < MAX_CAMERAS) this.devices.set(key, new Device({ ip, port }));
      else this.pastLimit++;
    }
    return this.devices.get(key);
  }

  #request(command: CommandPacket, datagram: Datagram, device: Device | undefined): void {
    const request = decodeResend(command);
    if (request) this.#startStream(this.#candidates.takeRequested(datagram.destinationIp, request));
    const port = device?.streamPort(u16(command.payload, 0));
    const stream = streamOfRequest(this.streams, request, datagram, port);
    if (!stream) this.strayRequests++;
    else if (request) stream.handleRequest(request, datagram);
    else stream.tally.addUnreadableRequest();
  }

  /** Starts a stream with the packets that proved it one. */
  #startStream(held: Datagram[] | undefined): void {
    if (!held) return;
    if (this.streams.length >= MAX_STREAMS) return void (this.pastLimit += held.length);
    const [first] = held;
    const linkKey = isMulticast(first.destinationIp) ? -1 : first.destinationIp;
    const link = this.#links.get(linkKey) ?? new LinkLoad();
    this.#links.set(linkKey, link);
    const isTrimmed = this.origin?.trimmed === true;
    const stream = new StreamTracker(first, {
      index: this.streams.length,
      link,
      keepData: this.#options.keepData ?? false,
      sawOpening: !isTrimmed &&
        [...this.devices.values()].some((d) => d.start?.port === first.destinationPort),
      onClose: (stream, frame): void => {
        for (const report of summariseFrame(stream, frame)) {
          this.#options.onFrame?.(report, frame, stream);
        }
      },
    });
    this.streams.push(stream);
    this.#flows.set(flowKey(first), stream);
    const device = this.#findCamera(stream);
    if (device?.streamPort(0) === first.destinationPort) this.deviceOf.set(stream, device);
    if (isTrimmed && this.streams.length === 1) {
      for (const camera of this.devices.values()) camera.forgetPauses(first.timeMs);
    }
    for (const datagram of held) stream.handlePacket(datagram);
  }

  #closeOldFrames(nowMs: number): void {
    this.#sinceCleanUp = 0;
    let bytes = 0;
    for (const stream of this.streams) {
      stream.expire(nowMs);
      for (const frame of stream.frames) bytes += frame.memoryBytes;
    }
    const limit = this.#options.keepData ? OPEN_FRAME_BYTES_WITH_DATA : OPEN_FRAME_BYTES;
    for (let closed = true; closed && bytes > limit;) {
      closed = false;
      for (const stream of this.streams.filter(({ frames }) => frames.length > 1)) {
        bytes -= stream.frames[0].memoryBytes;
        if (stream.frames[0].late || stream.frames[0].gaps.length > 0) this.closedEarly++;
        stream.closeOldest();
        closed = true;
      }
    }
  }
}
