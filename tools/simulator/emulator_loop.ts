import type { Endpoint } from "../../transport/protocol/address.ts";
import { u16 } from "../../transport/common/bytes.ts";
import { Command } from "../../transport/protocol/gvcp.ts";
import { IP_UDP_BYTES } from "../../transport/protocol/gvsp.ts";
import { Register } from "../../transport/protocol/registers.ts";
import { BATCH, type PacketSocket } from "../../transport/sockets/packet_socket.ts";
import type { StreamPacket } from "./block.ts";
import { SimulatedCamera } from "./camera.ts";
import { type SimulatedCameraOptions, TICKS_PER_MS } from "./camera_options.ts";
import { Link, type LinkOptions } from "./link.ts";
import { TimeQueue } from "./time_queue.ts";

/** Packets leave in small bursts at least this far apart, and the thread sleeps in between. */
const SEND_INTERVAL = 0.05;
/** With even pacing it spins instead of sleeping, for waits up to this long. */
const LONGEST_SPIN = 0.3;
const IDLE_WAIT = 20;

export interface LoopOptions {
  camera?: Partial<SimulatedCameraOptions>;
  link?: Partial<LinkOptions>;
  /** A stateful firewall: the stream passes only for this many ms after the host sent to its port. */
  firewall?: number;
  /** Sends each packet at its own time, as a camera does. That takes a whole core. */
  evenPacing?: boolean;
}

/** Runs the simulated camera on real sockets and the real clock. */
export class EmulatorLoop {
  readonly camera: SimulatedCamera;
  readonly link: Link;
  readonly #control: PacketSocket;
  readonly #stream: PacketSocket;
  readonly #firewall: number | undefined;
  readonly #evenPacing: boolean;
  readonly #packets = new TimeQueue<StreamPacket>();
  readonly #others = new TimeQueue<(now: number) => void>();
  readonly #scratch = new Uint8Array(65536);
  #acquisitions = 0;
  #punchedAt = -Infinity;

  constructor(options: LoopOptions, ip: number, control: PacketSocket, stream: PacketSocket) {
    this.#control = control;
    this.#stream = stream;
    this.#firewall = options.firewall;
    this.#evenPacing = options.evenPacing === true && control.backend !== "portable";
    this.link = new Link(options.link);
    const enqueue = (at: number, packet: StreamPacket): void => this.#packets.add(at, packet);
    this.camera = new SimulatedCamera(options.camera ?? {}, ip, {
      stream: (packet: StreamPacket, at: number): void =>
        this.link.carryStream(packet, at, enqueue),
      test: (length: number, mayFragment: boolean, now: number): void => {
        const fits = mayFragment || length + IP_UDP_BYTES <= this.link.options.mtu;
        if (fits && this.#passes(now)) stream.send(new Uint8Array(length), length, this.#target);
      },
      control: (bytes: Uint8Array, to: Endpoint, now: number): void =>
        this.link.carryControl(() => control.send(bytes, bytes.length, to), now, this.#later),
    });
    // Timestamps count from 1970, so that any receiver on this host can time a frame's delay.
    this.camera.stream.epochTicks = BigInt(Math.round(performance.timeOrigin * 1000)) *
      BigInt(TICKS_PER_MS / 1000);
    if (!this.camera.options.quirks.hidesSourcePort) {
      this.camera.memory.set(Register.streamSourcePort, stream.port);
    }
  }

  /** Does what is due, then waits for the next thing. */
  turn(): void | Promise<void> {
    const now = performance.now();
    const busy = this.#readCommands(now) === BATCH;
    while (this.#others.nextAt <= now) this.#others.take()(now);
    if (this.camera.stream.acquisitions !== this.#acquisitions) this.link.rewind();
    this.#acquisitions = this.camera.stream.acquisitions;
    this.camera.handleTimeout(now);
    const to = this.#target;
    const passes = to.port !== 0 && this.#passes(now);
    while (this.#packets.nextAt <= now) {
      const packet = this.#packets.take();
      if (passes) {
        this.#stream.send(this.#scratch, packet.block.write(packet, this.#scratch, 0), to);
      }
    }
    this.#stream.flush();
    while (this.#others.nextAt <= now) this.#others.take()(now);
    this.#control.flush();
    const next = Math.min(this.camera.nextDeadline, this.#packets.nextAt, this.#others.nextAt);
    if (this.#evenPacing && next - now < LONGEST_SPIN) return;
    const wait = Math.max(next, now + SEND_INTERVAL) - performance.now();
    if (this.#control.backend === "portable" || wait > 0 && !busy) {
      return this.#control.wait(Math.min(wait, IDLE_WAIT));
    }
  }

  get #target(): Endpoint {
    return this.camera.destination;
  }

  readonly #later = (at: number, action: (now: number) => void): void =>
    this.#others.add(at, action);

  #passes(now: number): boolean {
    if (this.#firewall === undefined) return true;
    if (this.#stream.receive() > 0) this.#punchedAt = now;
    return now - this.#punchedAt < this.#firewall;
  }

  #readCommands(now: number): number {
    const count = this.#control.receive();
    const { batch, memory } = this.#control;
    for (let i = 0; i < count; i++) {
      const bytes = memory.bytes.slice(batch.offsets[i], batch.offsets[i] + batch.lengths[i]);
      const from = { ip: batch.sourceIps[i], port: batch.sourcePorts[i] };
      const handle = (at: number): void => this.camera.handleDatagram(bytes, from, at);
      if (u16(bytes, 2) === Command.packetResend) this.link.carryRequest(handle, now, this.#later);
      else this.link.carryControl(handle, now, this.#later);
    }
    return count;
  }
}
