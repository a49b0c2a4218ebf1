// The manual's moving gradient: pixel = (column + row + counter) mod 256, or mod 4096 above 8 bits.

import { bitsPerPixel } from "../../transport/protocol/leader.ts";
import { pixelFormatName } from "../../transport/protocol/pixel_formats.ts";

export const TEST_IMAGE_FORMATS = [
  "Mono8",
  "Mono12",
  "Mono16",
  "Mono12Packed",
  "Mono12p",
  "BayerRG8",
  "RGB8",
  "YUV422_8",
] as const;

export interface ImageSize {
  width: number;
  height: number;
  pixelFormat: number;
}

/** Each frame is the one before, moved up a row, so all are views into one tall image. */
export class TestImage {
  readonly #size: ImageSize;
  readonly #period: number;
  readonly #lineBytes: number;
  readonly #tall: Uint8Array | undefined;

  constructor(size: ImageSize) {
    this.#size = size;
    this.#period = /^Mono1/.test(pixelFormatName(size.pixelFormat)) ? 4096 : 256;
    this.#lineBytes = size.width * bitsPerPixel(size.pixelFormat) / 8;
    if (Number.isInteger(this.#lineBytes)) this.#tall = this.#render(size.height + this.#period, 0);
  }

  frame(counter: number): Uint8Array {
    const row = counter % this.#period;
    const { height } = this.#size;
    return this.#tall?.subarray(row * this.#lineBytes, (row + height) * this.#lineBytes) ??
      this.#render(height, row);
  }

  #render(rows: number, counter: number): Uint8Array {
    const { width, pixelFormat } = this.#size;
    const out = new Uint8Array(Math.ceil(rows * this.#lineBytes));
    const put = pixelWriter(pixelFormatName(pixelFormat), out);
    const fresh = Number.isInteger(this.#lineBytes) ? this.#period : rows;
    for (let y = 0; y < fresh; y++) {
      for (let x = 0; x < width; x++) put(y * width + x, (x + y + counter) % this.#period);
    }
    for (let y = fresh; y < rows; y += fresh) {
      out.copyWithin(y * this.#lineBytes, 0, fresh * this.#lineBytes);
    }
    return out;
  }
}

function pixelWriter(format: string, out: Uint8Array): (index: number, value: number) => void {
  switch (format) {
    case "Mono12":
    case "Mono16":
      return (index, value) => {
        out[2 * index] = value;
        out[2 * index + 1] = value >> 8;
      };
    case "Mono12Packed":
    case "Mono12p":
      return (index, value) => {
        const at = (index >> 1) * 3;
        const lowFirst = format === "Mono12p" && index % 2 === 0;
        out[at + index % 2 * 2] = lowFirst ? value : value >> 4;
        out[at + 1] |= lowFirst ? value >> 8 : (value & 15) << index % 2 * 4;
      };
    case "RGB8":
      return (index, value) => out.fill(value, 3 * index, 3 * index + 3);
    case "YUV422_8":
      return (index, value) => {
        out[2 * index] = value;
        out[2 * index + 1] = 128;
      };
    default:
      return (index, value) => out[index] = value;
  }
}
