// For `gigerx check`: hides a few packets from the receiver core, so that the core asks for them,
// and compares what the camera then resends with the originals. It wraps the stream's socket, so an
// ordinary stream runs none of this.

import { Command, decodeCommand, decodeResend } from "../../../transport/protocol/gvcp.ts";
import { Format, PacketHeader } from "../../../transport/protocol/gvsp.ts";
import { isError } from "../../../transport/protocol/status.ts";
import type { PacketSocket } from "../../../transport/sockets/packet_socket.ts";
import { Withheld } from "../shared/withholding_tally.ts";

interface Original {
  format: number;
  body: Uint8Array;
  /** How many of the body's bytes count. Those after them are padding, which may hold anything. */
  length: number;
  /** The word of the tally in which it is counted. */
  state: number;
}

const MAX_WITHHELD = 256;
/** The core drops a datagram that does not come from the camera's address. */
const NOBODY = 0;

/** Which packets of the `turn`th frame to withhold: one kind of loss after the other. */
function packetsToWithhold(turn: number, trailerId: number): number[] {
  const middle = Math.ceil(trailerId / 2);
  const burst = [middle - 1, middle, middle + 1].filter((id) => id > 0 && id < trailerId);
  return [[middle], [1], [trailerId - 1], burst, [0], [trailerId]][turn % 6];
}

/** Has no socket and no clock. It is handed the stream's datagrams and the resend requests. */
export class Withholder {
  readonly #tally: Int32Array;
  readonly #payloadSize: number;
  readonly #header = new PacketHeader();
  /** By block id, then by packet id. */
  readonly #originals = new Map<number, Map<number, Original>>();
  #withheld = 0;
  #turn = 0;
  /** The frame that is arriving, the highest of its packet ids so far, and the ids to withhold. */
  #block = NaN;
  #newestId = -1;
  #chosen: number[] = [];
  #trailerId = 0;
  #fullPacketBytes = 0;

  constructor(tally: Int32Array, payloadSize: number) {
    this.#tally = tally;
    this.#payloadSize = payloadSize;
  }

  /** True if the core must not see this datagram. */
  hides(bytes: Uint8Array, at: number, length: number): boolean {
    const header = this.#header;
    if (!header.read(bytes, at, length)) return false;
    const original = this.#originals.get(header.blockLow)?.get(header.packetId);
    // A copy that nobody has asked for is the network's doing, and proves nothing about resends.
    if (original?.state === Withheld.notAsked) return true;
    if (original) this.#judge(original, bytes.subarray(at + header.size, at + length));
    if (original || isError(header.status) || header.resent) return false;
    if (!this.#isChosen(length - header.size)) return false;
    this.#keep(bytes.slice(at + header.size, at + length));
    return true;
  }

  noteSent(bytes: Uint8Array): void {
    const command = decodeCommand(bytes);
    const request = command?.code === Command.packetResend && decodeResend(command);
    if (!request) return;
    for (const [id, original] of this.#originals.get(request.blockLow) ?? []) {
      const isAsked = id >= request.first && id <= request.last;
      if (isAsked && original.state === Withheld.notAsked) {
        this.#move(original, Withheld.unanswered);
      }
    }
  }

  /** Follows the first pass of each frame. Only a packet of that can be an original. */
  #isChosen(bodyBytes: number): boolean {
    const { blockLow, packetId, format } = this.#header;
    if (format === Format.payload) {
      this.#fullPacketBytes = Math.max(this.#fullPacketBytes, bodyBytes);
    }
    if (format === Format.trailer) this.#trailerId = packetId;
    // The distance is taken in 16 bits, which is right for long block ids too.
    if (format === Format.leader && !(blockLow - this.#block << 16 <= 0 && this.#newestId >= 0)) {
      const isOn = Atomics.load(this.#tally, Withheld.switchedOn) === 1 && this.#trailerId > 1;
      this.#block = blockLow;
      this.#newestId = -1;
      this.#chosen = isOn ? packetsToWithhold(this.#turn++, this.#trailerId) : [];
    }
    if (blockLow !== this.#block || packetId <= this.#newestId) return false;
    this.#newestId = packetId;
    return this.#withheld < MAX_WITHHELD && this.#chosen.includes(packetId);
  }

  #keep(body: Uint8Array): void {
    const { blockLow, packetId, format } = this.#header;
    const left = this.#payloadSize - (packetId - 1) * this.#fullPacketBytes;
    const length = format === Format.payload && left > 0
      ? Math.min(body.length, left)
      : body.length;
    const ofBlock = this.#originals.get(blockLow) ?? new Map<number, Original>();
    ofBlock.set(packetId, { format, body, length, state: Withheld.notAsked });
    this.#originals.set(blockLow, ofBlock);
    this.#withheld++;
    Atomics.add(this.#tally, Withheld.notAsked, 1);
  }

  #judge(original: Original, copy: Uint8Array): void {
    const { status, format } = this.#header;
    if (isError(status)) {
      if (original.state === Withheld.unanswered) this.#move(original, Withheld.refused);
      return;
    }
    const data = original.body.subarray(0, original.length);
    if (format !== original.format || data.some((byte, at) => byte !== copy[at])) {
      return this.#move(original, Withheld.different);
    }
    if (original.state === Withheld.exact || original.state === Withheld.different) return;
    this.#move(original, Withheld.exact);
    const isData = format !== Format.leader && format !== Format.trailer;
    // Twelve bytes are a whole number of pixels in every common format.
    if (isData && data.some((byte, at) => byte !== data[at % 12])) {
      Atomics.add(this.#tally, Withheld.exactWithDetail, 1);
    }
  }

  #move(original: Original, state: number): void {
    Atomics.sub(this.#tally, original.state, 1);
    Atomics.add(this.#tally, state, 1);
    original.state = state;
  }
}

/** The same socket, except that withheld packets seem to come from another host. */
export function withholdingSocket(
  socket: PacketSocket,
  tally: Int32Array,
  cameraIp: number,
  payloadSize: number,
): PacketSocket {
  const withholder = new Withholder(tally, payloadSize);
  return {
    backend: socket.backend,
    port: socket.port,
    batch: socket.batch,
    lag: socket.lag,
    countsDrops: socket.countsDrops,
    get memory(): PacketSocket["memory"] {
      return socket.memory;
    },
    receive(): number {
      const count = socket.receive();
      const { offsets, lengths, sourceIps } = socket.batch;
      for (let i = 0; i < count; i++) {
        if (sourceIps[i] !== cameraIp) continue;
        if (!withholder.hides(socket.memory.bytes, offsets[i], lengths[i])) continue;
        sourceIps[i] = NOBODY;
        Atomics.add(tally, Withheld.hiddenDatagrams, 1);
      }
      return count;
    },
    send(bytes, length, to): void {
      withholder.noteSent(bytes.subarray(0, length));
      socket.send(bytes, length, to);
    },
    configure: (maxDatagram, queueBytes) => socket.configure(maxDatagram, queueBytes),
    wait: (ms) => socket.wait(ms),
    nap: socket.nap?.bind(socket),
    flush: () => socket.flush(),
    fastView: (shared) => socket.fastView(shared),
    drops: () => socket.drops(),
    close: () => socket.close(),
  };
}
