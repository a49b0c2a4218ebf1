// Sorts datagrams into control conversations and streams.

import { type Endpoint, GVCP_PORT, isMulticast } from "../../transport/protocol/address.ts";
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
import type { Datagram, DatagramListener } from "../capture/datagrams.ts";
import { Candidates } from "./candidates.ts";
import { Device } from "./device.ts";
import { judgeFrame } from "./frame_verdict.ts";
import { LinkLoad } from "./link_load.ts";
import type { ObservedFrame } from "./observed_frame.ts";
import { isStreamPacket } from "./recognition.ts";
import type { FrameReport } from "./report.ts";
import { Occurrences } from "./stream_tally.ts";
import { StreamTracker } from "./stream_tracker.ts";

export const MAX_STREAMS = 1024;
export const MAX_CAMERAS = 1024;
/** The memory for open frames. Past it the oldest are closed early. */
const OPEN_FRAME_BYTES = 32 << 20;
const OPEN_FRAME_BYTES_WITH_DATA = 256 << 20;
const UPKEEP_INTERVAL = 4096;
/** A last frame's tail is lost, not cut off, if the capture goes on this long without it. */
const TAIL_DUE_MS = 200;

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

function flowKey(datagram: Datagram): string {
  const { sourceIp, sourcePort, destinationIp, destinationPort } = datagram;
  return `${sourceIp}:${sourcePort} ${destinationIp}:${destinationPort}`;
}

function isAt({ ip, port }: Endpoint, otherIp: number, otherPort: number): boolean {
  return ip === otherIp && port === otherPort;
}

export class Analyzer implements DatagramListener {
  readonly streams: StreamTracker[] = [];
  readonly devices = new Map<number, Device>();
  readonly deviceOf = new Map<StreamTracker, Device>();
  readonly fragmenting = new Map<StreamTracker, Fragmenting>();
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
  #sinceUpkeep = 0;
  #endMs = Infinity;

  constructor(options: AnalyzerOptions) {
    this.#options = options;
  }

  datagram(datagram: Datagram): void {
    if (++this.#sinceUpkeep >= UPKEEP_INTERVAL) this.#upkeep(datagram.timeMs);
    const isControlPort = datagram.sourcePort === GVCP_PORT;
    const stream = isControlPort ? undefined : this.#streamOf(datagram);
    if (stream) return this.#packet(stream, datagram);
    if (this.#command(datagram) || this.#ack(datagram)) return;
    const fromControlPort = isControlPort ? this.#streamOf(datagram) : undefined;
    if (fromControlPort) this.#packet(fromControlPort, datagram);
    else this.#promote(this.#candidates.add(flowKey(datagram), datagram));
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

  finish(endMs: number): void {
    this.#endMs = endMs;
    for (const device of this.devices.values()) device.finish(endMs);
    for (const stream of this.streams) {
      const device = this.deviceOf.get(stream) ?? this.#adopt(stream);
      const last = stream.frames.at(-1);
      const undisturbed = last && last.highest > 0 && endMs - last.inTurnAtMs > TAIL_DUE_MS &&
        (device ? device.lastWriteMs < last.startMs : last.requested.has(last.highest + 1));
      stream.closeAll(undisturbed === true);
      stream.tally.endRun();
    }
  }

  #packet(stream: StreamTracker, datagram: Datagram): void {
    stream.handlePacket(datagram);
    // One packet with a very high id can claim as much memory as a whole frame.
    this.#sinceUpkeep += Math.max(0, stream.frames.at(-1)?.highestSeen ?? 0) >> 14;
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
    if (request) this.#promote(this.#candidates.takeRequested(datagram.destinationIp, request));
    const port = device?.streamPort(u16(command.payload, 0));
    let best: StreamTracker | undefined;
    let bestScore = 0;
    for (const stream of this.streams) {
      const toRequester = isAt(stream.destination, datagram.sourceIp, datagram.sourcePort);
      const fromCamera = stream.source.ip === datagram.destinationIp;
      if (!toRequester && !fromCamera) continue;
      const score = Number(fromCamera) * 16 + Number(toRequester) * 8 +
        Number(stream.destination.port === port) * 4 +
        Number(request !== undefined && stream.frameOf(request) !== undefined) * 2;
      if (score > bestScore || score === bestScore && stream.lastMs > best!.lastMs) {
        best = stream;
        bestScore = score;
      }
    }
    if (!best) this.strayRequests++;
    else if (request) best.handleRequest(request, datagram);
    else best.tally.addUnreadableRequest();
  }

  /** Starts a stream with the packets that proved it one. */
  #promote(held: Datagram[] | undefined): void {
    if (!held) return;
    if (this.streams.length >= MAX_STREAMS) return void (this.pastLimit += held.length);
    const [first] = held;
    const linkKey = isMulticast(first.destinationIp) ? -1 : first.destinationIp;
    const link = this.#links.get(linkKey) ?? new LinkLoad();
    this.#links.set(linkKey, link);
    const stream = new StreamTracker(first, {
      index: this.streams.length,
      link,
      keepData: this.#options.keepData ?? false,
      sawOpening: [...this.devices.values()].some((d) => d.start?.port === first.destinationPort),
      onClose: (stream, frame): void => {
        for (const report of judgeFrame(stream, frame, this.#endMs)) {
          this.#options.onFrame?.(report, frame, stream);
        }
      },
    });
    this.streams.push(stream);
    this.#flows.set(flowKey(first), stream);
    const device = this.#adopt(stream);
    if (device?.streamPort(0) !== first.destinationPort) this.deviceOf.delete(stream);
    for (const datagram of held) stream.handlePacket(datagram);
  }

  /** Finds a stream's camera: by the port that it was told to send to, or by its address. */
  #adopt(stream: StreamTracker): Device | undefined {
    const all = [...this.devices.values()];
    const aimed = all.filter((device) => device.streamPort(0) === stream.destination.port);
    const near = all.filter(({ endpoint }) => endpoint.ip === stream.source.ip);
    const device = aimed.find((candidate) => near.includes(candidate)) ??
      (near.length === 1
        ? near[0]
        : near.length === 0 && aimed.length === 1
        ? aimed[0]
        : undefined);
    if (device) this.deviceOf.set(stream, device);
    return device;
  }

  #upkeep(nowMs: number): void {
    this.#sinceUpkeep = 0;
    let weight = 0;
    for (const stream of this.streams) {
      stream.expire(nowMs);
      for (const frame of stream.frames) weight += frame.weight;
    }
    const limit = this.#options.keepData ? OPEN_FRAME_BYTES_WITH_DATA : OPEN_FRAME_BYTES;
    for (let closed = true; closed && weight > limit;) {
      closed = false;
      for (const stream of this.streams.filter(({ frames }) => frames.length > 1)) {
        weight -= stream.frames[0].weight;
        if (stream.frames[0].late || stream.frames[0].gaps.length > 0) this.closedEarly++;
        stream.closeOldest();
        closed = true;
      }
    }
  }
}
