import { u16 } from "../../transport/common/bytes.ts";

const UDP_HEADER = 8;

function addToHash(hash: number, bytes: Uint8Array, at: number): number {
  const word = bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16 | bytes[at + 3] << 24;
  const mixed = Math.imul(hash ^ word, 0x9E3779B1);
  return mixed ^ mixed >>> 15;
}

/** Notices a packet that was recorded twice, as on a bridge, a mirror port or `-i any`. */
export class RepeatFilter {
  static readonly WINDOW_MS = 1;
  readonly #hashes = new Int32Array(1 << 13);
  readonly #tags = new Int32Array(1 << 13);
  readonly #times = new Float64Array(1 << 13).fill(NaN);

  /** Leaves out the TTL and the checksums, which change on the way through a host. */
  isRepeat(bytes: Uint8Array, ip: number, udp: number, end: number, timeMs: number): boolean {
    let hash = addToHash(u16(bytes, ip + 2), bytes, udp);
    hash = addToHash(addToHash(addToHash(hash, bytes, ip + 4), bytes, ip + 12), bytes, ip + 16);
    // Most packets are a stream's with standard ids, whose first 8 bytes say which packet it is.
    const hasShortHeader = bytes[udp + UDP_HEADER] === 0 && bytes[udp + UDP_HEADER + 4] === 3;
    const last = Math.min(end, udp + UDP_HEADER + (hasShortHeader ? 8 : 20)) - 4;
    for (let at = udp + UDP_HEADER; at <= last; at += 4) hash = addToHash(hash, bytes, at);
    const slot = hash >>> 19;
    // A hash alone would now and then take a real packet away. The IP id and the low bits of the
    // packet id, at either of its places, tell a stream's neighbours apart for certain.
    const tag = u16(bytes, ip + 4) << 16 | u16(bytes, Math.min(last + 2, udp + 14)) ^
        (end - udp >= 28 && bytes[udp + 12] >= 0x80 ? u16(bytes, udp + 26) : 0);
    const near = Math.abs(timeMs - this.#times[slot]) <= RepeatFilter.WINDOW_MS;
    if (near && this.#hashes[slot] === hash && this.#tags[slot] === tag) return true;
    this.#hashes[slot] = hash;
    this.#tags[slot] = tag;
    this.#times[slot] = timeMs;
    return false;
  }
}
