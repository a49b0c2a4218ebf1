import type { Frame } from "../../mod.ts";
import { canUnpack, type PackedImage } from "../../receiver/image/pixels.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { encodePng } from "../output/image_file.ts";
import { makeFolder, writeOutput } from "../output/output_file.ts";

export interface SaveOptions {
  out: string;
  format: "png" | "raw";
  force?: boolean;
}

/** Writes whole frames into a folder: as PNG where they hold an image it knows, otherwise raw. */
export class FrameSaver {
  saved = 0;
  readonly #options: SaveOptions;

  constructor(options: SaveOptions) {
    this.#options = options;
    makeFolder(options.out);
    const older = options.force
      ? undefined
      : [...Deno.readDirSync(options.out)].find(({ name }) => /^frame-\d{6,}-block-/.test(name));
    if (older) {
      throw new GigeError(
        "system",
        `${options.out} already holds frames, such as ${older.name}. Choose another folder, or ` +
          "pass --force to overwrite them.",
      );
    }
  }

  /** `number` counts from 1. */
  async save(frame: Frame, number: number): Promise<void> {
    const { out, format, force } = this.#options;
    const stem = `${out}/frame-${String(number).padStart(6, "0")}-block-${frame.blockId}`;
    const write = (name: string, data: Uint8Array, image: PackedImage | undefined): void => {
      if (format === "png" && image && image.width > 0 && canUnpack(image.pixelFormat)) {
        writeOutput(`${name}.png`, encodePng(image), force);
      } else writeOutput(`${name}.raw`, data, force);
    };
    const { parts } = frame;
    if (parts.length === 0) write(stem, frame.data, await frame.image());
    parts.forEach((part, index) => write(`${stem}-part-${index}`, part.data, part));
    this.saved++;
  }
}
