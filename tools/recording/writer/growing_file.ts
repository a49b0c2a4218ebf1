import { explainWriteError, writeOutput } from "../../output/output_file.ts";
import { writeAll } from "../../output/terminal.ts";

/** A file that grows by whole entries. Closing it cuts off an entry that was not committed. */
export class GrowingFile {
  readonly #path: string;
  readonly #file: Deno.FsFile;
  #length: number;
  #committed: number;

  /** The file appears with all of `start` in it, or not at all. */
  constructor(path: string, start: Uint8Array, force: boolean) {
    this.#path = path;
    this.#length = this.#committed = start.length;
    writeOutput(path, start, force);
    this.#file = this.#explained(() => Deno.openSync(path, { write: true }));
  }

  append(bytes: Uint8Array): void {
    this.overwrite(this.#length, bytes);
    this.#length += bytes.length;
  }

  overwrite(at: number, bytes: Uint8Array): void {
    this.#explained(() => {
      this.#file.seekSync(at, Deno.SeekMode.Start);
      writeAll(this.#file, bytes);
    });
  }

  commit(): void {
    this.#committed = this.#length;
  }

  close(): void {
    using file = this.#file;
    this.#explained(() => {
      if (file.statSync().size > this.#committed) file.truncateSync(this.#committed);
    });
  }

  #explained<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw explainWriteError(error, this.#path);
    }
  }
}
