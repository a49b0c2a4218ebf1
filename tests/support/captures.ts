// Builds captures packet by packet, and rewraps them as people's tools would.

import { Buffer } from "node:buffer";
import { Readable } from "node:stream";
import pcapParser from "npm:pcap-parser@0.2.1";
import { PcapWriter } from "../../tools/capture/pcap_writer.ts";
import { encodeAck, encodeCommand, encodeResend } from "../../transport/protocol/gvcp.ts";
import { PacketHeader } from "../../transport/protocol/gvsp.ts";
import { encodeLeader, encodeTrailer, NO_GEOMETRY } from "../../transport/protocol/leader.ts";

export const FIXTURE_FOLDER = new URL("../../fixtures/", import.meta.url).pathname;

export function fixture(name) {
  return Deno.readFileSync(`${FIXTURE_FOLDER}${name}.pcap`);
}

export function join(pieces) {
  const out = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  pieces.reduce((at, piece) => (out.set(piece, at), at + piece.length), 0);
  return out;
}

/** The records of a microsecond pcap, read by a parser that is not ours. */
export function parsePcap(bytes) {
  return new Promise((resolve, reject) => {
    const records = [];
    pcapParser.parse(Readable.from([Buffer.from(bytes)]))
      .on("packet", ({ header, data }) =>
        records.push({
          us: BigInt(header.timestampSeconds) * 1_000_000n + BigInt(header.timestampMicroseconds),
          data: new Uint8Array(data),
          original: header.originalLength,
        }))
      .on("end", () => resolve(records))
      .on("error", reject);
  });
}

/** Numbers as [size, value] pairs. */
function fields(little, ...pairs) {
  return Uint8Array.from(pairs.flatMap(([size, value]) => {
    const bytes = Array.from(
      { length: size },
      (_, i) => Number(BigInt(value) >> BigInt(8 * i) & 255n),
    );
    return little ? bytes : bytes.reverse();
  }));
}

export function toPcap(records, { little = true, nano = false, linkType = 1 } = {}) {
  const magic = nano ? 0xA1B23C4D : 0xA1B2C3D4;
  return join([
    fields(little, [4, magic], [2, 2], [2, 4], [8, 0], [4, 0xFFFF], [4, linkType]),
    ...records.flatMap(({ us, data, original = data.length }) => {
      const fraction = us % 1_000_000n * (nano ? 1000n : 1n);
      return [
        fields(little, [4, us / 1_000_000n], [4, fraction], [4, data.length], [4, original]),
        data,
      ];
    }),
  ]);
}

/** One section, whose packets are on its second interface. Texts are options, by their code. */
export function toPcapng(records, options = {}) {
  const { little = true, resolution = 6, dropped, custom, sectionTexts, interfaceTexts } = options;
  const numbers = (...pairs) => fields(little, ...pairs);
  const block = (type, ...parts) => {
    const body = join(parts);
    const length = 12 + (body.length + 3 & ~3);
    return join([
      numbers([4, type], [4, length]),
      body,
      new Uint8Array(-body.length & 3),
      numbers([4, length]),
    ]);
  };
  const texts = (byCode = {}) =>
    join(
      Object.entries(byCode).flatMap(([code, text]) => [
        numbers([2, code], [2, text.length]),
        new TextEncoder().encode(text),
        new Uint8Array(-text.length & 3),
      ]),
    );
  const perSecond = (resolution & 0x80 ? 2n : 10n) ** BigInt(resolution & 0x7F);
  return join([
    block(0x0A0D0D0A, numbers([4, 0x1A2B3C4D], [2, 1], [2, 0], [8, -1]), texts(sectionTexts)),
    block(1, numbers([2, 147], [2, 0], [4, 0]), texts(interfaceTexts)),
    block(
      1,
      numbers([2, 1], [2, 0], [4, 0], [2, 9], [2, 1], [1, resolution], [3, 0]),
      texts(interfaceTexts),
      numbers([4, 0]),
    ),
    ...custom ? [block(0xBAD, numbers([4, 32473]))] : [],
    ...records.map(({ us, data, original = data.length }) => {
      const time = us * perSecond / 1_000_000n;
      return block(
        6,
        numbers([4, 1], [4, time >> 32n], [4, time], [4, data.length], [4, original]),
        data,
      );
    }),
    ...dropped === undefined
      ? []
      : [block(5, numbers([4, 1], [8, 0], [2, 5], [2, 8], [8, dropped], [4, 0]))],
  ]);
}

export const CAMERA = { ip: 0xC000_020A, port: 20202 };
export const HOST = { ip: 0xC000_0201, port: 50000 };
const CONTROL = { ...CAMERA, port: 3956 };
const CLIENT = { ...HOST, port: 40000 };

/** A conversation written by hand. A frame is 10 payload packets of 100 bytes, then trailer 11. */
export class Script {
  now = 0;
  extended = false;
  #writer = new PcapWriter();
  #pieces = [this.#writer.header()];
  #requestId = 0;

  get bytes() {
    return join(this.#pieces);
  }

  wait(ms) {
    this.now += ms;
    return this;
  }

  send(from, to, payload) {
    this.#pieces.push(...this.#writer.records(this.now += 0.02, from, to, payload));
    return this;
  }

  /** Each payload byte is the packet's id, unless `fill` says otherwise. */
  packets(
    block,
    ids,
    { status = 0, fill, height = 10, lastId = 11, ticks = this.now * 1000 } = {},
  ) {
    const geometry = { ...NO_GEOMETRY, pixelFormat: 0x01080001, width: 100, height: 10 };
    const leader = {
      ...geometry,
      payloadType: 1,
      ticksHigh: 0,
      ticksLow: ticks,
      dataSize: 0,
      parts: [],
    };
    for (const packetId of ids) {
      const format = packetId === 0 ? 1 : packetId === lastId ? 2 : 3;
      const body = status >= 0x8000 ? [] : [
        encodeLeader(leader),
        encodeTrailer(leader, height, 0),
        new Uint8Array(100).fill(fill ?? packetId),
      ][format - 1];
      const head = new Uint8Array(20);
      const header = Object.assign(new PacketHeader(), this.#id(block), {
        status,
        format,
        packetId,
      });
      this.send(CAMERA, HOST, join([head.subarray(0, header.write(head, 0)), body]));
    }
    return this;
  }

  /** A frame without the packets in `omitted`, then the pause until the next. */
  frame(block, omitted = []) {
    return this.packets(block, ids(0, 11).filter((id) => !omitted.includes(id))).wait(20);
  }

  frames(blocks) {
    for (const block of blocks) this.frame(block);
    return this;
  }

  request(block, first, last = first) {
    const out = new Uint8Array(28);
    const length = encodeResend(out, ++this.#requestId, { ...this.#id(block), first, last });
    return this.send(HOST, CONTROL, out.subarray(0, length));
  }

  /** A command, and its ack unless `reply` is null. */
  command(code, payload, reply = new Uint8Array(4), status = 0) {
    this.send(CLIENT, CONTROL, encodeCommand(code, ++this.#requestId, payload));
    return reply
      ? this.send(CONTROL, CLIENT, encodeAck(code + 1, this.#requestId, reply, status))
      : this;
  }

  #id(block) {
    const blockLow = Number(BigInt(block) & 0xFFFF_FFFFn);
    return { extended: this.extended, blockHigh: Number(BigInt(block) >> 32n), blockLow };
  }
}

export function ids(first, last) {
  return Array.from({ length: last - first + 1 }, (_, i) => first + i);
}

/** Complete, incomplete; missing, recovered, lost; requests. */
export function counts({ frames, packets, resendRequests }) {
  return [
    frames.complete,
    frames.incomplete,
    packets.missing,
    packets.recovered,
    packets.lost,
    resendRequests,
  ];
}

export function codes(report) {
  return report.findings.filter(({ severity }) => severity !== "info").map(({ code }) => code);
}
