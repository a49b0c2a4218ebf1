// Passes one acquisition's frames on to the consumer's buffers, and decides which are left out.

import { GC_ERROR } from "../standard.ts";
import type { FrameFailure } from "./frame_facts.ts";

/** GenTL's words for what happens when the consumer falls behind. */
export const HANDLING_MODES = ["OldestFirst", "OldestFirstOverwrite", "NewestOnly"] as const;

/**
 * Marked: incomplete, and of a payload type that no consumer takes for an image. Withheld: only
 * counted. Unmarked: incomplete, with its true type and geometry.
 */
export const FAILED_FRAME_MODES = ["Marked", "Withheld", "Unmarked"] as const;

/** The consumer may change these at any time. */
export interface DeliveryModes {
  handling: typeof HANDLING_MODES[number];
  failedFrames: typeof FAILED_FRAME_MODES[number];
}

/** What delivery needs to know of a frame. */
export interface Deliverable {
  readonly blockId: bigint;
  readonly failure: FrameFailure | undefined;
  /** True for a frame that only its chunks have failed, too. */
  readonly arrivedWhole: boolean;
  release(): void;
}

export interface Offer {
  failure: FrameFailure | undefined;
  hidesFailedContent: boolean;
  isLargerThanBuffer: boolean;
  /** With no buffer queued, the oldest one that waits for the consumer may be used. */
  mayOverwrite: boolean;
  /** Buffers that wait for the consumer are queued again once this frame is stored. */
  replacesOlder: boolean;
}

export interface DeliveryPartner<Frame> {
  /** Asks the library to store the frame. Gives 0, or the GenTL error that says why it did not. */
  store(frame: Frame, offer: Offer): Promise<number>;
  /** `wasWhole` says that the frame arrived whole, and failed only here. */
  noteFailure(blockId: bigint, failure: FrameFailure, wasWhole: boolean): void;
}

/**
 * Frames are handed over in order, so those behind one that waits for a resend come all at once,
 * and can outnumber a prompt consumer's buffers. So a frame waits this many ms for a buffer.
 */
export const BUFFER_WAIT = 100;

/**
 * harvesters starts its timeout afresh at each incomplete buffer. So that it can still time out,
 * no more than this many marked frames are delivered in a row.
 */
export const MAX_MARKED_IN_A_ROW = 8;

const NO_BUFFER: FrameFailure = {
  reason: "no-buffer",
  message: "No buffer was queued. Queue buffers sooner, announce more of them, or set " +
    "StreamBufferHandlingMode to NewestOnly.",
};

const FAILURE_BY_CODE: Record<number, FrameFailure> = {
  [GC_ERROR.resourceExhausted]: NO_BUFFER,
  [GC_ERROR.bufferTooSmall]: {
    reason: "buffer-too-small",
    message: "The frame is larger than the queued buffer. Announce buffers of the PayloadSize.",
  },
  [GC_ERROR.io]: {
    reason: "copy-failed",
    message: "The frame could not be copied. Keep a buffer's memory valid until it is revoked.",
  },
};

export class Delivery<Frame extends Deliverable> {
  readonly #partner: DeliveryPartner<Frame>;
  readonly #modes: DeliveryModes;
  #framesLeft: number;
  #waiting: { frame: Frame; giveUpAt: number }[] = [];
  #draining: Promise<void> | undefined;
  #failedInARow = 0;
  /** A frame has waited in vain. Until a buffer is queued, the next ones do not wait. */
  #consumerHasStalled = false;
  #buffersQueued = 0;
  #wake = (): void => {};

  constructor(partner: DeliveryPartner<Frame>, modes: DeliveryModes, frames: number) {
    this.#partner = partner;
    this.#modes = modes;
    this.#framesLeft = frames;
  }

  /** The number of frames that the consumer asked for has been delivered. */
  get isComplete(): boolean {
    return this.#framesLeft <= 0;
  }

  add(frame: Frame): void {
    this.#waiting.push({ frame, giveUpAt: performance.now() + BUFFER_WAIT });
    this.#draining ??= this.#drain();
  }

  handleBufferQueued(): void {
    this.#buffersQueued++;
    this.#wake();
  }

  /** Frames that wait for a buffer get one more try. Resolves when none is left. */
  async stopWaiting(): Promise<void> {
    for (const entry of this.#waiting) entry.giveUpAt = 0;
    this.#wake();
    await this.#draining;
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) {
      const [entry] = this.#waiting;
      const { frame } = entry;
      await (frame.failure ? this.#deliverFailed(frame, frame.failure) : this.#deliverWhole(entry));
      frame.release();
      this.#waiting.shift();
    }
    this.#draining = undefined;
  }

  async #deliverFailed(frame: Frame, cause: FrameFailure): Promise<void> {
    if (this.isComplete) return;
    const { failedFrames } = this.#modes;
    const isUnderrun = cause.reason === NO_BUFFER.reason;
    const failure = isUnderrun ? NO_BUFFER : cause;
    this.#partner.noteFailure(frame.blockId, failure, frame.arrivedWhole);
    if (isUnderrun || failedFrames === "Withheld") return;
    if (failedFrames === "Marked" && ++this.#failedInARow > MAX_MARKED_IN_A_ROW) return;
    const code = await this.#store(frame, failure);
    if (code === GC_ERROR.bufferTooSmall) await this.#store(frame, failure, true);
  }

  async #deliverWhole(entry: { frame: Frame; giveUpAt: number }): Promise<void> {
    if (this.isComplete) return;
    this.#failedInARow = 0;
    let code: number;
    for (;;) {
      const queuedBefore = this.#buffersQueued;
      code = await this.#store(entry.frame);
      if (code !== GC_ERROR.resourceExhausted || this.#consumerHasStalled) break;
      if (this.#buffersQueued === queuedBefore) await this.#awaitBuffer(entry.giveUpAt);
      if (this.#buffersQueued === queuedBefore) break;
    }
    this.#consumerHasStalled = code === GC_ERROR.resourceExhausted;
    const failure = FAILURE_BY_CODE[code];
    if (failure) this.#partner.noteFailure(entry.frame.blockId, failure, true);
    if (code === GC_ERROR.bufferTooSmall) await this.#store(entry.frame, failure, true);
  }

  async #awaitBuffer(giveUpAt: number): Promise<void> {
    const left = giveUpAt - performance.now();
    if (left <= 0) return;
    const { promise, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(this.#wake = resolve, left);
    await promise;
    clearTimeout(timer);
  }

  async #store(frame: Frame, failure?: FrameFailure, isLargerThanBuffer = false): Promise<number> {
    const { handling, failedFrames } = this.#modes;
    const code = await this.#partner.store(frame, {
      failure,
      isLargerThanBuffer,
      hidesFailedContent: failedFrames !== "Unmarked",
      // A failed frame never takes the place of a whole one.
      mayOverwrite: !failure && handling !== "OldestFirst",
      replacesOlder: !failure && handling === "NewestOnly",
    });
    if (code === 0) this.#framesLeft--;
    return code;
  }
}
