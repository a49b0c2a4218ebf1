// A made-up camera behind a lossy link, in the form of a socket. warm_up.ts runs the loop on it.

import { SlotMemory } from "../../../transport/common/packet_memory.ts";
import type { Endpoint } from "../../../transport/protocol/address.ts";
import { decodeCommand, decodeResend } from "../../../transport/protocol/gvcp.ts";
import { Format, PacketHeader } from "../../../transport/protocol/gvsp.ts";
import {
  encodeLeader,
  encodeTrailer,
  type Leader,
  NO_GEOMETRY,
} from "../../../transport/protocol/leader.ts";
import { Status } from "../../../transport/protocol/status.ts";
import { BATCH, Batch, type PacketSocket } from "../../../transport/sockets/packet_socket.ts";

const LEADER: Leader = {
  ...NO_GEOMETRY,
  payloadType: 1,
  pixelFormat: 0x01080001,
  width: 100,
  height: 100,
  ticksHigh: 0,
  ticksLow: 0,
  dataSize: 0,
  parts: [],
};
/** The data in each packet. */
const DATA_BYTES = 64;
const SIZE = LEADER.width * LEADER.height;
const TRAILER_ID = Math.ceil(SIZE / DATA_BYTES) + 1;
const SLOT_BYTES = 2 * DATA_BYTES;
const PACKETS_PER_READ = 16;

export const REHEARSAL_SIZES = { payloadSize: SIZE, packetSize: DATA_BYTES + 36 };

export class RehearsalSocket implements PacketSocket {
  readonly backend = "socket";
  readonly port = 0;
  readonly lag = 0;
  readonly batch: Batch = new Batch();
  readonly memory: SlotMemory = new SlotMemory(BATCH, SLOT_BYTES);
  readonly #header = new PacketHeader();
  readonly #leader = encodeLeader(LEADER);
  readonly #trailer = encodeTrailer(LEADER, LEADER.height, SIZE);
  readonly #onWait: (framesSent: number) => void;
  /** The packets that were asked for, as pairs of block id and packet id. */
  readonly #requested: [number, number][] = [];
  #sent = 0;
  #count = 0;

  /** `onWait` is called in place of each sleep. */
  constructor(camera: Endpoint, onWait: (framesSent: number) => void) {
    this.batch.sourceIps.fill(camera.ip);
    this.#onWait = onWait;
  }

  receive(): number {
    this.#count = 0;
    for (const [block, id] of this.#requested.splice(0, PACKETS_PER_READ)) {
      this.#put(block, id, Status.resent);
    }
    for (let i = 0; i < PACKETS_PER_READ; i++) {
      const block = 1 + this.#framesSent;
      const id = this.#sent++ % (TRAILER_ID + 1);
      // Every 47th packet is lost, and now and then four in a row, to run the resend code too.
      if (this.#sent % 47 > 0 && this.#sent % 311 >= 4) this.#put(block, id, Status.success);
    }
    return this.#count;
  }

  send(bytes: Uint8Array, length: number): void {
    const command = decodeCommand(bytes.subarray(0, length));
    const { blockLow, first, last } = decodeResend(command!)!;
    for (let id = first; id <= Math.min(last, TRAILER_ID); id++) {
      this.#requested.push([blockLow, id]);
    }
  }

  wait(): void {
    this.#onWait(this.#framesSent);
  }

  nap(): void {
    this.wait();
  }

  fastView(shared: Uint8Array): Uint8Array {
    return new Uint8Array(shared.length);
  }

  configure(): undefined {}
  flush(): void {}
  close(): void {}

  drops(): number {
    return 0;
  }

  get #framesSent(): number {
    return Math.floor(this.#sent / (TRAILER_ID + 1));
  }

  #put(block: number, id: number, status: number): void {
    const { bytes } = this.memory;
    const header = this.#header;
    const body = id === 0 ? this.#leader : id === TRAILER_ID ? this.#trailer : undefined;
    header.format = !body ? Format.payload : id === 0 ? Format.leader : Format.trailer;
    header.blockLow = block;
    header.packetId = id;
    header.status = status;
    const at = this.#count * SLOT_BYTES;
    const headerSize = header.write(bytes, at);
    // Packets that are all alike would be suspected of being mislabelled.
    if (body) bytes.set(body, at + headerSize);
    else bytes[at + headerSize] = id;
    const length = body?.length ?? Math.min(DATA_BYTES, SIZE - (id - 1) * DATA_BYTES);
    this.batch.offsets[this.#count] = at;
    this.batch.lengths[this.#count++] = headerSize + length;
  }
}
