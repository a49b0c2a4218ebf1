import type { ResendSettings } from "../parameters.ts";
import { BaslerPolicy, type PolicyContext } from "../policy.ts";
import type { ReceiveWindow } from "../window/receive_window.ts";

/**
 * Basler's performance driver, which has two mechanisms. The threshold mechanism requests a hole
 * once a set number of later packets has arrived. The timeout mechanism requests it after
 * ResendTimeout, and repeats a request that gets no answer. docs/resend.md has the formulas.
 */
export class PerformancePolicy extends BaslerPolicy {
  /** How many packets must arrive after a hole before the threshold mechanism requests it. */
  readonly #span: number;
  /** The most holes that one request of the threshold mechanism covers. */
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
    // The usual case: a packet in order, with no hole before it.
    if (id === window.thresholdId && id > highest) {
      window.thresholdId++;
      return;
    }
    if (id >= window.thresholdId) window.arrivalsAhead++;
    if (this.settings.thresholdResend) this.#advanceThreshold(window, now);
    // The threshold may just have requested the first of the new holes, so go by the last one.
    if (id > highest + 1) {
      window.checkRequestsBy(this.schedule(window, id - 1, now));
    }
  }

  /** While a hole waits for the threshold, any packet may be the one that has it requested. */
  override takesRun(window: ReceiveWindow): boolean {
    return window.thresholdId === window.highest + 1;
  }

  override handleRun(window: ReceiveWindow, count: number): void {
    window.thresholdId += count;
  }

  override handleNotYetAvailable(window: ReceiveWindow, id: number, now: number): void {
    // Asking at the usual pace would use up the packet's requests before the camera has it.
    const { packetTimeout, resendRequestResponseTimeout } = this.settings;
    const extra = Math.max(0, packetTimeout - resendRequestResponseTimeout);
    window.reschedule(id, window.requests(id), now + extra);
  }

  protected schedule(window: ReceiveWindow, id: number, now: number): number {
    const due = this.#nextRequestFor(window, id);
    if (due > now || window.requests(id) < this.settings.maximumNumberResendRequests) return due;
    window.abandon(id, "unanswered");
    return Infinity;
  }

  #nextRequestFor(window: ReceiveWindow, id: number): number {
    const { timeoutResend, resendTimeout, resendRequestResponseTimeout } = this.settings;
    const packetTimeoutAt = this.packetTimeoutAt(window);
    if (window.requests(id) > 0) {
      return timeoutResend
        ? window.requestedAt(id) + resendRequestResponseTimeout
        : Math.max(packetTimeoutAt, window.requestedAt(id) + this.settings.packetTimeout);
    }
    if (!timeoutResend || id > window.highest) return packetTimeoutAt;
    return Math.min(packetTimeoutAt, window.missingSince(id) + resendTimeout);
  }

  /** Moves the threshold past packets that arrived, and requests each hole that it may pass. */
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
      window.checkRequestsBy(this.#nextRequestFor(window, first));
    }
  }

  #awaitsFirstRequest(window: ReceiveWindow, id: number): boolean {
    return window.isWanted(id) && window.requests(id) === 0 &&
      this.settings.maximumNumberResendRequests > 0;
  }
}
