import { abortable } from "../common/abort.ts";
import { hex, u16, u32, words } from "../common/bytes.ts";
import { GigeError, PylonCode } from "../common/errors.ts";
import type { RegisterAccess } from "../genicam/port.ts";
import { Command, decodeAck, encodeCommand, nextRequestId, PENDING_ACK } from "../protocol/gvcp.ts";
import { isError, statusError } from "../protocol/status.ts";

/** How long to wait for a command's acknowledgement (ack), in ms, and how often to send it again. */
export interface ControlTimeouts {
  readTimeout: number;
  writeTimeout: number;
  maxRetryCountRead: number;
  maxRetryCountWrite: number;
}

/** The socket and the clock that the client uses. Tests pass virtual ones. */
export interface ControlLink {
  /** The camera's address, for messages. */
  name: string;
  send(bytes: Uint8Array): void;
  now(): number;
  /** Runs `action` after `ms` milliseconds. Returns a function that cancels the timer. */
  after(ms: number, action: () => void): () => void;
}

/** The timeout in ms for each try of one command, and the number of tries after the first. */
export interface RetryPolicy {
  timeout: number;
  retries: number;
}

/** A camera asks for more time with PENDING_ACK, any number of times. This limits the total. */
export const MAX_PENDING_MS = 30_000;
/** Memory is read and written in pieces of this many bytes, a size that every camera accepts. */
const MEMORY_PIECE = 512;

/** Sends commands to one camera, one at a time, and repeats each until it is acknowledged. */
export class ControlClient implements RegisterAccess {
  readonly #link: ControlLink;
  readonly #readPolicy: RetryPolicy;
  readonly #writePolicy: RetryPolicy;
  #requestId = 0;
  #queue: Promise<unknown> = Promise.resolve();
  #handleAck: ((bytes: Uint8Array) => void) | undefined;
  #cancellation = new AbortController();

  constructor(link: ControlLink, timeouts: ControlTimeouts) {
    this.#link = link;
    this.#readPolicy = { timeout: timeouts.readTimeout, retries: timeouts.maxRetryCountRead };
    this.#writePolicy = { timeout: timeouts.writeTimeout, retries: timeouts.maxRetryCountWrite };
  }

  handleDatagram(bytes: Uint8Array): void {
    this.#handleAck?.(bytes);
  }

  /** Fails the command in progress and all that wait, so that the next one is sent at once. */
  cancelAll(reason: GigeError): void {
    this.#cancellation.abort(reason);
    this.#cancellation = new AbortController();
  }

  discover(): Promise<Uint8Array> {
    return this.#command("identify itself", Command.discovery, words(), 0, this.#readPolicy);
  }

  async readRegister(address: number, policy: RetryPolicy = this.#readPolicy): Promise<number> {
    const action = `read register ${hex(address)}`;
    return u32(await this.#command(action, Command.readRegister, words(address), 4, policy), 0);
  }

  async writeRegister(
    address: number,
    value: number,
    policy: RetryPolicy = this.#writePolicy,
  ): Promise<void> {
    const action = `write ${hex(value)} to register ${hex(address)}`;
    await this.#command(action, Command.writeRegister, words(address, value), 0, policy);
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
        this.#readPolicy,
      );
      bytes.set(ack.subarray(4, 4 + count), at);
    }
    return bytes;
  }

  async writeMemory(address: number, bytes: Uint8Array): Promise<void> {
    for (let at = 0; at < bytes.length; at += MEMORY_PIECE) {
      const action = `write memory at ${hex(address + at)}`;
      const payload = Uint8Array.of(...words(address + at), ...bytes.slice(at, at + MEMORY_PIECE));
      await this.#command(action, Command.writeMemory, payload, 0, this.#writePolicy);
    }
  }

  /** `action` is for error messages. An ack whose payload is shorter than `ackBytes` is ignored. */
  #command(
    action: string,
    code: number,
    payload: Uint8Array,
    ackBytes: number,
    policy: RetryPolicy,
  ): Promise<Uint8Array> {
    const { signal } = this.#cancellation;
    const result = this.#queue.then(() => {
      signal.throwIfAborted();
      return this.#sendAndAwaitAck(action, code, payload, ackBytes, policy);
    });
    this.#queue = result.catch(() => {});
    return result;
  }

  #sendAndAwaitAck(
    action: string,
    code: number,
    payload: Uint8Array,
    ackBytes: number,
    { timeout, retries }: RetryPolicy,
  ): Promise<Uint8Array> {
    const link = this.#link;
    const id = this.#requestId = nextRequestId(this.#requestId);
    // A retry keeps the request id. With a new id, the camera could carry the command out twice.
    const command = encodeCommand(code, id, payload);
    const pendingEndsAt = link.now() + MAX_PENDING_MS;
    const { promise, resolve, reject } = Promise.withResolvers<Uint8Array>();
    let tries = 0;
    let cancelTimer = (): void => {};
    const attempt = (): void => {
      if (tries++ > retries) return reject(this.#timeout(`did not answer when asked to ${action}`));
      cancelTimer = link.after(timeout, attempt);
      link.send(command);
    };
    this.#handleAck = (bytes): void => {
      const ack = decodeAck(bytes);
      if (ack?.requestId !== id) return;
      if (ack.code === PENDING_ACK) {
        cancelTimer();
        const wait = u16(ack.payload, 2) + timeout;
        const left = pendingEndsAt - link.now();
        const giveUp = (): void => reject(this.#timeout(`keeps asking for time to ${action}`));
        cancelTimer = wait < left ? link.after(wait, attempt) : link.after(left, giveUp);
      } else if (ack.code !== code + 1) return;
      else if (isError(ack.status)) reject(statusError(action, ack.status));
      else if (ack.payload.length >= ackBytes) resolve(ack.payload);
    };
    attempt();
    return abortable(promise, this.#cancellation.signal).finally(() => {
      cancelTimer();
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
