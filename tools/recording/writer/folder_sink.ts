// Outputs with a file for each frame: a folder, and a single picture.

import { canUnpack } from "../../../receiver/image/pixels.ts";
import { GigeError } from "../../../transport/common/errors.ts";
import { encodePng } from "../../output/image_file.ts";
import { makeFolder, writeOutput } from "../../output/output_file.ts";
import type { Destination } from "../destination.ts";
import type { Content, FrameRecord } from "../frame_record.ts";
import { requireKnownImage } from "../formats/samples.ts";
import { type Item, SameShape, type Sink, type SinkContext } from "./sink.ts";

/** Writes a frame as PNG if that is asked for and it holds an image that we know, otherwise raw. */
export class FolderSink implements Sink {
  readonly #destination: Destination;

  constructor(destination: Destination) {
    const { path, force } = this.#destination = destination;
    makeFolder(path);
    const older = force
      ? undefined
      : [...Deno.readDirSync(path)].find(({ name }) => /^frame-\d{6,}-block-/.test(name));
    if (older) {
      throw new GigeError(
        "system",
        `${path} already holds frames, such as ${older.name}. Choose another folder, or ` +
          "pass --force to overwrite them.",
      );
    }
  }

  convert({ number, blockId, payload, image, parts }: FrameRecord): Item[] {
    const name = `frame-${String(number).padStart(6, "0")}-block-${blockId}`;
    const stem = `${this.#destination.path}/${name}`;
    if (parts.length === 0) return [this.#item(stem, image, payload)];
    return parts.map((content, part) => ({
      ...this.#item(`${stem}-part-${part}`, content, content.data),
      part,
    }));
  }

  write({ path, pieces }: Item): void {
    writeOutput(path!, pieces, this.#destination.force);
  }

  #item(stem: string, content: Content, raw: Uint8Array): Item {
    return this.#destination.format === "png" && content.width > 0 && canUnpack(content.pixelFormat)
      ? { content, path: `${stem}.png`, pieces: [encodePng(content)] }
      : { content, path: `${stem}.raw`, pieces: [raw] };
  }
}

export function pictureSink({ path, force }: Destination, context: SinkContext): Sink {
  const shape = new SameShape("A PNG", context);
  return {
    convert(record: FrameRecord): Item[] {
      shape.check(record);
      requireKnownImage(record, "a PNG");
      return [{ content: record.image, path, pieces: [encodePng(record.image)] }];
    },
    write: ({ pieces }: Item): void => writeOutput(path, pieces, force),
  };
}
