// The vectors are whole UDP payloads that Wireshark decodes as described.

import assert from "node:assert/strict";
import { words } from "../../../transport/common/bytes.ts";
import * as gvcp from "../../../transport/protocol/gvcp.ts";
import { blockDistance, PacketHeader, stepBlock } from "../../../transport/protocol/gvsp.ts";
import {
  decodeLeader,
  decodeTrailer,
  encodeLeader,
  imageBytes,
} from "../../../transport/protocol/leader.ts";
import { udpChecksumHolds } from "../../../transport/sockets/linux/ring_socket.ts";
import { fromHex } from "../../support/script.ts";

Deno.test("commands and acks", () => {
  const { Command, encodeCommand } = gvcp;
  assert.deepEqual(
    encodeCommand(Command.discovery, 1, undefined, 0x11),
    fromHex("42110002 00000001"),
  );
  assert.deepEqual(
    encodeCommand(Command.writeRegister, 2, words(0xA00, 2)),
    fromHex("42010082 00080002 00000a00 00000002"),
  );
  assert.deepEqual(gvcp.decodeAck(fromHex("00000081 00040003 00000002")), {
    code: 0x81,
    status: 0,
    requestId: 3,
    payload: words(2),
  });
  assert.deepEqual([0, 1, 0xFFFF].map(gvcp.nextRequestId), [1, 2, 1]);
});

Deno.test("resend requests in both id forms", () => {
  for (
    const [id, extended, blockHigh, blockLow, text] of [
      [6, false, 0, 0x1234, "42000040 000c0006 00001234 00000005 00000007"],
      [7, true, 1, 2, "42100040 00140007 00000000 00000005 00000007 00000001 00000002"],
    ]
  ) {
    const request = { extended, blockHigh, blockLow, first: 5, last: 7 };
    const out = new Uint8Array(gvcp.MAX_RESEND_BYTES);
    assert.deepEqual(out.slice(0, gvcp.encodeResend(out, id, request)), fromHex(text));
    assert.deepEqual(gvcp.decodeResend(gvcp.decodeCommand(fromHex(text))), request);
  }
});

Deno.test("events, standard and extended", () => {
  const events = (text) =>
    gvcp.decodeEvents(gvcp.decodeCommand(fromHex(text)))
      .map(({ id, blockId, ticks, data }) => [id, blockId, ticks, [...data]]);
  assert.deepEqual(events("420100c0 00100008 00009001 00001234 00000000 000003e8"), [
    [0x9001, 0x1234n, 1000n, []],
  ]);
  assert.deepEqual(
    events("421100c2 001c0009 001c9002 00000000 00000001 00000002 00000000 00000005 01020304"),
    [[0x9002, 0x100000002n, 5n, [1, 2, 3, 4]]],
  );
});

Deno.test("stream headers read and write back", () => {
  for (
    const [text, fields] of [
      ["800c1234 03000005", [0x800C, false, false, 3, 0, 0x1234, 5]],
      ["01000001 83000000 00000001 00000002 00000005", [0x100, true, true, 3, 1, 2, 5]],
    ]
  ) {
    const bytes = fromHex(text);
    const h = new PacketHeader();
    assert.ok(
      h.read(bytes, 0, bytes.length) && !new PacketHeader().read(bytes, 0, bytes.length - 1),
    );
    assert.deepEqual([
      h.status,
      h.extended,
      h.resent,
      h.format,
      h.blockHigh,
      h.blockLow,
      h.packetId,
    ], fields);
    const out = new Uint8Array(bytes.length);
    h.write(out, 0);
    assert.deepEqual(out, bytes);
  }
});

Deno.test("an image's leader and trailer", () => {
  const body = fromHex(
    "00000001 00000000 000003e8 01080001 00000004 00000002 00000000 00000000 00000000",
  );
  const leader = decodeLeader(body, 0, body.length);
  assert.deepEqual([leader.ticksLow, leader.width, leader.height, imageBytes(leader)], [
    1000,
    4,
    2,
    8,
  ]);
  assert.deepEqual(encodeLeader(leader), body);
  assert.equal(decodeTrailer(fromHex("00000001 00000002"), 0, 8).height, 2);
});

Deno.test("block ids skip 0 in both directions", () => {
  const id = (blockLow) => ({ extended: false, blockHigh: 0, blockLow });
  assert.deepEqual([blockDistance(id(65535), id(1)), blockDistance(id(2), id(65534))], [1, -3]);
  assert.deepEqual([stepBlock(id(65535), 1), stepBlock(id(1), -1)], [id(1), id(65535)]);
});

Deno.test("the ring's UDP checksum notices any changed byte", () => {
  // 127.0.0.1:1024 to 127.0.0.1:2048, "abc".
  const datagram = fromHex("4500001f 00000000 40110000 7f000001 7f000001 04000800 000b3173 616263");
  assert.ok(udpChecksumHolds(datagram, 0, 20, 11));
  for (let at = 12; at < datagram.length; at++) {
    assert.ok(!udpChecksumHolds(datagram.with(at, datagram[at] ^ 4), 0, 20, 11));
  }
});
