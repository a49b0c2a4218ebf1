// Turns records into UDP datagrams, as the receiving host's IP stack would.

import { u16, u32 } from "../../transport/common/bytes.ts";
import { Reassembler } from "./fragments.ts";
import { ipInRecord, NotIp } from "./link_layer.ts";
import type { CaptureRecord } from "./record.ts";
import { RepeatFilter } from "./repeat_filter.ts";
import { findTunnel, mayBeUdpTunnel, Protocol, type TunnelName } from "./tunnels.ts";

/** One UDP payload. The decoder reuses the object and its bytes. */
export class Datagram {
  number = 0;
  timeMs = 0;
  /** See `CaptureRecord.part`. */
  part = 0;
  timeToLive = 0;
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

/** Records by what they hold, inside any tunnel. */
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

/** An ICMP "destination unreachable" that answers a UDP datagram. */
export interface Unreachable {
  code: number;
  senderIp: number;
  /** With the code "fragmentation needed": the largest packet that passes, or 0. */
  mtu: number;
  /**
   * The number and time of the answer, and the addresses of the datagram. It has no bytes, and
   * its destination port is 0 if the capture cut that off.
   */
  about: Datagram;
}

export interface DatagramListener {
  /** Whether it needs more of a datagram than its headers. */
  readonly needsPayloads: boolean;
  datagram(datagram: Datagram): void;
  /** The first fragment of a datagram, `size` bytes long with its IP header. */
  fragment(start: Datagram, size: number): void;
  unreachable(answer: Unreachable): void;
}

const UDP_HEADER = 8;
const IPV6_HEADER = 40;
const MORE_FRAGMENTS = 0x2000;
const OFFSET_MASK = 0x1FFF;
const ICMP_UNREACHABLE = 3;
const MAX_NESTED_TUNNELS = 8;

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
  /** The tunnels in which packets came. */
  readonly tunnels = new Set<TunnelName>();
  readonly #listener: DatagramListener;
  readonly #datagram = new Datagram();
  readonly #repeats = new RepeatFilter();
  readonly #reassembler = new Reassembler();
  /** The tunnels around the packet that is being decoded. */
  #depth = 0;

  constructor(listener: DatagramListener) {
    this.#listener = listener;
  }

  handle(record: CaptureRecord): void {
    const { bytes, at } = record;
    const end = at + record.captured;
    const datagram = this.#datagram;
    datagram.number = record.number;
    datagram.timeMs = record.timeMs;
    datagram.part = record.part;
    this.#depth = 0;
    this.#packet(bytes, ipInRecord(record.linkType, bytes, at, end), end);
  }

  /** `ip` is the position of an IP header, or one of `NotIp`. */
  #packet(bytes: Uint8Array, ip: number, end: number): void {
    const { contents } = this;
    if (ip === NotIp.arp) contents.arp++;
    else if (ip === NotIp.unknownLink) contents.unknownLink++;
    else if (ip < 0) contents.other++;
    else if (bytes[ip] >> 4 === 6) {
      if (!this.#enterTunnel(bytes[ip + 6], bytes, ip + IPV6_HEADER, end)) contents.ipv6++;
    } else if (end < ip + 20) contents.other++;
    else this.#ipv4(bytes, ip, end);
  }

  #enterTunnel(protocol: number, bytes: Uint8Array, at: number, end: number): boolean {
    const tunnel = at < end ? findTunnel(protocol, bytes, at, end) : undefined;
    if (!tunnel || ++this.#depth > MAX_NESTED_TUNNELS) return false;
    this.tunnels.add(tunnel.name);
    this.#packet(bytes, tunnel.inner, end);
    return true;
  }

  #ipv4(bytes: Uint8Array, ip: number, recordEnd: number): void {
    const { contents } = this;
    const protocol = bytes[ip + 9];
    if (protocol === Protocol.tcp) return void contents.tcp++;
    const body = ip + (bytes[ip] & 15) * 4;
    const length = ip + u16(bytes, ip + 2) - body;
    const end = Math.min(body + length, recordEnd);
    if (body < ip + 20 || length <= 0) return void contents.other++;
    const flags = u16(bytes, ip + 6);
    const isFirst = (flags & OFFSET_MASK) === 0;
    const isWhole = isFirst && !(flags & MORE_FRAGMENTS);
    // A tunnel's header often makes a packet too long. Its first fragment has the inner headers.
    const suffices = isWhole || isFirst && !this.#listener.needsPayloads;
    const mayBeTunnel = protocol !== Protocol.udp || mayBeUdpTunnel(bytes, body);
    if (suffices && mayBeTunnel && this.#enterTunnel(protocol, bytes, body, end)) return;
    if (protocol === Protocol.udp) return this.#udp(bytes, ip, body, length, end);
    contents[protocol === Protocol.icmp ? "icmp" : "other"]++;
    if (protocol === Protocol.icmp && isFirst) this.#icmp(bytes, ip, body, end);
    else if (!isWhole && this.#listener.needsPayloads) this.#addFragment(bytes, ip, body, end);
  }

  #udp(bytes: Uint8Array, ip: number, udp: number, length: number, end: number): void {
    const datagram = this.#datagram;
    this.contents.udp++;
    if (end < udp + Math.min(length, UDP_HEADER + 8)) return void this.contents.tooShort++;
    if (length >= UDP_HEADER && this.#repeats.isRepeat(bytes, ip, udp, end, datagram.timeMs)) {
      return void this.contents.repeated++;
    }
    this.#loadAddresses(bytes, ip);
    const flags = u16(bytes, ip + 6);
    if ((flags & (MORE_FRAGMENTS | OFFSET_MASK)) === 0) {
      if (this.#load(bytes, udp, length, end - udp)) this.#listener.datagram(datagram);
      return;
    }
    if ((flags & OFFSET_MASK) === 0 && this.#load(bytes, udp, Infinity, end - udp)) {
      this.#listener.fragment(datagram, u16(bytes, ip + 2));
    }
    this.#addFragment(bytes, ip, udp, end);
  }

  #addFragment(bytes: Uint8Array, ip: number, body: number, end: number): void {
    const flags = u16(bytes, ip + 6);
    const protocol = bytes[ip + 9];
    const whole = this.#reassembler.add(
      `${u32(bytes, ip + 12)} ${u32(bytes, ip + 16)} ${u16(bytes, ip + 4)} ${protocol}`,
      this.#datagram.timeMs,
      {
        offset: (flags & OFFSET_MASK) * 8,
        length: ip + u16(bytes, ip + 2) - body,
        isLast: !(flags & MORE_FRAGMENTS),
        data: bytes.subarray(body, end),
      },
    );
    if (!whole || this.#enterTunnel(protocol, whole.bytes, 0, whole.captured)) return;
    if (protocol === Protocol.udp && this.#load(whole.bytes, 0, whole.length, whole.captured)) {
      this.#listener.datagram(this.#datagram);
    }
  }

  /** An ICMP error quotes the IP header and the ports of the packet that it answers. */
  #icmp(bytes: Uint8Array, ip: number, icmp: number, end: number): void {
    const quoted = icmp + 8;
    const udp = quoted + (bytes[quoted] & 15) * 4;
    if (end < quoted + 20 || end < udp + 2) return;
    if (bytes[icmp] !== ICMP_UNREACHABLE || bytes[quoted + 9] !== Protocol.udp) return;
    const about = this.#datagram;
    this.#loadAddresses(bytes, quoted);
    about.sourcePort = u16(bytes, udp);
    about.destinationPort = end < udp + 4 ? 0 : u16(bytes, udp + 2);
    about.length = about.captured = 0;
    const senderIp = u32(bytes, ip + 12);
    this.#listener.unreachable({
      code: bytes[icmp + 1],
      senderIp,
      mtu: u16(bytes, icmp + 6),
      about,
    });
  }

  #loadAddresses(bytes: Uint8Array, ip: number): void {
    const datagram = this.#datagram;
    datagram.timeToLive = bytes[ip + 8];
    datagram.sourceIp = u32(bytes, ip + 12);
    datagram.destinationIp = u32(bytes, ip + 16);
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
