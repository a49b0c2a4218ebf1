// The control conversation with one camera. It is always kept, in bounded memory, because a capture
// is only asked for when a stream starts and must still show how the camera was opened.

import { u16, u32 } from "../common/bytes.ts";
import type { Endpoint } from "../protocol/address.ts";
import { Command } from "../protocol/gvcp.ts";
import { type CapturedDatagram, fileBytesOf } from "./pcapng_writer.ts";

/** A command with its retries and answers. */
interface Exchange {
  /** A later exchange of the same topic replaces it. Undefined if `diagnose` has no use for it. */
  topic: string | undefined;
  /** How much of each answer is kept. */
  answerBytes: number;
  datagrams: CapturedDatagram[];
  fileBytes: number;
}

/** Enough for the opening of a camera with a large description. A capture raises it. */
const USUAL_LIMIT_BYTES = 500_000;
const MAX_TOPICS = 256;
const MAX_DATAGRAMS_PER_EXCHANGE = 64;
/** Addresses from here on are the vendor's: features, and the description's file. */
const VENDOR_ADDRESSES = 0xA000;
const LONGEST_PACKET = 576;
/** The header, the address and eight bytes: a feature's value, but not a piece of a file. */
const VENDOR_ANSWER_BYTES = 20;

function exchangeFor(command: Uint8Array): Exchange {
  const code = u16(command, 2);
  const address = command.length >= 12 ? u32(command, 8) : 0;
  const isVendorRead = address >= VENDOR_ADDRESSES &&
    (code === Command.readMemory || code === Command.readRegister);
  return {
    topic: isVendorRead ? undefined : `${code} ${address}`,
    answerBytes: isVendorRead ? VENDOR_ANSWER_BYTES : LONGEST_PACKET,
    datagrams: [],
    fileBytes: 0,
  };
}

export class ControlLog {
  /** The most that the recent exchanges may take in a file. */
  limitBytes = USUAL_LIMIT_BYTES;
  /** Unix milliseconds from which on the conversation is whole. */
  wholeSinceMs = -Infinity;
  /** Of the exchanges that were left out, the last of each topic: how the camera was set up. */
  readonly #setUp = new Map<string, Exchange>();
  /** Oldest first. */
  readonly #recent = new Set<Exchange>();
  #recentBytes = 0;
  #current: Exchange | undefined;

  noteCommand(bytes: Uint8Array, local: Endpoint, camera: Endpoint, timeMs: number): void {
    const current = this.#current?.datagrams[0]?.kept;
    if (!current || u16(current, 6) !== u16(bytes, 6)) {
      this.#recent.add(this.#current = exchangeFor(bytes));
    }
    const kept = bytes.slice(0, LONGEST_PACKET);
    this.#add({ timeMs, from: local, to: camera, length: bytes.length, kept });
  }

  noteAnswer(bytes: Uint8Array, camera: Endpoint, local: Endpoint, timeMs: number): void {
    const kept = Uint8Array.from(bytes.subarray(0, this.#current?.answerBytes));
    this.#add({ timeMs, from: camera, to: local, length: bytes.length, kept });
  }

  /** What is kept, oldest first. */
  datagrams(): CapturedDatagram[] {
    this.#trim();
    return [...this.#setUp.values(), ...this.#recent].flatMap(({ datagrams }) => datagrams);
  }

  #add(datagram: CapturedDatagram): void {
    const exchange = this.#current;
    if (!exchange || exchange.datagrams.length >= MAX_DATAGRAMS_PER_EXCHANGE) return;
    const fileBytes = fileBytesOf(datagram.kept.length);
    exchange.datagrams.push(datagram);
    exchange.fileBytes += fileBytes;
    this.#recentBytes += fileBytes;
    // Trimming in steps keeps its cost per command small.
    if (this.#recentBytes > 1.1 * this.limitBytes) this.#trim();
  }

  #trim(): void {
    for (const oldest of this.#recent) {
      if (this.#recentBytes <= this.limitBytes || oldest === this.#current) return;
      this.#recent.delete(oldest);
      this.#recentBytes -= oldest.fileBytes;
      this.wholeSinceMs = oldest.datagrams.at(-1)!.timeMs;
      const { topic } = oldest;
      if (topic === undefined) continue;
      // Deleting first keeps the map in the order of time.
      this.#setUp.delete(topic);
      if (this.#setUp.size >= MAX_TOPICS) this.#forgetOldestVendorWrite();
      oldest.datagrams = [oldest.datagrams[0], ...oldest.datagrams.slice(1).slice(-1)];
      this.#setUp.set(topic, oldest);
    }
  }

  #forgetOldestVendorWrite(): void {
    const topics = [...this.#setUp.keys()];
    const isVendors = (topic: string): boolean => Number(topic.split(" ")[1]) >= VENDOR_ADDRESSES;
    this.#setUp.delete(topics.find(isVendors) ?? topics[0]);
  }
}
