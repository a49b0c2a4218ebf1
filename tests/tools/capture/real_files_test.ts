import assert from "node:assert/strict";
import { decode } from "npm:fast-png@8.0.0";
import { extractFrames } from "../../../tools/diagnosis/extract.ts";
import { diagnose } from "../../../tools/diagnosis/mod.ts";
import { codes } from "../../support/captures.ts";
import { hasSharedData, SHARED_DATA } from "../../support/shared.ts";

const ignore = !hasSharedData;
const CAUSES = {
  "random-loss.pcap.gz": ["random-loss"],
  "extended-ids.pcap.gz": ["random-loss"],
  "wrap-and-tail-loss.pcap.gz": ["burst-loss"],
  "reserve-exhausted.pcap.gz": ["resend-unavailable", "burst-loss"],
};

Deno.test("real captures give their known counts and causes", { ignore }, async () => {
  const expected = JSON.parse(Deno.readTextFileSync(`${SHARED_DATA}captures/expected.json`));
  for (const [name, want] of Object.entries(expected)) {
    const report = await diagnose(`${SHARED_DATA}captures/${name}`);
    const got = report.streams.map(({ frames, packets, resendRequests }) => ({
      frames: { total: frames.total, complete: frames.complete, incomplete: frames.incomplete },
      packets: { missing: packets.missing, recovered: packets.recovered, lost: packets.lost },
      resendRequests,
    }));
    assert.deepEqual(got, [want], name);
    assert.deepEqual(codes(report), CAUSES[name] ?? [], name);
  }
});

Deno.test("other programs' files give capinfos' counts, and no stream", { ignore }, async () => {
  const lines = Deno.readTextFileSync(`${SHARED_DATA}containers/packet-counts.tsv`).trim().split(
    "\n",
  );
  for (const [name, count] of lines.map((line) => line.split("\t"))) {
    const { records, streams, findings, capture } = await diagnose(
      `${SHARED_DATA}containers/${name}`,
    );
    assert.deepEqual(
      [records, streams, findings, capture.damage],
      [Number(count), [], [], null],
      name,
    );
  }
});

Deno.test(
  "frames from real captures are exact outside their marked holes",
  { ignore },
  async () => {
    for (const name of Object.keys(CAUSES)) {
      const frames = [];
      await extractFrames(`${SHARED_DATA}captures/${name}`, {
        wants: () => true,
        onFrame: (frame) => frames.push(frame),
        onProgress: () => false,
      });
      assert.equal(frames.length, 12);
      for (const { report, bytes, holes, state } of frames) {
        const { data, channels, width, height } = decode(bytes);
        assert.deepEqual([width, height, state === "whole"], [320, 240, report.lost === 0]);
        const wrong = data.findIndex((value, i) => {
          const at = Math.floor(i / channels);
          const inHole = holes.some(([from, until]) => at >= from && at < until);
          const pixel = (at % 320 + Math.floor(at / 320) + Number(report.blockId)) % 256;
          return value !== (inHole ? [255, 0, 255][i % 3] : pixel);
        });
        assert.equal(wrong, -1, `${name}, block ${report.blockId}`);
      }
    }
  },
);
