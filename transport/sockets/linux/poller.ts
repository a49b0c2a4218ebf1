import { LONGEST_WAIT_MS } from "../native/system.ts";
import { linuxLibc } from "./libc.ts";

/** Blocks until a descriptor is readable, with a timeout finer than a millisecond. */
export class Poller {
  readonly #ppoll = linuxLibc().linuxCalls.ppoll;
  /** `struct pollfd`: the descriptor, then the events to wait for. */
  readonly #entry = new Int32Array(new ArrayBuffer(8));
  /** `struct timespec`, as 32-bit words: seconds in word 0, nanoseconds in word 2. */
  readonly #timeout = new Int32Array(new ArrayBuffer(16));

  constructor(fd: number) {
    this.#entry.set([fd, linuxLibc().dialect.constants.POLLIN]);
  }

  wait(ms: number): void {
    this.#poll(1n, ms);
  }

  /** Sleeps whatever arrives. This costs less CPU than `Atomics.wait`. */
  sleep(ms: number): void {
    this.#poll(0n, ms);
  }

  #poll(descriptors: bigint, ms: number): void {
    const bounded = Math.max(0, Math.min(ms, LONGEST_WAIT_MS));
    this.#timeout[0] = bounded / 1000;
    this.#timeout[2] = bounded % 1000 * 1e6;
    this.#ppoll(this.#entry, descriptors, this.#timeout, null);
  }
}
