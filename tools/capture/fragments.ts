// Puts fragmented IPv4 datagrams back together.

/** Datagrams that wait for a fragment at one time. Past this the oldest is given up. */
const MAX_WAITING = 256;
/** Short, because a camera reuses its 16-bit IP ids within a second. */
const TIMEOUT_MS = 250;
const MAX_PIECES = 128;

interface Fragment {
  offset: number;
  length: number;
  isLast: boolean;
  /** The bytes that the capture kept, at most `length`. */
  data: Uint8Array;
}

interface Reassembled {
  bytes: Uint8Array;
  length: number;
  /** How many bytes from the start are real. */
  captured: number;
}

function join(pieces: Fragment[]): Reassembled | undefined {
  let length = 0;
  for (const piece of pieces) {
    if (piece.offset !== length) return undefined;
    length += piece.length;
  }
  if (!pieces[pieces.length - 1].isLast) return undefined;
  const bytes = new Uint8Array(length);
  let captured = 0;
  for (const { offset, data } of pieces) {
    bytes.set(data, offset);
    if (offset === captured) captured += data.length;
  }
  return { bytes, length, captured };
}

export class Reassembler {
  readonly #waiting = new Map<string, { sinceMs: number; pieces: Fragment[] }>();

  /** Returns the IP payload once `fragment` completes it. Overlapping fragments never do. */
  add(key: string, timeMs: number, fragment: Fragment): Reassembled | undefined {
    let entry = this.#waiting.get(key);
    if (!entry || Math.abs(timeMs - entry.sinceMs) > TIMEOUT_MS) {
      this.#waiting.delete(key);
      if (this.#waiting.size >= MAX_WAITING) {
        this.#waiting.delete(this.#waiting.keys().next().value!);
      }
      this.#waiting.set(key, entry = { sinceMs: timeMs, pieces: [] });
    }
    const { pieces } = entry;
    const end = fragment.offset + fragment.length;
    const overlaps = pieces.some((p) => p.offset < end && fragment.offset < p.offset + p.length);
    if (overlaps || end > 0xFFFF || pieces.length >= MAX_PIECES) return undefined;
    pieces.push({ ...fragment, data: fragment.data.slice() });
    const whole = join(pieces.sort((a, b) => a.offset - b.offset));
    if (whole) this.#waiting.delete(key);
    return whole;
  }
}
