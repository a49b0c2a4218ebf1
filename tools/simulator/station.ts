import { LocalPool } from "../../receiver/core/buffer_pool.ts";
import type { DeliveryReport } from "../../receiver/core/frame_report.ts";
import { Receiver } from "../../receiver/core/receiver.ts";
import type { PacingSample } from "../../resend/pacing/pass_summary.ts";
import { RESEND_DEFAULTS, type ResendSettings } from "../../resend/parameters.ts";
import type { Endpoint } from "../../transport/protocol/address.ts";
import {
  encodeResend,
  MAX_RESEND_BYTES,
  nextRequestId,
  type ResendRequest,
} from "../../transport/protocol/gvcp.ts";
import { blockDistance } from "../../transport/protocol/gvsp.ts";
import { type PacketMemory, SlotMemory } from "../../transport/common/packet_memory.ts";
import { type Block, packetBytes, type StreamPacket } from "./block.ts";
import { SimulatedCamera } from "./camera.ts";
import { type SimulatedCameraOptions, TICKS_PER_MS } from "./camera_options.ts";
import { Link, type LinkOptions } from "./link.ts";
import { checkOptionNames, type OptionNames } from "./option_names.ts";
import { type PacingOptions, SimulatedPacing } from "./simulated_pacing.ts";
import type { SwitchPort } from "./switch_port.ts";
import { TimeQueue } from "./time_queue.ts";

/** A delivered frame. `data` is valid only during the call. */
export interface SimulatedFrame {
  report: DeliveryReport;
  data: Uint8Array | undefined;
  /** What the camera sent under that id. */
  block: Block | undefined;
  at: number;
}

/** A datagram as a capture on the host would show it. */
export interface TappedDatagram {
  kind: "stream" | "request" | "command" | "ack";
  bytes: Uint8Array;
  at: number;
}

export interface StationOptions {
  camera?: Partial<SimulatedCameraOptions>;
  link?: Partial<LinkOptions>;
  resend?: Partial<ResendSettings>;
  /** Turns automatic pacing on. `{}` is enough. */
  pacing?: PacingOptions;
  buffers?: number;
  /** When acquisition starts, in ms; null leaves that to `command`. */
  startAt?: number | null;
  /** False skips the copying of pixels, which changes no timing and no count. */
  pixels?: boolean;
  /** A port that this camera shares with others. */
  port?: SwitchPort;
  onFrame?(frame: SimulatedFrame): void;
  tap?(datagram: TappedDatagram): void;
  /** Drops a packet after the tap has seen it, as a full socket buffer does. */
  hostDrops?(packet: StreamPacket, at: number): boolean;
}

export const STATION_NAMES: OptionNames<StationOptions> = {
  camera: true,
  link: true,
  resend: true,
  pacing: true,
  buffers: true,
  startAt: true,
  pixels: true,
  port: true,
  onFrame: true,
  tap: true,
  hostDrops: true,
};

/** Addresses reserved for documentation. Nothing is ever sent to them. */
const CAMERA_IP = 0xC000_020A;
const HOST: Endpoint = { ip: 0xC000_0201, port: 50000 };

/** Copies only the two bytes by which packets without pixels differ. */
function withoutPixels({ bytes }: PacketMemory): PacketMemory {
  return {
    bytes,
    copy(from: number, _length: number, target: Uint8Array, at: number): void {
      target[at] = bytes[from];
      target[at + 1] = bytes[from + 1];
    },
  };
}

/** A camera, its link and the real receiver core, on a virtual clock. */
export class Station {
  readonly camera: SimulatedCamera;
  readonly link: Link;
  readonly receiver: Receiver;
  readonly pool: LocalPool;
  readonly pacing: SimulatedPacing | undefined;
  /** Stream packets that reached the receiver. */
  packetsDelivered = 0;
  readonly #options: StationOptions;
  readonly #memory: PacketMemory;
  readonly #inbound = new TimeQueue<StreamPacket>();
  readonly #outbound = new TimeQueue<Uint8Array>();
  readonly #acks = new TimeQueue<Uint8Array>();
  readonly #undelivered: Block[] = [];
  #requestId = 0;
  #now = 0;
  #hostDrops = 0;

  constructor(options: StationOptions) {
    checkOptionNames("resend option", options.resend, RESEND_DEFAULTS);
    this.#options = options;
    this.link = new Link(options.link);
    this.camera = new SimulatedCamera(options.camera ?? {}, CAMERA_IP, {
      stream: (packet: StreamPacket, at: number): void => this.#transmit(packet, at),
      test: (): void => {},
      control: (bytes: Uint8Array, _to: Endpoint, at: number): void =>
        this.link.carryControl(bytes, at, (arrival) => this.#acks.add(arrival, bytes)),
    });
    const { packetSize, packetDelayTicks, quirks } = this.camera.options;
    const { payloadSize } = this.camera.stream.sensor;
    const slots = new SlotMemory(1, packetSize);
    this.#memory = options.pixels === false ? withoutPixels(slots) : slots;
    this.pool = new LocalPool(options.buffers ?? 10, payloadSize);
    const config = {
      payloadSize,
      packetSize,
      resend: { ...RESEND_DEFAULTS, ...options.resend },
      cameraResends: !quirks.noResend,
      packetDelay: options.pacing ? 0 : packetDelayTicks / TICKS_PER_MS,
      paced: options.pacing !== undefined,
    };
    const resends = config.resend.enableResend && config.cameraResends;
    this.pacing = options.pacing && new SimulatedPacing(options.pacing, this.camera, resends);
    this.receiver = new Receiver(config, this.pool, {
      request: (request: ResendRequest, now: number): void => this.#request(request, now),
      deliver: (report: DeliveryReport, now: number): void => this.#deliver(report, now),
      sample: (sample: PacingSample): void => this.pacing?.handleSample(sample, this.#now),
      hostDrops: (): number => this.#hostDrops,
    });
    if (options.startAt !== null) this.camera.stream.start(options.startAt ?? 0);
  }

  get nextDeadline(): number {
    const inFlight = Math.min(this.#inbound.nextAt, this.#outbound.nextAt, this.#acks.nextAt);
    const written = this.pacing?.nextDeadline ?? Infinity;
    return Math.min(inFlight, written, this.camera.nextDeadline, this.receiver.nextDeadline);
  }

  /** Sends a control command from the host to the camera. */
  command(bytes: Uint8Array, now: number): void {
    this.#options.tap?.({ kind: "command", bytes, at: now });
    this.link.carryControl(bytes, now, this.#toCamera);
  }

  step(now: number): void {
    this.#now = now;
    this.pacing?.handleTimeout(this.receiver, now);
    while (this.#outbound.nextAt <= now) {
      this.camera.handleDatagram(this.#outbound.take(), HOST, now);
    }
    this.camera.handleTimeout(now);
    while (this.#acks.nextAt <= now) {
      const bytes = this.#acks.take();
      this.#options.tap?.({ kind: "ack", bytes, at: now });
    }
    while (this.#inbound.nextAt <= now) this.#receive(this.#inbound.take(), now);
    if (this.receiver.nextDeadline <= now) this.receiver.handleTimeout(now);
  }

  readonly #toCamera = (at: number, bytes: Uint8Array): void => this.#outbound.add(at, bytes);
  readonly #toHost = (at: number, packet: StreamPacket): void => this.#inbound.add(at, packet);

  #transmit(packet: StreamPacket, at: number): void {
    const { port } = this.#options;
    if (packet.id === 0 && !packet.resend) this.#undelivered.push(packet.block);
    const passedAt = port ? port.forward(packet.block.lengthOf(packet), at) : at;
    if (passedAt !== undefined) this.link.carryStream(packet, passedAt, this.#toHost);
  }

  #receive(packet: StreamPacket, now: number): void {
    const { tap, hostDrops, pixels } = this.#options;
    tap?.({ kind: "stream", bytes: packetBytes(packet), at: now });
    if (hostDrops?.(packet, now)) return void this.#hostDrops++;
    this.packetsDelivered++;
    const length = packet.block.write(packet, this.#memory.bytes, 0, pixels);
    this.receiver.handleDatagram(this.#memory, 0, length, now);
  }

  #request(request: ResendRequest, now: number): void {
    const out = new Uint8Array(MAX_RESEND_BYTES);
    this.#requestId = nextRequestId(this.#requestId);
    const bytes = out.slice(0, encodeResend(out, this.#requestId, request));
    this.#options.tap?.({ kind: "request", bytes, at: now });
    this.link.carryRequest(bytes, now, this.#toCamera);
  }

  #deliver(report: DeliveryReport, at: number): void {
    const index = this.#undelivered.findIndex((block) =>
      blockDistance({ ...report, extended: block.extended }, block) === 0
    );
    const block = this.#undelivered.splice(0, index + 1).at(-1);
    const data = this.pool.buffers[report.buffer]?.subarray(0, report.size);
    this.#options.onFrame?.({ report, data, block, at });
    this.pool.release(report.buffer);
  }
}
