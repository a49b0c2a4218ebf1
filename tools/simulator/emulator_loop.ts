import type { Endpoint } from "../../transport/protocol/address.ts";
import { u16 } from "../../transport/common/bytes.ts";
import { Command } from "../../transport/protocol/gvcp.ts";
import { IP_UDP_BYTES } from "../../transport/protocol/gvsp.ts";
import { channelRegister, Register, TimingCapability } from "../../transport/protocol/registers.ts";
import { BATCH, type PacketSocket } from "../../transport/sockets/packet_socket.ts";
import type { StreamPacket } from "./block.ts";
import { SimulatedCamera } from "./camera.ts";
import type { SimulatedCameraOptions } from "./camera_options.ts";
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
  /** The packets on their way, for each stream channel. */
  readonly #packets: TimeQueue<StreamPacket>[];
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
    this.#packets = Array.from(
      { length: options.camera?.streamChannels ?? 1 },
      () => new TimeQueue(),
    );
    const enqueue = this.#packets.map((queue) => queue.add.bind(queue));
    this.camera = new SimulatedCamera(options.camera ?? {}, ip, {
      stream: (packet: StreamPacket, at: number, channel: number): void =>
        this.link.carryStream(packet, at, enqueue[channel]),
      test: (length: number, mayFragment: boolean, now: number, channel: number): void => {
        const to = this.camera.streams[channel].destination;
        const fits = mayFragment || length + IP_UDP_BYTES <= this.link.options.mtu;
        if (fits && this.#passes(now)) stream.send(new Uint8Array(length), length, to);
      },
      control: (bytes: Uint8Array, to: Endpoint, now: number): void =>
        this.link.carryControl(() => control.send(bytes, bytes.length, to), now, this.#later),
    });
    // Timestamps count from 1970, so that any receiver on this host can time a frame's delay.
    const { clock, memory, streams } = this.camera;
    clock.epochNs = BigInt(Math.round(performance.timeOrigin * 1000)) * 1000n;
    const { action, scheduledAction, ptp } = TimingCapability;
    memory.set(
      Register.capability,
      memory.get(Register.capability) | action | scheduledAction | ptp,
    );
    if (!this.camera.options.quirks.hidesSourcePort) {
      for (const channel of streams.keys()) {
        memory.set(channelRegister(Register.streamSourcePort, channel), stream.port);
      }
    }
  }

  /** Does what is due, then waits for the next thing. */
  turn(): void | Promise<void> {
    const commands = this.#control.receive();
    // The time is taken after reading, so that no command is carried out before it was sent.
    const now = performance.now();
    this.#passOnCommands(commands, now);
    const busy = commands === BATCH;
    while (this.#others.nextAt <= now) this.#others.take()(now);
    if (this.camera.stream.acquisitions !== this.#acquisitions) this.link.rewind();
    this.#acquisitions = this.camera.stream.acquisitions;
    this.camera.handleTimeout(now);
    const nextPacketAt = Math.min(
      ...this.#packets.map((_, channel) => this.#sendDue(channel, now)),
    );
    this.#stream.flush();
    while (this.#others.nextAt <= now) this.#others.take()(now);
    this.#control.flush();
    const next = Math.min(this.camera.nextDeadline, nextPacketAt, this.#others.nextAt);
    if (this.#evenPacing && next - now < LONGEST_SPIN) return;
    const wait = Math.max(next, now + SEND_INTERVAL) - performance.now();
    if (this.#control.backend === "portable" || wait > 0 && !busy) {
      return this.#control.wait(Math.min(wait, IDLE_WAIT));
    }
  }

  /** Returns the time at which the channel's next packet is due. */
  #sendDue(channel: number, now: number): number {
    const packets = this.#packets[channel];
    const to = this.camera.streams[channel].destination;
    const passes = to.port !== 0 && this.#passes(now);
    while (packets.nextAt <= now) {
      const packet = packets.take();
      if (passes) {
        this.#stream.send(this.#scratch, packet.block.write(packet, this.#scratch, 0), to);
      }
    }
    return packets.nextAt;
  }

  readonly #later = (at: number, action: (now: number) => void): void =>
    this.#others.add(at, action);

  #passes(now: number): boolean {
    if (this.#firewall === undefined) return true;
    if (this.#stream.receive() > 0) this.#punchedAt = now;
    return now - this.#punchedAt < this.#firewall;
  }

  #passOnCommands(count: number, now: number): void {
    const { batch, memory } = this.#control;
    for (let i = 0; i < count; i++) {
      const bytes = memory.bytes.slice(batch.offsets[i], batch.offsets[i] + batch.lengths[i]);
      const from = { ip: batch.sourceIps[i], port: batch.sourcePorts[i] };
      const handle = (at: number): void => this.camera.handleDatagram(bytes, from, at);
      if (u16(bytes, 2) === Command.packetResend) this.link.carryRequest(handle, now, this.#later);
      else this.link.carryControl(handle, now, this.#later);
    }
  }
}
