// The CSV table beside a recording: a row for each frame, whole or failed, or for each of its parts.

import { basename } from "node:path";
import { formatValue } from "../../../transport/genicam/features.ts";
import { pixelFormatName } from "../../../transport/protocol/pixel_formats.ts";
import { csvRow, type CsvValue } from "../../output/csv.ts";
import { exists, explainWriteError } from "../../output/output_file.ts";
import { printable } from "../../output/terminal.ts";
import type { Content, FrameRecord } from "../frame_record.ts";
import { GrowingFile } from "./growing_file.ts";
import type { Item } from "./sink.ts";

/** Raise it when a column goes, or changes its meaning. Columns may be added at the end. */
const TABLE_VERSION = 1;

export interface Row {
  record: FrameRecord;
  content: Content;
  /** Absent if the frame was not written. */
  item?: Item;
  /** The frame's place among the frames written, from 0. */
  index?: number;
  message?: string;
}

/** JSON, in which `printable` escapes what JSON itself leaves as it is. */
function chunksText(values: FrameRecord["chunks"]): string | undefined {
  if (Object.keys(values).length === 0) return undefined;
  const plain = (_: string, value: unknown): unknown =>
    typeof value === "bigint" || value instanceof Uint8Array ? formatValue(value) : value;
  return printable(JSON.stringify(values, plain));
}

/** A column that is empty where the frame has no geometry. */
function ofImage(cell: (content: Content) => CsvValue): (row: Row) => CsvValue {
  return ({ content }) => content.width > 0 ? cell(content) : undefined;
}

const COLUMNS: Record<string, (row: Row) => CsvValue> = {
  version: () => TABLE_VERSION,
  frame: ({ record }) => record.number,
  index: ({ index }) => index,
  file: ({ item }) => item?.path && basename(item.path),
  part: ({ item }) => item?.part,
  block_id: ({ record }) => record.blockId,
  // Without its leader, a failed frame has no timestamp.
  timestamp_ns: ({ record }) => record.failure && !record.timestampNs ? null : record.timestampNs,
  status: ({ record }) => record.failure?.reason ?? "ok",
  width: ofImage(({ width }) => width),
  height: ofImage(({ height }) => height),
  offset_x: ofImage(({ offsetX }) => offsetX ?? 0),
  offset_y: ofImage(({ offsetY }) => offsetY ?? 0),
  padding_x: ofImage(({ paddingX }) => paddingX ?? 0),
  pixel_format: ofImage(({ pixelFormat }) => pixelFormatName(pixelFormat)),
  big_endian: ofImage(({ bigEndian }) => bigEndian ?? false),
  payload_type: ({ record, content }) =>
    record.failure && content.width === 0 ? undefined : record.payloadType,
  bytes: ({ item }) => item?.pieces.at(-1)?.length,
  packets_recovered: ({ record }) => record.packetsRecovered,
  packets_lost: ({ record }) => record.packetsLost,
  chunks: ({ record }) => chunksText(record.chunks),
  message: ({ message }) => message,
};

const encoder = new TextEncoder();

/**
 * Renames a table that has outlived its recording, and returns its new name. The recording may have
 * been moved, so the table is kept; or deleted, so the table must not stop the next one.
 */
export function moveTableAside(path: string): string | undefined {
  try {
    if (!exists(path)) return undefined;
    let number = 1;
    const aside = (): string => path.replace(/\.csv$/, `.old-${number}.csv`);
    while (exists(aside())) number++;
    Deno.renameSync(path, aside());
    return aside();
  } catch (error) {
    throw explainWriteError(error, path);
  }
}

export function createTable(path: string, force: boolean): GrowingFile {
  return new GrowingFile(path, encoder.encode(csvRow(Object.keys(COLUMNS))), force);
}

export function encodeRows(rows: Row[]): Uint8Array {
  const cells = Object.values(COLUMNS);
  return encoder.encode(rows.map((row) => csvRow(cells.map((cell) => cell(row)))).join(""));
}
