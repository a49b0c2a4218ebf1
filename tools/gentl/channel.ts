// The messages between the C library and this process. library/messages.h declares the same layout
// and numbers. Each message is a header of 56 bytes and a payload, little-endian.

export const PROTOCOL_VERSION = 1;

/**
 * In the order of their numbers. A reply's code is a GenTL error code, with the error's text as
 * its payload; a reply that carries an info value has the value's data type in `first`.
 */
export const OPERATIONS = [
  "reply",
  // From the library. Unless said otherwise, `code` is the info command, flags or event type.
  "hello", // code: the protocol version; payload: the library's path
  "quit",
  "open", // handle: the parent; first: the new handle; second: its kind; payload: its id
  "close",
  "info",
  "updateList", // first: the timeout
  "childCount",
  "childId", // first: the index
  "childInfo", // payload: the child's id
  "portInfo",
  "urlInfo", // first: the index
  "urlList",
  "read", // first: the address; second: the length
  "write", // first: the address; payload: the bytes
  "start", // first: frames; second: the smallest buffer; payload: 1 if our memory can be read
  "stop",
  "bufferQueued", // Sent only after a frame has found no buffer, as is the next.
  "flush",
  "registerEvent", // The reply is the size of the event's largest data.
  "eventDataInfo", // first: the event type; payload: the event's data
  // To the library.
  "frame", // payload: its facts; first: its data's address, or 0 if that follows; second: its size
  "event", // payload: the event's data
  "fault", // payload: why waits under this module fail, or nothing if they work again
  "stillWorking",
] as const;

/** A stream's buffers, which the library keeps. */
export interface BufferCounts {
  announced: number;
  queued: number;
  waiting: number;
  delivered: number;
}

export interface Message {
  operation: typeof OPERATIONS[number];
  id: number;
  code: number;
  handle: bigint;
  first: bigint;
  second: bigint;
  buffers: BufferCounts;
  payload: Uint8Array;
}

export type OutgoingMessage = Pick<Message, "operation"> & Partial<Omit<Message, "buffers">>;

/** What modules need of the library. */
export interface Library {
  send(message: OutgoingMessage): void;
  /** Gives the code of the library's reply. */
  ask(message: OutgoingMessage): Promise<number>;
}

const HEADER_BYTES = 56;

export function encodeMessage(message: OutgoingMessage): Uint8Array {
  const { payload = new Uint8Array(0) } = message;
  const bytes = new Uint8Array(HEADER_BYTES + payload.length);
  const view = new DataView(bytes.buffer);
  view.setUint32(0, payload.length, true);
  view.setUint32(4, message.id ?? 0, true);
  view.setUint32(8, OPERATIONS.indexOf(message.operation), true);
  view.setInt32(12, message.code ?? 0, true);
  view.setBigUint64(16, message.handle ?? 0n, true);
  view.setBigUint64(24, message.first ?? 0n, true);
  view.setBigUint64(32, message.second ?? 0n, true);
  bytes.set(payload, HEADER_BYTES);
  return bytes;
}

function decodeMessage(view: DataView, payload: Uint8Array): Message {
  const word = (at: number): number => view.getUint32(at, true);
  return {
    operation: OPERATIONS[word(8)],
    id: word(4),
    code: view.getInt32(12, true),
    handle: view.getBigUint64(16, true),
    first: view.getBigUint64(24, true),
    second: view.getBigUint64(32, true),
    buffers: { announced: word(40), queued: word(44), waiting: word(48), delivered: word(52) },
    payload,
  };
}

/** The two ends of the channel, as Deno's standard streams have them. */
export interface Pipes {
  read(into: Uint8Array): Promise<number | null>;
  write(bytes: Uint8Array): Promise<number>;
}

export class Channel implements Library {
  readonly #pipes: Pipes;
  readonly #asked = new Map<number, (code: number) => void>();
  #lastId = 0;
  #writing: Promise<void> = Promise.resolve();

  constructor(pipes: Pipes) {
    this.#pipes = pipes;
  }

  /** Never blocks, since the library may itself be waiting to write. */
  send(message: OutgoingMessage): void {
    const bytes = encodeMessage(message);
    this.#writing = this.#writing.then(async () => {
      for (let at = 0; at < bytes.length;) at += await this.#pipes.write(bytes.subarray(at));
    }).catch(() => {}); // The host is gone, which ends `serve` too.
  }

  ask(message: OutgoingMessage): Promise<number> {
    const id = this.#lastId = this.#lastId + 1 >>> 0;
    this.send({ ...message, id });
    return new Promise((resolve) => this.#asked.set(id, resolve));
  }

  /** Hands on each request until the library's end of the channel closes. */
  async serve(handle: (request: Message) => void): Promise<void> {
    let buffer = new Uint8Array(1 << 12);
    for (let filled = 0;;) {
      const view = new DataView(buffer.buffer);
      const length = HEADER_BYTES + (filled < HEADER_BYTES ? 0 : view.getUint32(0, true));
      if (filled >= length) {
        const message = decodeMessage(view, buffer.slice(HEADER_BYTES, length));
        buffer.copyWithin(0, length, filled);
        filled -= length;
        if (message.operation === "reply") this.#settle(message);
        else handle(message);
      } else if (length > buffer.length) {
        const larger = new Uint8Array(length);
        larger.set(buffer);
        buffer = larger;
      } else {
        const count = await this.#pipes.read(buffer.subarray(filled)).catch(() => null);
        if (count === null) return;
        filled += count;
      }
    }
  }

  #settle({ id, code }: Message): void {
    this.#asked.get(id)?.(code);
    this.#asked.delete(id);
  }
}
