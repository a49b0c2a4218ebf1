// Turns records into UDP datagrams, as the receiving host's IP stack would.

import { u16, u32 } from "../../transport/common/bytes.ts";
import { Reassembler } from "./fragments.ts";
import { ipv4Offset, NotIpv4 } from "./link_layer.ts";
import type { CaptureRecord } from "./record.ts";

/** One UDP payload. The decoder reuses the object and its bytes. */
export class Datagram {
  number = 0;
  timeMs = 0;
  sourceIp = 0;
  sourcePort = 0;
  destinationIp = 0;
  destinationPort = 0;
  bytes: Uint8Array = new Uint8Array(0);
  at = 0;
  /** As sent. Ethernet padding is not part of it. */
  length = 0;
  /** How much of it the capture kept. */
  captured = 0;

  payload(): Uint8Array {
    return this.bytes.subarray(this.at, this.at + this.captured);
  }

  /** A copy that outlives the callback. */
  copy(): Datagram {
    return Object.assign(new Datagram(), this, { bytes: this.payload().slice(), at: 0 });
  }
}

/** Records by what they hold. */
export interface Contents {
  udp: number;
  tcp: number;
  icmp: number;
  arp: number;
  ipv6: number;
  other: number;
  /** Of a link type that gigerx does not read. */
  unknownLink: number;
  /** Second recordings of a UDP packet, which are ignored. */
  repeated: number;
  /** UDP packets cut too short to show a GigE Vision header. */
  tooShort: number;
}

export interface DatagramListener {
  datagram(datagram: Datagram): void;
  /** The first fragment of a datagram, `size` bytes long with its IP header. */
  fragment?(start: Datagram, size: number): void;
}

const UDP_HEADER = 8;
const MORE_FRAGMENTS = 0x2000;
const OFFSET_MASK = 0x1FFF;

function stir(hash: number, bytes: Uint8Array, at: number): number {
  const word = bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16 | bytes[at + 3] << 24;
  const mixed = Math.imul(hash ^ word, 0x9E3779B1);
  return mixed ^ mixed >>> 15;
}

/** Notices a packet that was recorded twice, as on a bridge, a mirror port or `-i any`. */
class RepeatFilter {
  static readonly WINDOW_MS = 1;
  readonly #hashes = new Int32Array(1 << 13);
  readonly #tags = new Int32Array(1 << 13);
  readonly #times = new Float64Array(1 << 13).fill(NaN);

  /** Leaves out the TTL and the checksums, which change on the way through a host. */
  isRepeat(bytes: Uint8Array, ip: number, udp: number, end: number, timeMs: number): boolean {
    let hash = stir(u16(bytes, ip + 2), bytes, udp);
    hash = stir(stir(stir(hash, bytes, ip + 4), bytes, ip + 12), bytes, ip + 16);
    const last = Math.min(end, udp + UDP_HEADER + 20) - 4;
    for (let at = udp + UDP_HEADER; at <= last; at += 4) hash = stir(hash, bytes, at);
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

export class DatagramDecoder {
  readonly contents: Contents = {
    udp: 0,
    tcp: 0,
    icmp: 0,
    arp: 0,
    ipv6: 0,
    other: 0,
    unknownLink: 0,
    repeated: 0,
    tooShort: 0,
  };
  readonly #listener: DatagramListener;
  readonly #datagram = new Datagram();
  readonly #repeats = new RepeatFilter();
  readonly #reassembler = new Reassembler();

  constructor(listener: DatagramListener) {
    this.#listener = listener;
  }

  handle(record: CaptureRecord): void {
    const { contents } = this;
    const offset = ipv4Offset(record);
    if (offset === NotIpv4.arp) contents.arp++;
    else if (offset === NotIpv4.ipv6) contents.ipv6++;
    else if (offset === NotIpv4.unknownLink) contents.unknownLink++;
    else if (offset < 0 || record.captured < offset + 20) contents.other++;
    else {
      const protocol = record.bytes[record.at + offset + 9];
      if (protocol === 17) this.#udp(record, offset);
      else contents[protocol === 6 ? "tcp" : protocol === 1 ? "icmp" : "other"]++;
    }
  }

  #udp(record: CaptureRecord, offset: number): void {
    const { bytes, timeMs } = record;
    const ip = record.at + offset;
    const udp = ip + (bytes[ip] & 15) * 4;
    const size = u16(bytes, ip + 2);
    const length = ip + size - udp;
    const end = Math.min(ip + size, record.at + record.captured);
    if (udp < ip + 20 || length <= 0) return void this.contents.other++;
    this.contents.udp++;
    if (end < udp + Math.min(length, UDP_HEADER + 8)) return void this.contents.tooShort++;
    if (length >= UDP_HEADER && this.#repeats.isRepeat(bytes, ip, udp, end, timeMs)) {
      return void this.contents.repeated++;
    }
    const datagram = this.#datagram;
    datagram.number = record.number;
    datagram.timeMs = timeMs;
    datagram.sourceIp = u32(bytes, ip + 12);
    datagram.destinationIp = u32(bytes, ip + 16);
    const flags = u16(bytes, ip + 6);
    if ((flags & (MORE_FRAGMENTS | OFFSET_MASK)) === 0) {
      if (this.#load(bytes, udp, length, end - udp)) this.#listener.datagram(datagram);
      return;
    }
    const position = (flags & OFFSET_MASK) * 8;
    if (position === 0 && this.#load(bytes, udp, Infinity, end - udp)) {
      this.#listener.fragment?.(datagram, size);
    }
    const whole = this.#reassembler.add(
      `${datagram.sourceIp} ${datagram.destinationIp} ${u16(bytes, ip + 4)}`,
      timeMs,
      {
        offset: position,
        length,
        isLast: !(flags & MORE_FRAGMENTS),
        data: bytes.subarray(udp, end),
      },
    );
    if (whole && this.#load(whole.bytes, 0, whole.length, whole.captured)) {
      this.#listener.datagram(datagram);
    }
  }

  #load(bytes: Uint8Array, udp: number, room: number, captured: number): boolean {
    const length = u16(bytes, udp + 4);
    if (captured < UDP_HEADER || length < UDP_HEADER || length > room) return false;
    const datagram = this.#datagram;
    datagram.sourcePort = u16(bytes, udp);
    datagram.destinationPort = u16(bytes, udp + 2);
    datagram.bytes = bytes;
    datagram.at = udp + UDP_HEADER;
    datagram.length = length - UDP_HEADER;
    datagram.captured = Math.min(length, captured) - UDP_HEADER;
    return true;
  }
}
