// The bytes of a capture, from wherever it is, with gzip or zstd undone.

import type { Gunzip } from "node:zlib";
import { GigeError } from "../../transport/common/errors.ts";

/** A path, the bytes themselves, or a stream of them such as `Deno.stdin.readable`. */
export type CaptureSource = string | Uint8Array | AsyncIterable<Uint8Array>;

export type Compression = "gzip" | "zstd";

/** Small enough to stay in the processor's cache. */
const CHUNK_BYTES = 1 << 18;
const BLOCKING_READS = 64;
const START_BYTES = 1024;

async function* fileChunks(path: string): AsyncGenerator<Uint8Array> {
  try {
    using file = await Deno.open(path);
    const buffer = new Uint8Array(CHUNK_BYTES);
    const { isFile } = await file.stat();
    // Blocking reads are twice as fast. One in a while that is not lets the caller's timers run.
    for (let reads = 1;; reads++) {
      const blocking = isFile && reads % BLOCKING_READS > 0;
      const length = blocking ? file.readSync(buffer) : await file.read(buffer);
      if (length === null) return;
      yield buffer.subarray(0, length);
    }
  } catch (error) {
    if (!(error instanceof Error) || error.name === "NotCapable") throw error;
    const cause = error.message.replace(/ \(os error.*/s, "").toLowerCase();
    throw new GigeError("bad-input", `Cannot read ${path}: ${cause}. Give a capture file's path.`);
  }
}

async function* rawChunks(source: CaptureSource): AsyncGenerator<Uint8Array> {
  if (typeof source === "string") yield* fileChunks(source);
  else if (!(source instanceof Uint8Array)) yield* source;
  else {
    for (let at = 0; at < source.length; at += CHUNK_BYTES) {
      yield source.subarray(at, at + CHUNK_BYTES);
    }
  }
}

function compressionOf([a, b, c, d]: number[]): Compression | null {
  if (a === 0x1F && b === 0x8B) return "gzip";
  const skippableFrame = (a & 0xF0) === 0x50 && b === 0x2A && c === 0x4D && d === 0x18;
  return skippableFrame || a === 0x28 && b === 0xB5 && c === 0x2F && d === 0xFD ? "zstd" : null;
}

export class ByteSource {
  compression: Compression | null = null;
  /** Bytes taken from the source so far, before decompression. */
  bytesRead = 0;
  /** Why decompression stopped early, if it did. */
  damage: string | undefined;
  /** The first bytes after decompression, by which to name a format that is not read. */
  start: Uint8Array = new Uint8Array(0);
  readonly #raw: AsyncGenerator<Uint8Array>;

  constructor(source: CaptureSource) {
    this.#raw = rawChunks(source);
  }

  /** Each chunk is valid until the next is asked for. */
  async *chunks(): AsyncGenerator<Uint8Array> {
    try {
      const head: Uint8Array[] = [];
      const magic: number[] = [];
      while (magic.length < 4) {
        const { done, value } = await this.#raw.next();
        if (done) break;
        head.push(new Uint8Array(value));
        magic.push(...value.subarray(0, 4));
      }
      this.compression = compressionOf(magic);
      const all = this.#counted(head);
      for await (const chunk of this.compression ? this.#decompress(all) : all) {
        const wanted = START_BYTES - this.start.length;
        if (wanted > 0) this.start = Uint8Array.of(...this.start, ...chunk.subarray(0, wanted));
        yield chunk;
      }
    } finally {
      await this.#raw.return(undefined);
    }
  }

  async *#counted(head: Uint8Array[]): AsyncGenerator<Uint8Array> {
    for (const chunks of [head, this.#raw]) {
      for await (const chunk of chunks) {
        this.bytesRead += chunk.length;
        yield chunk;
      }
    }
  }

  async *#decompress(chunks: AsyncGenerator<Uint8Array>): AsyncGenerator<Uint8Array> {
    // Loaded late: most captures are not compressed, and start-up is much of a short run.
    const zlib = await import("node:zlib");
    const create = this.compression === "gzip" ? zlib.createGunzip : zlib.createZstdDecompress;
    const open = (): Decoder => new Decoder(create({ chunkSize: CHUNK_BYTES }));
    let decoder = open();
    try {
      for await (let chunk of chunks) {
        // A decoder stops at the end of a zstd frame, and a file may hold many.
        for (let used; (used = yield* decoder.write(chunk)) < chunk.length;) {
          if (decoder.error || this.compression === "gzip" || decoder.consumed === 0) return;
          chunk = chunk.subarray(used);
          decoder.close();
          decoder = open();
        }
        if (decoder.error) return;
      }
      yield* decoder.end();
    } finally {
      const cause = decoder.error?.message;
      if (cause) this.damage = `its ${this.compression} data is cut off or damaged (${cause})`;
      decoder.close();
    }
  }
}

/** Drives a zlib stream by hand: its own iterator discards the output that precedes an error. */
class Decoder {
  error: Error | undefined;
  readonly #stream: Gunzip;
  #wake = (): void => {};

  constructor(stream: Gunzip) {
    this.#stream = stream;
    stream.on("readable", () => this.#wake());
    stream.on("error", (error: Error) => {
      this.error = error;
      this.#wake();
    });
  }

  get consumed(): number {
    return this.#stream.bytesWritten;
  }

  /** Yields the output, and returns how much of `chunk` was used. */
  async *write(chunk: Uint8Array): AsyncGenerator<Uint8Array, number> {
    const before = this.consumed;
    yield* this.#outputUntil((done) => this.#stream.write(chunk, done));
    return this.consumed - before;
  }

  async *end(): AsyncGenerator<Uint8Array> {
    if (this.#stream.readableEnded) return;
    yield* this.#outputUntil((done) => this.#stream.once("end", done).end());
  }

  close(): void {
    this.#stream.destroy();
  }

  async *#outputUntil(start: (done: () => void) => void): AsyncGenerator<Uint8Array> {
    let finished = false;
    start(() => {
      finished = true;
      this.#wake();
    });
    for (;;) {
      const output: Uint8Array | null = this.#stream.read();
      if (output) yield output;
      else if (finished || this.error) return;
      else await new Promise<void>((resolve) => this.#wake = resolve);
    }
  }
}
