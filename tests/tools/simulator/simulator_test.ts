import assert from "node:assert/strict";
import { unpack } from "../../../mod.ts";
import { PIXEL_FORMATS } from "../../../transport/protocol/pixel_formats.ts";
import { Emulator } from "../../../tools/simulator/mod.ts";
import { BandwidthReserve } from "../../../tools/simulator/reserve.ts";
import { simulate } from "../../../tools/simulator/simulation.ts";
import { TEST_IMAGE_FORMATS, TestImage } from "../../../tools/simulator/test_image.ts";
import { DRIVERS } from "../../support/script.ts";

Deno.test("the bandwidth reserve follows the manual's nine periods", () => {
  const reserve = new BandwidthReserve(5, 3);
  const periods = [0, 7, 4, 10, 20, 1, 0, 0, 1].map((needed) => {
    const refused = Array.from({ length: needed }).filter(() => !reserve.take()).length;
    reserve.endPeriod();
    return [reserve.pool, refused];
  });
  assert.deepEqual(periods.map(([pool]) => pool), [15, 13, 14, 9, 0, 4, 9, 14, 15]);
  assert.deepEqual(periods.map(([, refused]) => refused), [0, 0, 0, 0, 6, 0, 0, 0, 0]);
});

Deno.test("the test image is the moving gradient in every format, at odd widths too", () => {
  for (const name of TEST_IMAGE_FORMATS) {
    for (const width of name.startsWith("YUV") ? [6] : [6, 7]) {
      const size = { width, height: 4, pixelFormat: PIXEL_FORMATS.get(name) };
      const { data, channels, bitDepth } = unpack({
        ...size,
        data: new TestImage(size).frame(4090),
      });
      for (let i = 0; i < width * 4; i++) {
        const expected = (i % width + Math.floor(i / width) + 4090) % (bitDepth > 8 ? 4096 : 256);
        assert.equal(data[i * channels], expected, `${name}, width ${width}, pixel ${i}`);
      }
    }
  }
});

Deno.test("a full HD frame takes 17.4 ms at gigabit pace, and longer with a delay", () => {
  const duration = (packetDelayTicks) => {
    let ms;
    const camera = { width: 1920, height: 1080, frames: 1, packetDelayTicks };
    simulate({ camera, onFrame: ({ at, block }) => ms = at - block.startedAt });
    return ms.toFixed(1);
  };
  assert.deepEqual([duration(0), duration(1538)], ["17.4", "34.9"]);
});

Deno.test("the link loses what it is told to, and the same packets under every driver", () => {
  const link = { seed: 5, loss: 0.01, burstLoss: 0.02, burstLength: 10 };
  const lost = DRIVERS.map((driver) =>
    simulate({ camera: { frames: 300 }, link, resend: { driver }, pixels: false }).link.tally
      .firstPassLost
  );
  assert.equal(new Set(lost).size, 1);
  assert.ok(Math.abs(lost[0] / (300 * 212) - 0.03) < 0.006, `${lost[0]}`);
});

Deno.test("a misspelt option is refused, and does not test a clean link", async () => {
  const camera = { frames: 1 };
  const mistakes = [
    [{ camera, link: { los: 0.1 } }, /link option "los". Did you mean loss/],
    [{ camera, links: { loss: 0.1 } }, /option "links". Did you mean link/],
    [{ camera: { ...camera, widht: 8 } }, /camera option "widht"/],
    [{ camera: { ...camera, quirks: { noResends: true } } }, /quirk "noResends"/],
    [{ camera: { ...camera, reserve: { resends: 1, saved: 1 } } }, /Choose from resends, acc/],
  ];
  for (const [options, message] of mistakes) {
    assert.throws(() => simulate(options), { code: "bad-parameter", message });
    await assert.rejects(Emulator.start(options), { code: "bad-parameter", message });
  }
  assert.throws(() => simulate({ camera, resend: { drivers: "filter" } }), /resend option/);
  await using emulator = await Emulator.start({ link: { requestLoss: 0.1 } });
  await assert.rejects(emulator.setLink({ los: 0.1 }), /Did you mean loss/);
});
