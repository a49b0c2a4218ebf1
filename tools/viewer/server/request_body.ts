// Reads and checks what a request carries.

import { GigeError } from "../../../transport/common/errors.ts";

const MAX_JSON_BYTES = 1 << 20;

function badRequest(problem: string): GigeError {
  return new GigeError("bad-parameter", `${problem} Reload the page.`);
}

/** Reads little more than `limit` bytes, so that the caller can refuse an endless body too. */
export async function readBody(request: Request, limit: number): Promise<Uint8Array> {
  const pieces = [];
  let size = 0;
  for await (const piece of request.body ?? []) {
    pieces.push(piece);
    size += piece.length;
    if (size > limit) break;
  }
  return await new Blob(pieces).bytes();
}

/** The fields of a JSON request. Each reader throws if its field has another type. */
export class Fields {
  readonly #values: Record<string, unknown>;

  constructor(values: unknown) {
    if (!(values instanceof Object)) throw badRequest("The request is no JSON object.");
    this.#values = values as Record<string, unknown>;
  }

  static async of(request: Request): Promise<Fields> {
    const bytes = await readBody(request, MAX_JSON_BYTES);
    if (bytes.length > MAX_JSON_BYTES) throw badRequest("The request is over 1 MiB.");
    return new Fields(await new Response(bytes.slice()).json().catch(() => undefined));
  }

  has(name: string): boolean {
    return this.#values[name] !== undefined;
  }

  text(name: string): string {
    return this.#read(name, "text", (value) => typeof value === "string");
  }

  texts(name: string): string[] {
    const isList = (value: unknown): value is string[] =>
      Array.isArray(value) && value.every((item) => typeof item === "string");
    return this.#read(name, "a list of texts", isList);
  }

  boolean(name: string): boolean {
    return this.#read(name, "true or false", (value) => typeof value === "boolean");
  }

  /** From 0 to `max`. */
  number(name: string, max = Number.MAX_SAFE_INTEGER): number {
    const fits = (value: unknown): value is number =>
      typeof value === "number" && value >= 0 && value <= max;
    return this.#read(name, `a number from 0 to ${max}`, fits);
  }

  object(name: string): Fields {
    return new Fields(this.#values[name]);
  }

  #read<T>(name: string, wanted: string, fits: (value: unknown) => value is T): T {
    const value = this.#values[name];
    if (fits(value)) return value;
    throw badRequest(`The request's ${name} must be ${wanted}.`);
  }
}
