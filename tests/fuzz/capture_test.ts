import assert from "node:assert/strict";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { extractFrames } from "../../tools/diagnosis/extract.ts";
import { diagnose } from "../../tools/diagnosis/mod.ts";
import { reportPage } from "../../tools/diagnosis/views/page.ts";
import { Plots } from "../../tools/diagnosis/views/plot_data.ts";
import { summaryLines } from "../../tools/diagnosis/views/summary.ts";
import { FIXTURES } from "../../tools/dev/fixtures/fixtures.ts";
import { record } from "../../tools/dev/fixtures/recorder.ts";
import { fixture, parsePcap, Script, toPcap, toPcapng } from "../support/captures.ts";
import { fuzz, mutate } from "../support/fuzz.ts";

const SAMPLES = await Promise.all([
  ...Object.keys(FIXTURES).filter((name) => !name.startsWith("figure")).map(fixture),
  record({ ...FIXTURES["random-loss"], pcap: { mtu: 148 } }).bytes,
].map(parsePcap));

/** Damage inside packets, where most of it reaches the analysis and not only the reader. */
function damagedRecords(random) {
  const rate = random.next() ** 2 / 2;
  const records = SAMPLES[random.below(SAMPLES.length)].slice(
    random.below(2) * random.below(30),
    120,
  );
  return records.filter(() => !random.chance(rate / 2)).map((record, i) => {
    if (!random.chance(rate)) return record;
    const data = record.data.slice();
    const kind = random.below(8);
    if (kind === 0) return { ...record, data: mutate(random, data) };
    if (kind === 1) {
      return { ...record, us: record.us + BigInt(random.below(2 ** random.below(50))) };
    }
    if (kind === 2) return records[random.below(i + 1)];
    data[42 + random.below(random.chance(0.5) ? 8 : 44)] = random.below(
      random.chance(0.5) ? 8 : 256,
    );
    return { ...record, data };
  });
}

async function survives(random, bytes) {
  if (random.chance(0.3)) bytes = mutate(random, bytes);
  if (random.chance(0.05)) {
    bytes = mutate(random, (random.chance(0.5) ? gzipSync : zstdCompressSync)(bytes));
  }
  const plots = new Plots();
  const report = await diagnose(bytes, { onFrame: (frame) => plots.add(frame) })
    .catch((error) => assert.equal(error.code, "bad-input", error.stack));
  if (!report) return;
  JSON.stringify(report, (key, value) => {
    if (typeof value === "number") assert.ok(Number.isFinite(value), key);
    return value;
  });
  for (const { packets } of report.streams) {
    const { expected, missing, recovered, lost, reordered } = packets;
    assert.ok(expected >= missing && recovered >= reordered && reordered >= 0 && lost >= 0);
    if (lost > 0) assert.ok(report.findings.some(({ severity }) => severity !== "info"));
  }
  const text = summaryLines("x", report, true).join("\n") + reportPage("x", report, plots);
  assert.doesNotMatch(text, /NaN|undefined|Infinity/);
  if (!random.chance(0.1)) return;
  await extractFrames(bytes, { wants: () => true, onFrame() {}, onProgress: () => false });
}

Deno.test("fuzz pcap", () =>
  fuzz(300, (random) => {
    const options = { little: random.chance(0.5), nano: random.chance(0.5) };
    return survives(random, toPcap(damagedRecords(random), options));
  }));

Deno.test("fuzz pcapng", () =>
  fuzz(300, (random) => {
    const resolution = random.chance(0.8) ? 6 : random.below(256);
    const options = {
      little: random.chance(0.5),
      resolution,
      dropped: random.below(9),
      custom: true,
    };
    return survives(random, toPcapng(damagedRecords(random), options));
  }));

Deno.test("a leader that claims a huge image does not make one out of ten packets", async () => {
  const sizes = [];
  for (const [width, height] of [[100, 20], [16_000, 16_000]]) {
    const records = await parsePcap(new Script().frame(1).bytes);
    const [leader, trailer] = [records[0], records[11]].map(({ data }) =>
      new DataView(data.buffer)
    );
    const body = 14 + 28 + 8;
    leader.setUint32(body + 16, width);
    leader.setUint32(body + 20, height);
    trailer.setUint32(body + 4, height);
    await extractFrames(toPcap(records), {
      raw: true,
      wants: () => true,
      onFrame: (frame) => sizes.push(frame?.bytes.length),
      onProgress: () => false,
    });
  }
  assert.deepEqual(sizes, [2000, undefined]);
});

Deno.test("a clock that is set from 1970 in mid-frame leaves the page readable", async () => {
  const records = (await parsePcap(new Script().frame(1).bytes))
    .map((record, i) => ({ ...record, us: BigInt(i) + (i < 5 ? 0n : 1_700_000_000_000_000n) }));
  const plots = new Plots();
  const report = await diagnose(toPcap(records), { onFrame: (frame) => plots.add(frame) });
  const page = reportPage("x", report, plots);
  assert.match(page, /Rate over time/);
  assert.doesNotMatch(page, /NaN/);
});
