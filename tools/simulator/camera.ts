import type { Endpoint } from "../../transport/protocol/address.ts";
import { u16, u32, words } from "../../transport/common/bytes.ts";
import {
  Command,
  type CommandPacket,
  decodeAck,
  decodeCommand,
  decodeResend,
  encodeAck,
  encodeCommand,
  Flag,
  nextRequestId,
  PENDING_ACK,
} from "../../transport/protocol/gvcp.ts";
import { IP_UDP_BYTES } from "../../transport/protocol/gvsp.ts";
import { Register } from "../../transport/protocol/registers.ts";
import type { Block, StreamPacket } from "./block.ts";
import { CameraClock } from "./camera_clock.ts";
import { CameraControl } from "./camera_control.ts";
import { CameraMemory } from "./camera_memory.ts";
import { cameraOptions, type SimulatedCameraOptions } from "./camera_options.ts";
import { CameraStream } from "./camera_stream.ts";
import { CameraTriggers } from "./camera_triggers.ts";
import { EXPOSURE_END_EVENT, Feature } from "./camera_xml.ts";
import { TimeQueue } from "./time_queue.ts";

export interface CameraOutput {
  stream(packet: StreamPacket, at: number, channel: number): void;
  /** A test packet with this UDP length, for the stream's destination. */
  test(length: number, mayFragment: boolean, at: number, channel: number): void;
  /** An ack or an event. */
  control(bytes: Uint8Array, to: Endpoint, at: number): void;
}

/** A GigE Vision camera as a state machine, so that it runs on a virtual clock and a real one. */
export class SimulatedCamera {
  readonly options: SimulatedCameraOptions;
  readonly memory: CameraMemory;
  readonly clock: CameraClock;
  /** One for each stream channel. `stream` is the first. */
  readonly streams: CameraStream[];
  readonly stream: CameraStream;
  /** Acknowledged commands carried out; a repeat under the same request id is not one. */
  commandsExecuted = 0;
  eventsAcknowledged = 0;
  readonly #control: CameraControl;
  readonly #triggers: CameraTriggers;
  readonly #output: CameraOutput;
  readonly #later = new TimeQueue<(now: number) => void>();
  #last: { key: string; ack: Uint8Array; readyAt: number } | undefined;
  readonly #unacknowledged = new Set<number>();
  #eventId = 0;
  #testPacketsSent = 0;

  constructor(options: Partial<SimulatedCameraOptions>, ip: number, output: CameraOutput) {
    this.options = cameraOptions(options);
    this.#output = output;
    this.memory = new CameraMemory(this.options, ip);
    const { memory } = this;
    const clock = this.clock = new CameraClock(this.options, memory);
    const streams = this.streams = Array.from(
      { length: this.options.streamChannels ?? 1 },
      (_, channel) =>
        new CameraStream(this.options, memory, clock, channel, {
          packet: (packet: StreamPacket, at: number): void => output.stream(packet, at, channel),
          exposed: (block: Block, ticks: bigint, at: number): void => {
            if (channel === 0) this.#announce(block, ticks, at);
          },
        }),
    );
    this.stream = streams[0];
    const triggers = this.#triggers = new CameraTriggers(this.options, memory, clock, streams);
    this.#control = new CameraControl(
      this.options,
      { memory, clock, streams, triggers },
      this.#fireTestPacket,
    );
  }

  get controlled(): boolean {
    return this.#control.controller !== undefined;
  }

  get nextDeadline(): number {
    let next = Math.min(this.#triggers.nextDeadline, this.#later.nextAt, this.#control.expiresAt);
    for (const stream of this.streams) next = Math.min(next, stream.nextDeadline);
    return next;
  }

  handleTimeout(now: number): void {
    this.#triggers.handleTimeout(now);
    for (const stream of this.streams) stream.handleTimeout(now);
    while (this.#later.nextAt <= now) this.#later.take()(now);
    if (this.#control.expiresAt <= now) this.#control.release();
  }

  /** Takes any datagram sent to the control port. */
  handleDatagram(bytes: Uint8Array, from: Endpoint, now: number): void {
    const command = decodeCommand(bytes);
    if (!command) {
      const ack = decodeAck(bytes);
      if (ack?.code === Command.event + 1 && this.#unacknowledged.delete(ack.requestId)) {
        this.eventsAcknowledged++;
      }
    } else if (command.code === Command.packetResend) {
      const request = decodeResend(command);
      if (request) this.streams[u16(command.payload, 0)]?.handleResend(request, now);
    } else this.#handleCommand(command, from, now);
  }

  #handleCommand(command: CommandPacket, from: Endpoint, now: number): void {
    const key = `${from.ip} ${from.port} ${command.requestId} ${command.code} ${command.payload}`;
    if (this.#last?.key !== key) {
      const reply = this.#control.execute(command, from, now);
      if (!reply) return;
      this.commandsExecuted++;
      const ack = encodeAck(command.code + 1, command.requestId, reply.payload, reply.status);
      this.#last = { key, ack, readyAt: now + this.#slowness(command, from, now) };
    }
    const { ack, readyAt } = this.#last;
    if (!(command.flags & Flag.ackRequired)) return;
    if (readyAt <= now) this.#output.control(ack, from, now);
    else if (readyAt < Infinity) {
      this.#later.add(readyAt, (at) => this.#output.control(ack, from, at));
    }
  }

  /** How long a command takes. A slow one may say so with PENDING_ACK. */
  #slowness({ code, payload, requestId }: CommandPacket, from: Endpoint, now: number): number {
    const slow = this.options.quirks.slowWrite;
    if (code !== Command.writeRegister || u32(payload, 0) !== slow?.address) return 0;
    const id = slow.announce === "wrong-id" ? nextRequestId(requestId) : requestId;
    const pending = encodeAck(PENDING_ACK, id, words(Math.ceil(slow.delay * 4 / 3)));
    const announce = (at: number, times: number): void => {
      this.#output.control(pending, from, at);
      if (times > 1) this.#later.add(at + slow.delay, (later) => announce(later, times - 1));
    };
    if (slow.announce) announce(now, slow.announce === "forever" ? 10_000 : 1);
    return slow.announce === "forever" ? Infinity : slow.delay;
  }

  readonly #fireTestPacket = (
    size: number,
    mayFragment: boolean,
    now: number,
    channel: number,
  ): void => {
    const { testPackets } = this.options.quirks;
    if (testPackets === "never" || testPackets === "once" && this.#testPacketsSent++ > 0) return;
    this.#output.test(
      size - IP_UDP_BYTES,
      mayFragment || testPackets === "fragmented",
      now,
      channel,
    );
  };

  /** Sends the exposure-end event, again and again until it is acknowledged. */
  #announce(block: Block, ticks: bigint, now: number): void {
    const { memory } = this;
    const port = memory.get(Register.messagePort) & 0xFFFF;
    if (port === 0 || !memory.get(Feature.exposureEndEvent)) return;
    const id = this.#eventId = nextRequestId(this.#eventId);
    const timeout = memory.get(Register.messageTimeout);
    const time = [Number(ticks >> 32n), Number(ticks & 0xFFFF_FFFFn)];
    const item = words(EXPOSURE_END_EVENT, block.blockLow & 0xFFFF, ...time);
    const event = encodeCommand(Command.event, id, item, timeout > 0 ? Flag.ackRequired : 0);
    const send = (at: number, retries: number): void => {
      if (!this.#unacknowledged.has(id)) return;
      this.#output.control(event, { ip: memory.get(Register.messageDestination), port }, at);
      if (timeout > 0 && retries > 0) this.#later.add(at + timeout, (t) => send(t, retries - 1));
    };
    this.#unacknowledged.add(id);
    send(now, Math.min(memory.get(Register.messageRetries), 20));
  }
}
