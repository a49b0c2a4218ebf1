// The bytes of a capture, from wherever it is, with gzip or zstd undone.

import { GigeError } from "../../transport/errors.ts";

/** A path, the bytes themselves, or a stream of them such as `Deno.stdin.readable`. */
export type CaptureSource = string | Uint8Array | AsyncIterable<Uint8Array>;

export type Compression = "gzip" | "zstd";

const CHUNK_BYTES = 1 << 20;

async function* fileChunks(path: string): AsyncGenerator<Uint8Array> {
  try {
    using file = await Deno.open(path);
    const buffer = new Uint8Array(CHUNK_BYTES);
    for (let n; (n = await file.read(buffer)) !== null;) yield buffer.subarray(0, n);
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
      yield* this.compression ? this.#decompress(all) : all;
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
    const options = { chunkSize: 1 << 18 };
    const decoder = this.compression === "gzip"
      ? zlib.createGunzip(options)
      : zlib.createZstdDecompress(options);
    // Output is taken by event, since a stream's iterator discards what it holds on an error.
    const output: Uint8Array[] = [];
    let ended = false;
    let readError: unknown;
    let wake = (): void => {};
    decoder.on("data", (chunk: Uint8Array) => {
      output.push(chunk);
      decoder.pause();
      wake();
    });
    decoder.on("error", (error: Error) => {
      this.damage = `its ${this.compression} data is cut off or damaged (${error.message})`;
      for (let rest; (rest = decoder.read()) !== null;) void rest; // each read emits "data"
    });
    const closed = new Promise<void>((resolve) => decoder.on("close", resolve)).then(() => {
      ended = true;
      wake();
    });
    const feed = async (): Promise<void> => {
      for await (const chunk of chunks) {
        const written = new Promise((resolve) => decoder.write(chunk, resolve));
        await firstOf(written, decoder);
        if (decoder.destroyed) return;
      }
      decoder.end();
    };
    feed().catch((error) => {
      readError = error;
      decoder.destroy();
    });
    try {
      while (output.length > 0 || !ended) {
        if (output.length > 0) yield output.shift()!;
        else await new Promise<void>((resolve) => (wake = resolve, decoder.resume()));
      }
      if (readError) throw readError;
    } finally {
      decoder.destroy();
      await closed;
    }
  }
}

interface Closable {
  once(event: "close", listener: () => void): unknown;
  off(event: "close", listener: () => void): unknown;
}

/** A write that meets damaged data never calls back, so the stream's end counts too. */
function firstOf(written: Promise<unknown>, stream: Closable): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      stream.off("close", done);
      resolve();
    };
    stream.once("close", done);
    written.then(done);
  });
}
