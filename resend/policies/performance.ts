import type { ResendSettings } from "../parameters.ts";
import { BaslerPolicy, type PolicyContext } from "../policy.ts";
import type { ReceiveWindow } from "../window/receive_window.ts";

/** Basler's performance driver: the threshold mechanism and the timeout mechanism. */
export class PerformancePolicy extends BaslerPolicy {
  /** Arrivals after a hole that make the threshold ask for it. */
  readonly #span: number;
  readonly #largestBatch: number;

  constructor(settings: ResendSettings, context: PolicyContext) {
    super(settings, context);
    const { receiveWindowSize, resendRequestThreshold, resendRequestBatching } = settings;
    this.#span = Math.max(1, Math.round(receiveWindowSize * resendRequestThreshold / 100));
    this.#largestBatch = Math.floor(this.#span * resendRequestBatching / 100) + 1;
  }

  override handleArrival(
    window: ReceiveWindow,
    id: number,
    highest: number,
    _resent: boolean,
    now: number,
  ): void {
    if (id === window.thresholdId && id > highest) {
      window.thresholdId++;
      return;
    }
    if (id >= window.thresholdId) window.arrivalsAhead++;
    if (this.settings.thresholdResend) this.#advanceThreshold(window, now);
    // Of the holes that this packet reveals, the last is the surest not to have been asked for.
    if (id > highest + 1) {
      window.nextRequestAt = Math.min(window.nextRequestAt, this.schedule(window, id - 1, now));
    }
  }

  override handleNotYetAvailable(window: ReceiveWindow, id: number, now: number): void {
    // Asking at the usual pace would use up the packet's requests before the camera has it.
    const { packetTimeout, resendRequestResponseTimeout } = this.settings;
    const extra = Math.max(0, packetTimeout - resendRequestResponseTimeout);
    window.reschedule(id, window.requests(id), now + extra);
  }

  protected schedule(window: ReceiveWindow, id: number, now: number): number {
    const due = this.#nextTurn(window, id);
    if (due > now || window.requests(id) < this.settings.maximumNumberResendRequests) return due;
    window.abandon(id, "unanswered");
    return Infinity;
  }

  #nextTurn(window: ReceiveWindow, id: number): number {
    const { timeoutResend, resendTimeout, resendRequestResponseTimeout } = this.settings;
    const stallAt = this.stallAt(window);
    if (window.requests(id) > 0) {
      return timeoutResend
        ? window.requestedAt(id) + resendRequestResponseTimeout
        : Math.max(stallAt, window.requestedAt(id) + this.settings.packetTimeout);
    }
    if (!timeoutResend || id > window.highest) return stallAt;
    return Math.min(stallAt, window.missingSince(id) + resendTimeout);
  }

  #advanceThreshold(window: ReceiveWindow, now: number): void {
    while (window.thresholdId <= window.highest) {
      const first = window.thresholdId;
      if (window.received.has(first)) {
        window.thresholdId++;
        window.arrivalsAhead--;
        continue;
      }
      if (window.arrivalsAhead < this.#span) return;
      let end = first;
      while (end - first < this.#largestBatch && this.#awaitsFirstRequest(window, end)) end++;
      window.thresholdId = Math.max(end, first + 1);
      if (end === first) continue;
      window.noteRequest(first, end - 1, now);
      this.context.send(window, first, end - 1, now);
      window.nextRequestAt = Math.min(window.nextRequestAt, this.#nextTurn(window, first));
    }
  }

  #awaitsFirstRequest(window: ReceiveWindow, id: number): boolean {
    return window.isWanted(id) && window.requests(id) === 0 &&
      this.settings.maximumNumberResendRequests > 0;
  }
}
