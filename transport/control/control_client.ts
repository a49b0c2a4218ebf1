import { hex, u16, u32, words } from "../common/bytes.ts";
import { GigeError, PylonCode } from "../common/errors.ts";
import type { RegisterAccess } from "../genicam/port.ts";
import { Command, decodeAck, encodeCommand, nextRequestId, PENDING_ACK } from "../protocol/gvcp.ts";
import { isError, statusError } from "../protocol/status.ts";

/** How long to wait for an ack, in ms, and how often to try again. */
export interface ControlTimeouts {
  readTimeout: number;
  writeTimeout: number;
  maxRetryCountRead: number;
  maxRetryCountWrite: number;
}

/** The client's view of the world, which tests replace with a virtual one. */
export interface ControlLink {
  /** The camera's address, for messages. */
  name: string;
  send(bytes: Uint8Array): void;
  now(): number;
  /** Returns a function that cancels the timer. */
  after(ms: number, action: () => void): () => void;
}

export interface Patience {
  timeout: number;
  retries: number;
}

/** PENDING_ACK may repeat, but one command gets no longer than this in all. */
export const MAX_PENDING_MS = 30_000;
/** Every camera takes memory in pieces of this size. */
const MEMORY_PIECE = 512;

/** Acknowledged commands to one camera, one at a time. */
export class ControlClient implements RegisterAccess {
  readonly #link: ControlLink;
  readonly #reading: Patience;
  readonly #writing: Patience;
  #requestId = 0;
  #queue: Promise<unknown> = Promise.resolve();
  #handleAck: ((bytes: Uint8Array) => void) | undefined;

  constructor(link: ControlLink, timeouts: ControlTimeouts) {
    this.#link = link;
    this.#reading = { timeout: timeouts.readTimeout, retries: timeouts.maxRetryCountRead };
    this.#writing = { timeout: timeouts.writeTimeout, retries: timeouts.maxRetryCountWrite };
  }

  handleDatagram(bytes: Uint8Array): void {
    this.#handleAck?.(bytes);
  }

  discover(): Promise<Uint8Array> {
    return this.#command("identify itself", Command.discovery, words(), 0, this.#reading);
  }

  async readRegister(address: number, patience: Patience = this.#reading): Promise<number> {
    const action = `read register ${hex(address)}`;
    return u32(await this.#command(action, Command.readRegister, words(address), 4, patience), 0);
  }

  async writeRegister(
    address: number,
    value: number,
    patience: Patience = this.#writing,
  ): Promise<void> {
    const action = `write ${hex(value)} to register ${hex(address)}`;
    await this.#command(action, Command.writeRegister, words(address, value), 0, patience);
  }

  async readMemory(address: number, length: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(length);
    for (let at = 0; at < length; at += MEMORY_PIECE) {
      const count = Math.min(MEMORY_PIECE, length - at);
      const action = `read memory at ${hex(address + at)}`;
      const payload = words(address + at, count);
      const ack = await this.#command(
        action,
        Command.readMemory,
        payload,
        4 + count,
        this.#reading,
      );
      bytes.set(ack.subarray(4, 4 + count), at);
    }
    return bytes;
  }

  async writeMemory(address: number, bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length; at += MEMORY_PIECE) {
      const action = `write memory at ${hex(address + at)}`;
      const payload = Uint8Array.of(...words(address + at), ...bytes.slice(at, at + MEMORY_PIECE));
      await this.#command(action, Command.writeMemory, payload, 0, this.#writing);
    }
  }

  #command(
    action: string,
    code: number,
    payload: Uint8Array,
    ackBytes: number,
    patience: Patience,
  ): Promise<Uint8Array> {
    const result = this.#queue.then(() =>
      this.#exchange(action, code, payload, ackBytes, patience)
    );
    this.#queue = result.catch(() => {});
    return result;
  }

  #exchange(
    action: string,
    code: number,
    payload: Uint8Array,
    ackBytes: number,
    { timeout, retries }: Patience,
  ): Promise<Uint8Array> {
    const link = this.#link;
    const id = this.#requestId = nextRequestId(this.#requestId);
    // A retry keeps the id, or the camera could carry the command out twice.
    const command = encodeCommand(code, id, payload);
    const pendingEndsAt = link.now() + MAX_PENDING_MS;
    const { promise, resolve, reject } = Promise.withResolvers<Uint8Array>();
    let tries = 0;
    let cancel = (): void => {};
    const attempt = (): void => {
      if (tries++ > retries) return reject(this.#timeout(`did not answer when asked to ${action}`));
      cancel = link.after(timeout, attempt);
      link.send(command);
    };
    this.#handleAck = (bytes): void => {
      const ack = decodeAck(bytes);
      if (ack?.requestId !== id) return;
      if (ack.code === PENDING_ACK) {
        cancel();
        const wait = u16(ack.payload, 2) + timeout;
        const left = pendingEndsAt - link.now();
        const giveUp = (): void => reject(this.#timeout(`keeps asking for time to ${action}`));
        cancel = wait < left ? link.after(wait, attempt) : link.after(left, giveUp);
      } else if (ack.code !== code + 1) return;
      else if (isError(ack.status)) reject(statusError(action, ack.status));
      else if (ack.payload.length >= ackBytes) resolve(ack.payload);
    };
    attempt();
    return promise.finally(() => {
      cancel();
      this.#handleAck = undefined;
    });
  }

  #timeout(what: string): GigeError {
    return new GigeError(
      "timeout",
      `The camera at ${this.#link.name} ${what}. Check its power and cable, or raise ReadTimeout ` +
        "and WriteTimeout.",
      { pylonCode: PylonCode.timeout },
    );
  }
}
