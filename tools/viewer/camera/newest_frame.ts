// Keeps the newest whole frame for the pages. A frame is copied only if a page asks for it, and
// then once for all pages. Without a page, keeping it costs one buffer of the pool and no time.

import type { Frame } from "../../../mod.ts";
import { waitAtMost } from "../../../transport/common/abort.ts";
import type { PictureFacts } from "../shared/messages.ts";

export interface Picture {
  facts: PictureFacts;
  /** The image's bytes as the camera sent them. */
  data: Uint8Array<ArrayBuffer>;
}

interface Kept {
  number: number;
  receivedAt: number;
  frame: Frame;
  release(): void;
  /** Once this is set, the copying releases the frame. */
  copy?: Promise<Picture>;
}

/** Shared by all cameras, so that a page which has seen one camera misses no frame of the next. */
let framesNumbered = 0;

async function copyOut({ number, receivedAt, frame }: Kept): Promise<Picture> {
  const image = await frame.image();
  const { offsetX, offsetY } = frame.parts.find((part) => part.width > 0) ?? frame;
  return {
    data: image ? image.data.slice() : new Uint8Array(0),
    facts: {
      number,
      receivedAt,
      blockId: String(frame.blockId),
      payloadType: frame.payloadType,
      width: image?.width ?? 0,
      height: image?.height ?? 0,
      offsetX,
      offsetY,
      pixelFormat: image?.pixelFormat ?? 0,
      paddingX: image?.paddingX ?? 0,
      bigEndian: image?.bigEndian ?? false,
    },
  };
}

export class NewestFrame {
  #kept: Kept | undefined;
  readonly #waiting = new Set<() => void>();

  /** Takes over a whole frame, and releases the one before it. None is released while `inUse`. */
  replace(frame: Frame, inUse?: Promise<unknown>): void {
    const release = (): void => inUse ? void inUse.then(() => frame.release()) : frame.release();
    this.clear();
    this.#kept = { number: ++framesNumbered, receivedAt: Date.now(), frame, release };
    for (const wake of this.#waiting) wake();
  }

  /** Gives the frame's buffer back to its pool, and keeps a copy instead. */
  async detach(): Promise<void> {
    await this.after(0, 0);
  }

  clear(): void {
    if (!this.#kept?.copy) this.#kept?.release();
    this.#kept = undefined;
  }

  /** The newest picture, if its number is above `number`. Waits up to `waitMs` for such a one. */
  async after(number: number, waitMs: number): Promise<Picture | undefined> {
    if (waitMs > 0 && !this.#keptAfter(number)) {
      const { promise, resolve } = Promise.withResolvers<void>();
      this.#waiting.add(resolve);
      await waitAtMost(waitMs, promise);
      this.#waiting.delete(resolve);
    }
    const kept = this.#keptAfter(number);
    return kept && await (kept.copy ??= copyOut(kept).finally(kept.release));
  }

  #keptAfter(number: number): Kept | undefined {
    return this.#kept && this.#kept.number > number ? this.#kept : undefined;
  }
}
