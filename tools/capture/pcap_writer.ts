// Writes UDP datagrams as microsecond pcap over Ethernet, the form that every tool reads.

import { internetChecksum, writeIpHeaders } from "../../transport/capture/frame_headers.ts";
import type { Endpoint } from "../../transport/protocol/address.ts";
import { put16 } from "../../transport/common/bytes.ts";
import { Protocol } from "./tunnels.ts";

export interface PcapOptions {
  /** Bytes kept of each packet. */
  snapLength?: number;
  /** Longer IP packets are written as fragments. */
  mtu?: number;
}

const RECORD_HEADER = 16;
const ETHERNET_HEADER = 14;
const MIN_ETHERNET_BYTES = 60;

export class PcapWriter {
  readonly #snapLength: number;
  readonly #mtu: number;
  #ipId = 0;

  constructor({ snapLength = 0xFFFF, mtu = 0xFFFF }: PcapOptions = {}) {
    this.#snapLength = snapLength;
    this.#mtu = mtu;
  }

  /** The start of the file. */
  header(): Uint8Array {
    const fields = [0xA1B2C3D4, 0x0004_0002, 0, 0, this.#snapLength, 1];
    return littleEndian(new Uint8Array(24), fields);
  }

  /** The records of one datagram: one, or one for each fragment. */
  records(timeMs: number, from: Endpoint, to: Endpoint, payload: Uint8Array): Uint8Array[] {
    const udp = new Uint8Array(8 + payload.length);
    put16(udp, 0, from.port);
    put16(udp, 2, to.port);
    put16(udp, 4, udp.length);
    udp.set(payload, 8);
    this.#ipId++;
    const step = 20 + udp.length <= this.#mtu ? udp.length : this.#mtu - 20 & ~7;
    const records: Uint8Array[] = [];
    for (let at = 0; at < udp.length; at += step) {
      const flags = (at + step < udp.length ? 0x2000 : 0) | at / 8;
      records.push(this.#record(timeMs, from.ip, to.ip, flags, udp.subarray(at, at + step)));
    }
    return records;
  }

  /** The ICMP "destination unreachable" with which `to` refuses a datagram of `length` bytes. */
  refusal(timeMs: number, from: Endpoint, to: Endpoint, length: number, code: number): Uint8Array {
    const [refused] = new PcapWriter().records(timeMs, from, to, new Uint8Array(length));
    const icmp = new Uint8Array(8 + 28);
    icmp.set([3, code]);
    icmp.set(refused.subarray(RECORD_HEADER + ETHERNET_HEADER).subarray(0, 28), 8);
    put16(icmp, 2, internetChecksum(icmp, 0, icmp.length));
    this.#ipId++;
    return this.#record(timeMs, to.ip, from.ip, 0, icmp, Protocol.icmp);
  }

  #record(
    timeMs: number,
    from: number,
    to: number,
    flags: number,
    body: Uint8Array,
    protocol = Protocol.udp,
  ): Uint8Array {
    const length = Math.max(MIN_ETHERNET_BYTES, ETHERNET_HEADER + 20 + body.length);
    const captured = Math.min(length, this.#snapLength);
    const us = Math.round(timeMs * 1000);
    const out = new Uint8Array(RECORD_HEADER + length);
    littleEndian(out, [Math.floor(us / 1e6), us % 1e6, captured, length]);
    writeIpHeaders(out, RECORD_HEADER, from, to, body.length, this.#ipId, flags, protocol);
    out.set(body, RECORD_HEADER + ETHERNET_HEADER + 20);
    return out.subarray(0, RECORD_HEADER + captured);
  }
}

function littleEndian(out: Uint8Array, fields: number[]): Uint8Array {
  fields.forEach((field, i) => {
    for (let byte = 0; byte < 4; byte++) out[4 * i + byte] = field >>> 8 * byte;
  });
  return out;
}
