import type { ReceiveWindow } from "../window/receive_window.ts";

/** The most that may be asked for one frame, and at one go, as multiples of its packets. */
const PER_FRAME = 3;
const BURST = 2;
/** Keeps both limits generous for frames of a few packets. */
const FLOOR = 256;

/** Bounds the load that resends add, per frame and over time, so that loss never starts a storm. */
export class ResendBudget {
  /** Packets asked for and not yet earned back. */
  #debt = 0;

  /** Whether `packets` more may be asked for; the window has counted them already. */
  spend(window: ReceiveWindow, packets: number): boolean {
    if (window.packetsRequested > PER_FRAME * window.end + FLOOR) return false;
    if (this.#debt + packets > BURST * window.end + FLOOR) return false;
    this.#debt += packets;
    return true;
  }

  refund(): void {
    this.#debt = Math.max(0, this.#debt - 1);
  }

  /** Each frame that came earns its size, so resends can at most double the traffic. */
  noteFrame(window: ReceiveWindow): void {
    if (window.flowId >= 0) this.#debt = Math.max(0, this.#debt - window.end);
  }
}
