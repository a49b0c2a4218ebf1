import type { Endpoint } from "../../transport/protocol/address.ts";
import { openEnd, type ResendRequest } from "../../transport/protocol/gvcp.ts";
import {
  type BlockId,
  dataPerPacket,
  IP_UDP_BYTES,
  stepBlock,
} from "../../transport/protocol/gvsp.ts";
import { NO_GEOMETRY } from "../../transport/protocol/leader.ts";
import {
  channelRegister,
  ControlConfig,
  EXTENDED_IDS,
  Register,
} from "../../transport/protocol/registers.ts";
import { Status } from "../../transport/protocol/status.ts";
import { Block, type BlockContent, packetOf, type StreamPacket } from "./block.ts";
import type { CameraClock } from "./camera_clock.ts";
import type { CameraMemory } from "./camera_memory.ts";
import type { SimulatedCameraOptions } from "./camera_options.ts";
import { Feature } from "./camera_xml.ts";
import { BandwidthReserve } from "./reserve.ts";
import { Sensor } from "./sensor.ts";
import { TimeQueue } from "./time_queue.ts";

/** Ethernet's header, checksum, preamble and gap around each IP packet. */
const FRAMING_BYTES = 38;
/** After a stall on the real clock, no more than this much is caught up in one burst. */
const MAX_CATCH_UP = 3;
const MAX_QUEUED_ANSWERS = 100_000;
/** Each stream channel shows the gradient this far ahead of the channel before. */
const STEPS_PER_CHANNEL = 64;

const GONE: BlockContent = {
  leader: { ...NO_GEOMETRY, payloadType: 0, ticksHigh: 0, ticksLow: 0, dataSize: 0, parts: [] },
  data: new Uint8Array(0),
  lines: 0,
};

/** The time on the wire, in ms, of a packet with this UDP payload. */
export function wireTime(length: number, mbps: number): number {
  return (length + IP_UDP_BYTES + FRAMING_BYTES) * 8 / (mbps * 1000);
}

export interface StreamOutput {
  packet(packet: StreamPacket, at: number): void;
  /** A frame has been taken. */
  exposed(block: Block, ticks: bigint, at: number): void;
}

/** What the camera did: the truth that a receiver's counters are held to. */
export interface CameraTally {
  frames: number;
  packets: number;
  requests: number;
  packetsRequested: number;
  packetsResent: number;
  packetsRefused: number;
}

/** The simulated camera's stream channel: frames, pacing and resends, all on one line. */
export class CameraStream {
  readonly tally: CameraTally = {
    frames: 0,
    packets: 0,
    requests: 0,
    packetsRequested: 0,
    packetsResent: 0,
    packetsRefused: 0,
  };
  readonly sensor: Sensor;
  acquiring = false;
  acquisitions = 0;
  /** From a request's arrival to its answer, in ms. It may be changed during a run. */
  answerDelay: number;
  readonly #options: SimulatedCameraOptions;
  readonly #memory: CameraMemory;
  readonly #clock: CameraClock;
  readonly #channel: number;
  readonly #output: StreamOutput;
  readonly #requests = new TimeQueue<ResendRequest>();
  readonly #answers = new TimeQueue<StreamPacket>();
  #kept: Block[] = [];
  #sending: Block | undefined;
  #reserve: BandwidthReserve | undefined;
  #idsUsed = 0;
  #framesLeft = 0;
  /** When the next frame's data may go out. */
  #nextFrameAt = Infinity;
  /** When the trigger came whose frame has not begun yet. */
  #triggeredAt: number | undefined;
  #periodEndsAt = Infinity;
  #lineFreeAt = -Infinity;
  #gap = 0;
  #mislabelNext = false;

  constructor(
    options: SimulatedCameraOptions,
    memory: CameraMemory,
    clock: CameraClock,
    channel: number,
    output: StreamOutput,
  ) {
    this.#clock = clock;
    this.#channel = channel;
    this.#options = options;
    this.#memory = memory;
    this.#output = output;
    this.answerDelay = options.answerDelay;
    this.sensor = new Sensor(memory, options.quirks);
    const { reserve } = options;
    if (reserve) this.#reserve = new BandwidthReserve(reserve.resends, reserve.accumulation);
  }

  /** Where the stream goes; port 0 while the channel is closed. */
  get destination(): Endpoint {
    const port = this.#register(Register.streamPort) & 0xFFFF;
    return { ip: this.#register(Register.streamDestination), port };
  }

  get nextDeadline(): number {
    const ready = Math.min(this.#answers.nextAt, this.#freshReadyAt);
    return Math.min(this.#requests.nextAt, Math.max(ready, this.#lineFreeAt));
  }

  start(now: number): void {
    if (this.#options.quirks.restartsIds) this.#idsUsed = 0;
    this.sensor.prepare();
    this.acquiring = true;
    this.acquisitions++;
    this.#reserve?.refill();
    this.#kept = [];
    this.#triggeredAt = undefined;
    this.#framesLeft = this.#memory.get(Feature.singleFrame) ? 1 : this.#options.frames ?? Infinity;
    this.#lineFreeAt = Math.max(this.#lineFreeAt, now);
    this.#periodEndsAt = now + this.#period;
    this.#nextFrameAt = this.#memory.get(Feature.triggerMode) ? Infinity : now + this.#frameDelay;
  }

  /** The frame on its way is finished first, as real cameras do. */
  stop(): void {
    this.acquiring = false;
    this.#framesLeft = 0;
  }

  /** The channel was closed: nothing more goes out. */
  abort(): void {
    this.stop();
    this.#sending = undefined;
    this.#answers.clear();
    this.#requests.clear();
  }

  /** Sends nothing before this time, and then goes on where it left off. */
  pauseUntil(at: number): void {
    this.#lineFreeAt = Math.max(this.#lineFreeAt, at);
  }

  trigger(now: number): void {
    if (this.acquiring && this.#nextFrameAt === Infinity) {
      this.#nextFrameAt = now + this.#frameDelay;
      if (!this.#options.quirks.earlyLeader) this.#triggeredAt = now;
    }
  }

  /** Takes the reserve from GevSCBWR and GevSCBWRA, which apply once either is written. */
  applyReserveRegisters(): void {
    const packetTime = wireTime(this.#packetSize - IP_UDP_BYTES, this.#options.linkMbps) +
      this.#packetDelay;
    const resends = this.#period / packetTime * this.#memory.get(Feature.reservePercent) / 100;
    const accumulation = this.#memory.get(Feature.reserveAccumulation);
    this.#reserve = new BandwidthReserve(Math.floor(resends), accumulation);
  }

  handleResend(request: ResendRequest, now: number): void {
    this.tally.requests++;
    if (this.#options.quirks.noResend || this.#requests.length > MAX_QUEUED_ANSWERS) return;
    this.#requests.add(now + this.answerDelay, request);
  }

  /** Sends all that is due, each packet with the time at which it should have left. */
  handleTimeout(now: number): void {
    this.#lineFreeAt = Math.max(this.#lineFreeAt, now - MAX_CATCH_UP);
    for (let at = this.nextDeadline; at <= now; at = this.nextDeadline) {
      if (this.#requests.nextAt <= at) this.#answer(this.#requests.take(), at);
      else if (this.#answers.nextAt <= at) this.#transmit(this.#answers.take(), at);
      else this.#sendFresh(at);
    }
  }

  get #period(): number {
    return this.#memory.get(Feature.framePeriodNs) / 1e6;
  }

  get #frameDelay(): number {
    return this.#memory.get(Feature.frameDelay) / this.#clock.ticksPerMs;
  }

  get #packetDelay(): number {
    return this.#register(Register.packetDelay) / this.#clock.ticksPerMs;
  }

  get #packetSize(): number {
    return this.#register(Register.packetSize) & 0xFFFF;
  }

  #register(address: number): number {
    return this.#memory.get(channelRegister(address, this.#channel));
  }

  get #freshReadyAt(): number {
    const early = this.#options.quirks.earlyLeader;
    if (this.#sending) return early && this.#sending.sent === 1 ? this.#nextFrameAt : -Infinity;
    return this.#framesLeft <= 0 ? Infinity : early ? -Infinity : this.#nextFrameAt;
  }

  #sendFresh(at: number): void {
    const { quirks } = this.#options;
    const block = this.#sending ??= this.#expose(at);
    const packet = packetOf(block, block.sent++);
    if (packet.id === (quirks.earlyLeader ? 1 : 0)) {
      block.startedAt = at;
      // A frame that started late is not made up for, beyond one period.
      const next = Math.max(this.#nextFrameAt + this.#period, at);
      this.#nextFrameAt = this.#memory.get(Feature.triggerMode) ? Infinity : next;
    }
    if (packet.id === block.trailerId) {
      packet.status = quirks.trailerStatus ?? 0;
      this.#sending = undefined;
    } else if (this.#mislabelNext && packet.id > quirks.mislabelsBy!) {
      packet.id -= quirks.mislabelsBy!;
    }
    this.#mislabelNext = false;
    this.tally.packets++;
    this.#transmit(packet, at);
  }

  #transmit(packet: StreamPacket, at: number): void {
    const length = packet.block.lengthOf(packet);
    this.#lineFreeAt = at + wireTime(length, this.#options.linkMbps) + this.#gap;
    this.#output.packet(packet, at);
  }

  #expose(at: number): Block {
    const { quirks, memoryFrames, sceneStep } = this.#options;
    const id = this.#nextId();
    const takenAt = this.#triggeredAt ?? at;
    this.#triggeredAt = undefined;
    const ticks = this.#clock.ticksAt(takenAt);
    const step = sceneStep ? Math.round(this.#clock.hostTimeAt(takenAt) / sceneStep) : id.blockLow;
    const content = this.sensor.capture(
      id.blockLow,
      ticks,
      step + STEPS_PER_CHANNEL * this.#channel,
    );
    const room = dataPerPacket(this.#packetSize, id.extended);
    const stride = Math.min(room, quirks.dataPerPacket ?? room);
    const block = new Block(id, this.tally.frames++, content, stride, quirks.padsLastPacket);
    this.#gap = this.#packetDelay;
    this.#framesLeft--;
    if (this.#kept.push(block) > Math.ceil(memoryFrames)) this.#kept.shift();
    this.#output.exposed(block, ticks, at);
    return block;
  }

  #nextId(): BlockId {
    const first = this.#options.firstBlockId;
    const extended = (this.#memory.get(Register.streamConfig) & EXTENDED_IDS) !== 0;
    const [blockHigh, blockLow] = [Number(first >> 32n), Number(first & 0xFFFF_FFFFn)];
    return stepBlock({ extended, blockHigh, blockLow }, this.#idsUsed++);
  }

  #answer(request: ResendRequest, at: number): void {
    const { quirks, memoryFrames } = this.#options;
    if (this.#kept.length > Math.max(1, memoryFrames)) {
      const newestAge = (at - this.#kept.at(-1)!.startedAt) / this.#period;
      if (newestAge >= memoryFrames % 1) this.#kept.shift();
    }
    const block = this.#kept.findLast((kept) =>
      kept.blockLow === request.blockLow && kept.blockHigh === request.blockHigh &&
      kept.extended === request.extended
    );
    if (block && ++block.requestsServed > (quirks.requestsPerFrame ?? Infinity)) return;
    const openEnded = request.last === openEnd(request.extended);
    const last = Math.min(request.last, (block ?? this.#kept.at(-1))?.trailerId ?? 0);
    const about = block ?? new Block(request, -1, GONE, 1);
    this.#endPeriods(at);
    for (let id = request.first; id <= last && this.#answers.length < MAX_QUEUED_ANSWERS; id++) {
      this.tally.packetsRequested++;
      const status = this.#statusFor(block, id, openEnded);
      if (status === undefined || status > Status.resent) this.tally.packetsRefused++;
      else this.tally.packetsResent++;
      if (status === undefined) continue;
      const answer = packetOf(about, id, status, true);
      if (quirks.resendsWrongData && id > 1 && id < about.trailerId - 1) answer.dataId--;
      this.#answers.add(at, answer);
    }
    this.#mislabelNext = quirks.mislabelsBy !== undefined;
  }

  /** Undefined for no answer at all. */
  #statusFor(block: Block | undefined, id: number, openEnded: boolean): number | undefined {
    const { quirks } = this.#options;
    const detailed = this.#memory.get(Register.controlConfig) & ControlConfig.extendedStatus;
    if (!block) return quirks.silentWhenGone ? undefined : Status.unavailable;
    if (id >= block.sent) return detailed ? Status.notYetAvailable : undefined;
    if (quirks.trailerNeedsOpenEnd && id === block.trailerId && !openEnded) {
      return Status.unavailable;
    }
    if (this.#reserve?.take() === false) {
      return quirks.silentWithoutReserve ? undefined : Status.unavailable;
    }
    return quirks.marksResends ?? detailed ? Status.resent : Status.success;
  }

  #endPeriods(now: number): void {
    if (now < this.#periodEndsAt) return;
    const periods = Math.floor((now - this.#periodEndsAt) / this.#period) + 1;
    // By then any pool is full.
    for (let i = Math.min(periods, 1000); i > 0; i--) this.#reserve?.endPeriod();
    this.#periodEndsAt += periods * this.#period;
  }
}
