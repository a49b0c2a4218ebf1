import assert from "node:assert/strict";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { diagnose } from "../../../tools/diagnosis/mod.ts";
import { FIXTURES } from "../../../tools/dev/fixtures/fixtures.ts";
import { record } from "../../../tools/dev/fixtures/recorder.ts";
import {
  codes,
  counts,
  fixture,
  join,
  parsePcap,
  toPcap,
  toPcapng,
} from "../../support/captures.ts";

const bytes = fixture("random-loss");
const records = await parsePcap(bytes);
const plain = await diagnose(bytes);

function relinked(linkType, header) {
  const swap = ({ us, data }) => ({ us, data: join([header, data.subarray(14)]) });
  return toPcap(records.map(swap), { linkType });
}

const zeros = (length) => new Array(length).fill(0);
const VARIANTS = {
  "big-endian nanosecond pcap": toPcap(records, { little: false, nano: true }),
  "pcapng": toPcapng(records),
  "pcapng in two sections, each with its own byte order and clock": join([
    toPcapng(records.slice(0, 90), { little: false, resolution: 9 }),
    toPcapng(records.slice(90), { resolution: 0x80 | 32 }),
  ]),
  "gzip in two members": join([gzipSync(bytes.subarray(0, 9999)), gzipSync(bytes.subarray(9999))]),
  "zstd": zstdCompressSync(bytes),
  "zstd in two frames": join(
    [bytes.subarray(0, 9999), bytes.subarray(9999)].map((part) => zstdCompressSync(part)),
  ),
  "stacked VLAN tags": relinked(1, [...zeros(12), 0x88, 0xA8, 0, 1, 0x81, 0, 0, 2, 8, 0]),
  "Linux cooked v1": relinked(113, [...zeros(14), 8, 0]),
  "Linux cooked v2": relinked(276, [8, ...zeros(19)]),
  "raw IP": relinked(101, []),
  "BSD loopback": relinked(0, [2, 0, 0, 0]),
  "a trailing checksum": toPcap(
    records.map(({ us, data }) => ({ us, data: join([data, [1, 2, 3, 4]]) })),
  ),
};

for (const [name, variant] of Object.entries(VARIANTS)) {
  Deno.test(`the report is the same from ${name}`, async () => {
    const { streams, findings, notes, capture } = await diagnose(variant);
    assert.deepEqual({ streams, findings, notes }, {
      streams: plain.streams,
      findings: plain.findings,
      notes: [],
    });
    assert.match(capture.startTime, /^2024-01-01T00:00:00/);
  });
}

Deno.test("input may come in pieces of any size", async () => {
  for (const variant of [bytes, toPcapng(records), gzipSync(bytes)]) {
    const pieces = async function* () {
      for (let at = 0, size = 1; at < variant.length; at += size, size = size % 97 + 1) {
        yield variant.subarray(at, at + size);
      }
    };
    assert.deepEqual((await diagnose(pieces())).streams, plain.streams);
  }
});

Deno.test("headers suffice", async () => {
  for (const snap of [62, 96]) {
    const report = await diagnose(
      toPcap(records.map((r) => ({ ...r, data: r.data.subarray(0, snap) }))),
    );
    assert.deepEqual(counts(report.streams[0]), counts(plain.streams[0]));
    assert.deepEqual([report.streams[0].payloadBytes, report.streams[0].packetSize], [3072, 228]);
    assert.deepEqual(codes(report), ["random-loss"]);
  }
  const cut = await diagnose(toPcap(records.map((r) => ({ ...r, data: r.data.subarray(0, 42) }))));
  assert.match(cut.notes[0], /snap length/);
});

Deno.test("packets recorded twice count once", async () => {
  const report = await diagnose(toPcap(records.flatMap((r) => [r, { ...r, us: r.us + 3n }])));
  assert.deepEqual(report.streams, plain.streams);
  assert.equal(report.records, 2 * plain.records);
  assert.match(report.notes[0], /recorded twice/);
});

Deno.test("fragments are put together, in either order, and point to the MTU", async () => {
  const fragmented = await parsePcap(
    record({ ...FIXTURES["random-loss"], pcap: { mtu: 148 } }).bytes,
  );
  const swapped = fragmented.toSorted((a, b) =>
    Number(a.us - b.us) || a.data[19] === b.data[19] && b.data[21] - a.data[21] || 0
  );
  for (const order of [fragmented, swapped]) {
    const report = await diagnose(toPcap(order));
    assert.deepEqual(counts(report.streams[0]), counts(plain.streams[0]));
    assert.deepEqual(codes(report), ["mtu-mismatch", "random-loss"]);
    assert.match(report.findings[0].next, /GevSCPSPacketSize=148/);
  }
});

Deno.test("a file that is cut off gives what is there, and says so", async () => {
  const clean = fixture("clean");
  for (const whole of [clean, toPcapng(await parsePcap(clean)), gzipSync(clean)]) {
    const report = await diagnose(whole.subarray(0, Math.floor(whole.length * 0.7)));
    assert.ok(report.streams[0].frames.complete >= 3);
    assert.deepEqual([report.streams[0].packets.lost, report.findings], [0, []]);
    assert.match(report.notes[0], /cut off/);
  }
});

Deno.test("damage ends the reading at once, with a note", async () => {
  const huge = join([bytes, [...zeros(8), 0, 0, 0, 0x70, ...zeros(40)]]);
  const checksum = gzipSync(bytes);
  checksum[checksum.length - 6] ^= 1;
  const report = await diagnose(huge);
  assert.deepEqual(report.streams, plain.streams);
  assert.match(report.notes[0], /limit is 16777216/);
  await diagnose(checksum).then(
    ({ notes }) => assert.match(notes[0], /gzip data is cut off or damaged/),
    ({ message }) => assert.match(message, /gzip data is cut off or damaged/),
  );
});

Deno.test("what is no capture is refused in one line", async () => {
  const text = new TextEncoder().encode("just some text, of a fair length");
  for (const input of [text, new Uint8Array(0), bytes.subarray(0, 10), gzipSync(text), "/"]) {
    await assert.rejects(diagnose(input), { code: "bad-input", message: /^[^\n]+ Give a [^\n]+$/ });
  }
});

Deno.test("packet numbers count the blocks that Wireshark numbers", async () => {
  const report = await diagnose(toPcapng(records, { custom: true }));
  assert.equal(report.records, plain.records);
  assert.deepEqual(
    report.findings[0].packetNumbers,
    plain.findings[0].packetNumbers.map((n) => n + 1),
  );
});

Deno.test("a drop counter turns unrequested holes into a capture drop", async () => {
  const unasked = await parsePcap(fixture("no-resend"));
  assert.deepEqual(codes(await diagnose(toPcapng(unasked, { dropped: 9 }))), ["capture-drop"]);
  assert.equal(codes(await diagnose(toPcapng(unasked, { dropped: 0 })))[0], "no-resend");
});
