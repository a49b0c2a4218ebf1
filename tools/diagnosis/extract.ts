// Rebuilds a capture's frames as files.

import { linesSent, measurePayload } from "../../receiver/core/frame_size.ts";
import { canUnpack, type PackedImage, unpack } from "../../receiver/image/pixels.ts";
import { imageBytes, type Leader } from "../../transport/protocol/leader.ts";
import { PIXEL_FORMATS } from "../../transport/protocol/pixel_formats.ts";
import type { CaptureSources } from "../capture/reader.ts";
import { encodePng } from "../output/image_file.ts";
import { Analyzer } from "./analyzer.ts";
import { analyze } from "./diagnose.ts";
import type { ObservedFrame } from "./observed_frame.ts";
import type { FrameReport, Report } from "./report.ts";
import type { StreamProfile } from "./stream_profile.ts";

const MAX_FRAME_BYTES = 256 << 20;
const MAX_SPARSE_BYTES = 4 << 20;
const HOLE_COLOUR = [255, 0, 255];

export interface ExtractedFrame {
  report: FrameReport;
  /** Only a whole frame is exact. In a disputed one, packets or their sizes contradict each other. */
  state: "whole" | "incomplete" | "disputed";
  extension: "png" | "raw";
  bytes: Uint8Array;
  /** Byte ranges of the payload, from and until, that the capture does not hold. */
  holes: [number, number][];
}

interface ExtractOptions {
  /** The payload as sent, with zeros in the holes, in place of a PNG. */
  raw?: boolean;
  wants(frame: FrameReport): boolean;
  /** `frame` is undefined if the capture holds none of its data in a form that can be placed. */
  onFrame(frame: ExtractedFrame | undefined): void;
  /** Returning true ends the reading. */
  onProgress(bytesRead: number): boolean;
}

interface Payload {
  data: Uint8Array;
  /** Data bytes in a full packet. */
  step: number;
  holes: [number, number][];
}

function assemble(frame: ObservedFrame, shape: StreamProfile, due: number): Payload | undefined {
  if (!frame.data) return undefined;
  const lastId = shape.lastIdOf(frame) - 1;
  const pieces = [...frame.data].filter(([id]) => id <= lastId).sort(([a], [b]) => a - b);
  // A camera may fill its packets less than their size allows, so the step is taken from them.
  const step = pieces[0]?.[0] < lastId ? pieces[0][1].length : shape.dataPerPacket;
  const tail = frame.data.get(lastId);
  const sent = (lastId - 1) * step + (tail?.length ?? step);
  const size = due > 0 && (!tail || due > sent) ? due : sent;
  if (!(size > 0 && size <= MAX_FRAME_BYTES)) return undefined;
  // One damaged header must not make a huge image out of a few packets.
  if (size > Math.max(MAX_SPARSE_BYTES, 100 * pieces.length * step)) return undefined;
  const data = new Uint8Array(size);
  const holes: [number, number][] = [];
  let filled = 0;
  for (const [id, { bytes, length }] of pieces) {
    const at = (id - 1) * step;
    if (at >= size || id < lastId && length !== step) continue;
    if (at > filled) holes.push([filled, at]);
    data.set(bytes.subarray(0, size - at), at);
    filled = Math.min(size, at + bytes.length);
  }
  if (filled < size) holes.push([filled, size]);
  return filled > 0 ? { data, step, holes } : undefined;
}

/** An 8-bit colour image in which every pixel that depends on a missing byte is magenta. */
function withHolesMarked(image: PackedImage, holes: [number, number][]): PackedImage {
  const { width, height, channels, bitDepth, data: low } = unpack(image);
  const filled = image.data.slice();
  for (const [from, until] of holes) filled.fill(0xFF, from, until);
  const high = unpack({ ...image, data: filled }).data;
  const data = new Uint8Array(width * height * 3);
  for (let pixel = 0; pixel < width * height; pixel++) {
    let isHole = false;
    for (let c = 0; c < 3; c++) {
      const at = pixel * channels + (channels > 1 ? c : 0);
      isHole ||= low[at] !== high[at];
      data[3 * pixel + c] = low[at] >> Math.max(0, bitDepth - 8);
    }
    if (isHole) data.set(HOLE_COLOUR, 3 * pixel);
  }
  return { data, width, height, pixelFormat: PIXEL_FORMATS.get("RGB8")! };
}

/** The leader, with the height that the trailer says was really sent. */
function geometryOf(frame: ObservedFrame, shape: StreamProfile): Leader | undefined {
  const leader = frame.leader ?? shape.leader;
  if (!leader) return undefined;
  return { ...leader, height: linesSent(leader.height, frame.trailer?.height) };
}

function rebuild(
  report: FrameReport,
  frame: ObservedFrame,
  shape: StreamProfile,
  raw: boolean,
): ExtractedFrame | undefined {
  const leader = geometryOf(frame, shape);
  // Other payloads announce only an upper bound.
  const due = leader ? imageBytes(leader) : 0;
  const payload = assemble(frame, shape, due);
  if (!payload) return undefined;
  const { holes, step } = payload;
  // The receiver's own rules say where the data ends, and whether the sizes agree.
  const received = {
    bytes: payload.data,
    end: payload.data.length,
    stride: step,
    overflowed: false,
  };
  const layout = leader && measurePayload(frame.leader ?? leader, frame.trailer, received);
  const data = payload.data.subarray(0, layout?.size);
  const intact = report.status === "complete" && holes.length === 0 && frame.leader !== undefined;
  const state = !intact
    ? "incomplete"
    : frame.conflicts > 0 || layout?.fault
    ? "disputed"
    : "whole";
  const drawable = leader && leader.width * leader.height > 0 && canUnpack(leader.pixelFormat) &&
    due <= data.length;
  if (raw || !drawable) return { report, state, extension: "raw", bytes: data, holes };
  const image = { ...leader, data };
  const bytes = encodePng(holes.length > 0 ? withHolesMarked(image, holes) : image);
  return { report, state, extension: "png", bytes, holes };
}

export function extractFrames(source: CaptureSources, options: ExtractOptions): Promise<Report> {
  const analyzer = new Analyzer({
    keepData: true,
    onFrame(report, frame, { shape }): void {
      if (report.status === "skipped" || !options.wants(report)) return;
      options.onFrame(rebuild(report, frame, shape, options.raw ?? false));
    },
  });
  return analyze(source, analyzer, options.onProgress);
}
