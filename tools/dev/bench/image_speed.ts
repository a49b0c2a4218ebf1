// PNG encoding and demosaicing of a full HD image, beside those of another checkout.

import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { demosaic, type PackedImage, unpack } from "../../../receiver/image/pixels.ts";
import { GigeError } from "../../../transport/common/errors.ts";
import { bitsPerPixel } from "../../../transport/protocol/leader.ts";
import { PIXEL_FORMATS } from "../../../transport/protocol/pixel_formats.ts";
import { encodePng } from "../../output/image_file.ts";
import { median } from "../../output/statistics.ts";
import { print, table } from "../../output/terminal.ts";
import { Random } from "../../simulator/random.ts";

const [WIDTH, HEIGHT] = [1920, 1080];

interface Code {
  demosaic: typeof demosaic;
  encodePng: typeof encodePng;
}

/** Smooth shapes with noise of `noise` times the full scale, as a sensor gives. */
function scene(format: string, noise: number): PackedImage {
  const pixelFormat = PIXEL_FORMATS.get(format)!;
  const white = format.endsWith("12") ? 4095 : 255;
  const channels = white === 255 ? bitsPerPixel(pixelFormat) / 8 : 1;
  const samples = new (white === 255 ? Uint8Array : Uint16Array)(WIDTH * HEIGHT * channels);
  const random = new Random(1);
  for (let i = 0; i < samples.length; i++) {
    const x = i / channels % WIDTH, y = i / channels / WIDTH;
    const light = 0.5 + 0.3 * Math.sin(x / 90 + i % channels) * Math.cos(y / 70);
    samples[i] = white * (light + noise * (random.next() + random.next() - 1));
  }
  return { data: new Uint8Array(samples.buffer), width: WIDTH, height: HEIGHT, pixelFormat };
}

async function codeIn(checkout: string): Promise<Code> {
  const load = (path: string): Promise<Code> =>
    import(pathToFileURL(resolve(checkout, path)).href).catch(() => {
      throw new GigeError("bad-parameter", `${checkout} has no ${path}. Name a checkout.`);
    });
  // Version 0.1.0 has the encoder in another folder.
  const png = await load("tools/output/image_file.ts").catch(() => load("tools/image_file.ts"));
  return { ...await load("mod.ts"), ...png };
}

/** The codes take turns. `work` returns the bytes that it made. */
function compare(
  name: string,
  runs: number,
  codes: Code[],
  work: (code: Code) => number,
): string[] {
  const bytes = codes.map(work);
  const times = codes.map((): number[] => []);
  for (let run = 0; run < 3 * runs; run++) {
    codes.forEach((code, index) => {
      const startedAt = performance.now();
      work(code);
      times[index].push(performance.now() - startedAt);
    });
  }
  const ms = times.map(median);
  const cells = ms.flatMap((time, index) => [time.toFixed(1), (bytes[index] / 1e6).toFixed(2)]);
  return [name, ...cells, ...ms.slice(1).map((other) => (other / ms[0]).toFixed(1))];
}

/** `checkout` is the folder of another version, which is then measured in the same run. */
export async function imageSpeed(runs: number, checkout?: string): Promise<void> {
  const codes = [{ demosaic, encodePng }, ...checkout ? [await codeIn(checkout)] : []];
  const rows = [["", "ms", "MB", ...checkout ? ["other ms", "other MB", "times faster"] : []]];
  for (
    const [format, noise] of [["Mono8", 0.02], ["Mono8", 0.2], ["Mono12", 0.02], [
      "RGB8",
      0.02,
    ]] as const
  ) {
    const image = scene(format, noise);
    const name = `PNG, ${format}, ${100 * noise} % noise`;
    rows.push(compare(name, runs, codes, (code) => code.encodePng(image).length));
  }
  for (const format of ["BayerRG8", "BayerRG12"]) {
    const pixels = unpack(scene(format, 0.02));
    const name = `demosaic, ${format}`;
    rows.push(compare(name, runs, codes, (code) => code.demosaic(pixels).data.byteLength));
  }
  print(...table(rows));
}
