import type { ReceiveWindow } from "../window/receive_window.ts";

/** The most packets that may be requested for one frame, as a multiple of its own. */
const PER_FRAME = 3;
/** The most debt, as a multiple of a frame's packets. */
const MAX_DEBT = 2;
/** Packets added to both limits, which would otherwise be tiny for small frames. */
const FLOOR = 256;

/**
 * Limits the traffic that resends add. On an overloaded link they would cause more loss, and so
 * more resends. Each requested packet adds to a debt, and each frame pays off its own size.
 */
export class ResendBudget {
  /** Requested packets that later frames have not paid off yet. */
  #debt = 0;

  /** Books a request for `packets`, or returns false. `window.packetsRequested` includes them. */
  spend(window: ReceiveWindow, packets: number): boolean {
    if (window.packetsRequested > PER_FRAME * window.end + FLOOR) return false;
    if (this.#debt + packets > MAX_DEBT * window.end + FLOOR) return false;
    this.#debt += packets;
    return true;
  }

  /** Takes back one packet, for a request that the camera could not serve yet. */
  refund(): void {
    this.#debt = Math.max(0, this.#debt - 1);
  }

  /** A frame pays only if some of it came unasked. So resends can at most double the traffic. */
  noteFrame(window: ReceiveWindow): void {
    if (window.paceEndId >= 0) this.#debt = Math.max(0, this.#debt - window.end);
  }
}
