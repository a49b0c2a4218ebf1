// tools/capture/ reads capture files and writes them, on the caller's thread. This file streams the
// records of one capture, or of the files of a ring, through a callback in constant memory.
// datagrams.ts turns those records into UDP datagrams.

import { GigeError } from "../../transport/common/errors.ts";
import { ByteSource, type CaptureSource, type Compression } from "./byte_source.ts";
import { foreignFormatAdvice, shellWord } from "./foreign_formats.ts";
import { CaptureRecord, type ClockStep, Damage, type Origin } from "./record.ts";
import { addCounts, Splitter } from "./splitter.ts";

/** One capture, or the files of a ring (paths or bytes) in any order. */
export type CaptureSources = CaptureSource | readonly (string | Uint8Array)[];

/** What a capture file says of itself. Of several files, the earliest gives the format. */
export interface CaptureFile {
  format: "pcap" | "pcapng";
  compression: Compression | null;
  records: number;
  /** The first record's time, in ISO 8601. */
  startTime: string | null;
  durationMs: number;
  /** Packets that the capturing program says it dropped; null if the file does not say. */
  dropped: number | null;
  /** Why reading stopped before the end; null if it did not. */
  damage: string | null;
  /** Files that were read as one, whether given apart or joined. A pcapng section counts as one. */
  files: number;
  /** Of the joined files, those that begin before the previous one ends. */
  filesOutOfOrder: number;
  clockSteps: ClockStep[];
  origin: Origin;
}

/** Called after each chunk with the bytes read so far. Returning true ends the reading. */
export type ChunkListener = (bytesRead: number) => boolean | void;

interface InputSummary
  extends Pick<CaptureFile, "format" | "compression" | "dropped" | "damage" | "files"> {
  bytesRead: number;
}

function nameOf(source: CaptureSource): string | undefined {
  return typeof source === "string" ? source : undefined;
}

async function readInput(
  source: CaptureSource,
  record: CaptureRecord,
  emit: () => void,
  onChunk: ChunkListener,
): Promise<InputSummary> {
  const input = new ByteSource(source);
  const splitter = new Splitter(record, emit);
  let damage: string | undefined;
  let stopped = false;
  try {
    for await (const chunk of input.chunks()) {
      splitter.feed(chunk);
      stopped = onChunk(input.bytesRead) === true;
      if (stopped) break;
    }
    const cut = splitter.carried > 0 ? "it ends in the middle of a record" : undefined;
    if (!stopped) damage = input.damage ?? cut;
  } catch (error) {
    if (!(error instanceof Damage)) throw error;
    damage = error.message;
  }
  const { format, dropped, files } = splitter;
  const { compression, bytesRead, start } = input;
  if (format) return { format, compression, dropped, damage: damage ?? null, files, bytesRead };
  const cause = damage?.replace("a record", "its header") ?? "it is empty";
  throw new GigeError("bad-input", foreignFormatAdvice(nameOf(source), start, cause));
}

/** The time of a file's first record; NaN if it has none. */
async function startOf(source: string | Uint8Array): Promise<number> {
  // A capturing program that is still running has often written nothing to its newest file.
  const size = typeof source === "string"
    ? await Deno.stat(source).then(({ size }) => size, () => NaN)
    : source.length;
  if (size === 0) return NaN;
  const record = new CaptureRecord();
  await readInput(source, record, () => {}, () => !Number.isNaN(record.startUnixMs));
  return record.startUnixMs;
}

/** A ring's names tell nothing of its order: they wrap, and 10 sorts before 2. */
async function inTimeOrder(sources: CaptureSources): Promise<CaptureSource[]> {
  if (!Array.isArray(sources)) return [sources as CaptureSource];
  if (sources.length === 0) throw new GigeError("bad-parameter", "Give at least one capture.");
  if (sources.length === 1) return sources;
  const dated: { source: CaptureSource; startMs: number }[] = [];
  for (const source of new Set(sources)) dated.push({ source, startMs: await startOf(source) });
  const filled = dated.filter(({ startMs }) => !Number.isNaN(startMs));
  if (filled.length === 0) return [sources[0]];
  return filled.sort((a, b) => a.startMs - b.startMs).map(({ source }) => source);
}

function overlapError(sources: CaptureSource[], index: number): GigeError {
  const names = sources.map((source, i) => nameOf(source) ?? `file${i + 1}`);
  return new GigeError(
    "bad-input",
    `${names[index - 1]} and ${names[index]} overlap in time, so they are not parts of one ring. ` +
      `Merge them first: \`mergecap -w merged.pcapng ${names.map(shellWord).join(" ")}\`.`,
  );
}

export async function readCapture(
  sources: CaptureSources,
  onRecord: (record: CaptureRecord) => void,
  onChunk?: ChunkListener,
): Promise<CaptureFile> {
  const ordered = await inTimeOrder(sources);
  const record = new CaptureRecord();
  const inputs: InputSummary[] = [];
  let records = 0;
  let earlierBytes = 0;
  let stopped = false;
  for (const [index, source] of ordered.entries()) {
    const { filesOutOfOrder } = record;
    let isFirst = index > 0;
    const emit = (): void => {
      if (isFirst && record.filesOutOfOrder > filesOutOfOrder) throw overlapError(ordered, index);
      isFirst = false;
      records++;
      onRecord(record);
    };
    const afterChunk = (bytes: number): boolean =>
      stopped = onChunk?.(earlierBytes + bytes) === true;
    if (index > 0) record.beginFile();
    inputs.push(await readInput(source, record, emit, afterChunk));
    earlierBytes += inputs[index].bytesRead;
    if (stopped) break;
  }
  const damaged = inputs.findIndex(({ damage }) => damage !== null);
  const where = ordered.length > 1 ? ` (${nameOf(ordered[damaged]) ?? "one of the files"})` : "";
  return {
    format: inputs[0].format,
    compression: inputs[0].compression,
    records,
    startTime: new Date(record.startUnixMs).toJSON(),
    durationMs: record.endMs,
    dropped: inputs.map(({ dropped }) => dropped).reduce(addCounts),
    damage: damaged < 0 ? null : inputs[damaged].damage + where,
    files: inputs.reduce((sum, { files }) => sum + files, 0),
    filesOutOfOrder: record.filesOutOfOrder,
    clockSteps: record.stepsBack,
    origin: record.origin,
  };
}
