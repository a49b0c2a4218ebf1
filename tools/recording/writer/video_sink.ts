// Frames one after another, into a pipe or a .y4m file.

import { GigeError } from "../../../transport/common/errors.ts";
import { encodePng } from "../../output/image_file.ts";
import { explainWriteError } from "../../output/output_file.ts";
import { readerIsGone, writeAll } from "../../output/terminal.ts";
import { type Destination, STANDARD_OUTPUT } from "../destination.ts";
import { toRawVideo } from "../formats/raw_video.ts";
import { requireKnownImage } from "../formats/samples.ts";
import { toY4mFrame, y4mHeader } from "../formats/y4m.ts";
import type { FrameRecord } from "../frame_record.ts";
import { GrowingFile } from "./growing_file.ts";
import { type Item, SameShape, type Sink, type SinkContext } from "./sink.ts";

/** What ffmpeg itself assumes of a stream that states no rate. */
const USUAL_FRAME_RATE = 25;

const NON_BLOCKING = "Cannot write to standard output: it is a non-blocking pipe, and is full. " +
  'Make it blocking, or put "| cat" after the command.';

type Converter = (record: FrameRecord) => Uint8Array[];

function frameRateOf({ frameRate, note }: SinkContext): number {
  if (frameRate) return Math.max(0.001, Number(frameRate.toFixed(3)));
  note(`The camera states no frame rate, so the video is marked as ${USUAL_FRAME_RATE} fps.`);
  return USUAL_FRAME_RATE;
}

function ffmpegLine(path: string, options: string): string {
  return `ffmpeg arguments: ${options} -i ${/^[\w./-]+$/.test(path) ? path : JSON.stringify(path)}`;
}

function rawConverter(path: string, context: SinkContext): Converter {
  const shape = new SameShape("Raw video", context);
  return (record) => {
    const { image, payload, payloadType } = record;
    if (image.width === 0) {
      context.note(
        payloadType === "jpeg"
          ? ffmpegLine(path, `-f mjpeg -framerate ${frameRateOf(context)}`)
          : `These ${payloadType} frames hold no image, so their bytes are written as they are, ` +
            "and no ffmpeg arguments fit.",
      );
      return [payload];
    }
    shape.check(record);
    const { bytes, ffmpegOptions, remark } = toRawVideo(image);
    if (remark) context.note(remark);
    if (ffmpegOptions) {
      context.note(ffmpegLine(path, `${ffmpegOptions} -framerate ${frameRateOf(context)}`));
    }
    return [bytes];
  };
}

function y4mConverter(context: SinkContext): Converter {
  const shape = new SameShape("A Y4M video", context);
  const frameMark = new TextEncoder().encode("FRAME\n");
  let started = false;
  return (record) => {
    shape.check(record);
    requireKnownImage(record, "a Y4M video");
    const { colourSpace, bytes } = toY4mFrame(record.image);
    const header = started ? [] : [y4mHeader(record.image, colourSpace, frameRateOf(context))];
    started = true;
    return [...header, frameMark, bytes];
  };
}

function converterFor({ format, path }: Destination, context: SinkContext): Converter {
  if (format === "raw") return rawConverter(path, context);
  if (format === "y4m") return y4mConverter(context);
  if (format === "payload") return ({ payload }) => [payload];
  const shape = new SameShape("A stream of PNGs", context);
  return (record) => {
    shape.check(record);
    requireKnownImage(record, "a PNG");
    context.note(ffmpegLine(path, `-f image2pipe -framerate ${frameRateOf(context)}`));
    return [encodePng(record.image)];
  };
}

export function videoFileSink(destination: Destination, context: SinkContext): Sink {
  const convert = converterFor(destination, context);
  let file: GrowingFile | undefined;
  return {
    create(): void {
      file = new GrowingFile(destination.path, new Uint8Array(0), destination.force);
    },
    convert: (record): Item[] => [{ content: record.image, pieces: convert(record) }],
    write: ({ pieces }): void => pieces.forEach((piece) => file!.append(piece)),
    commit: (): void => file!.commit(),
    close: (): void => file?.close(),
  };
}

/** Opening a named pipe waits until it has a reader. */
export function pipeSink(destination: Destination, context: SinkContext): Sink {
  const { path } = destination;
  const convert = converterFor(destination, context);
  let namedPipe: Deno.FsFile | undefined;
  if (path !== STANDARD_OUTPUT) {
    context.note(`The grab starts once ${path} has a reader.`);
    try {
      namedPipe = Deno.openSync(path, { write: true });
    } catch (error) {
      throw explainWriteError(error, path);
    }
  }
  const pipe = namedPipe ?? Deno.stdout;
  return {
    convert: (record): Item[] => [{ content: record.image, pieces: convert(record) }],
    write({ pieces }): void {
      try {
        for (const piece of pieces) writeAll(pipe, piece);
      } catch (error) {
        // Deno does not tell how much it had written by then, so trying again would repeat bytes.
        if (error instanceof Deno.errors.WouldBlock) throw new GigeError("system", NON_BLOCKING);
        throw explainWriteError(error, namedPipe ? path : "to standard output");
      }
      if (readerIsGone(pipe)) throw new GigeError("closed", "The reader closed the pipe.");
    },
    close: (): void => namedPipe?.close(),
  };
}
