// The default resend policy. It has no timeouts to tune: it measures the link (link_estimate.ts)
// and derives each wait from that. All times are in milliseconds. It answers four questions.
//
// When is a hole requested? A hole is a missing packet with a later one behind it. It may only be
// out of order, so it is left for as long as reordering on this link has been seen to last.
//
// When is the tail requested? The tail is all that follows the highest packet so far. No later
// packet of the frame reveals its loss, so it is requested when the next frame begins, or when this
// one should have ended at the pace of its packets.
//
// When is a request repeated? When its answer is overdue, with longer waits after the third time.
// Cameras answer in order, which makes the wait longer while earlier answers are still coming, and
// shorter once a later request has been answered.
//
// When does it stop? When the camera refuses a packet, when a packet has been requested too often,
// or when the budget (resend_budget.ts) is used up.

import { LinkEstimate } from "./link_estimate.ts";
import { hasOnlyLeader, ResendPolicy } from "../policy.ts";
import type { ReceiveWindow } from "../window/receive_window.ts";
import { RecentFills } from "./recent_fills.ts";
import { ResendBudget } from "./resend_budget.ts";

export const MAX_REQUESTS_PER_PACKET = 40;
/**
 * The limit for a frame of which nothing arrived. It is low because cameras also skip the ids of
 * frames that they never took, and later frames are not delivered while such a frame is awaited.
 */
const MAX_REQUESTS_FOR_WHOLE_FRAME = 6;
/** If more packets than this are overdue, the camera may only have paused. */
const SHORT_TAIL_PACKETS = 8;
/**
 * Until the time between packets is known: the silence before a tail is requested, and given up.
 */
const UNKNOWN_SPACING_WAIT = 100;
const UNKNOWN_SPACING_RETENTION = 2000;
/** A packet is requested again early (see `#retryAt`) only up to this many requests. */
const EARLY_RETRIES = 5;
/** After this many requests, each wait is BACKOFF_FACTOR times the last, up to LONGEST_BACKOFF. */
const REQUESTS_BEFORE_BACKOFF = 3;
const BACKOFF_FACTOR = 1.3;
const LONGEST_BACKOFF = 20;
/** On a slow link a frame is kept for at least this many waits for an answer. */
const RETRIES_PER_RETENTION = 4;
/** Requests that are served this late show that the receiver itself was held up. */
const HELD_UP = 10;
/** Copies that arrive closer together than this were made by the link, not by a request. */
const SAME_INSTANT = 0.02;

export class AdaptivePolicy extends ResendPolicy {
  readonly #link = new LinkEstimate();
  readonly #budget = new ResendBudget();
  readonly #fills = new RecentFills();
  /** The latest requested packet to arrive: when it came, when it was requested, and its id. */
  #lastAnswerAt = -Infinity;
  #lastAnswerRequestedAt = -Infinity;
  #lastAnswerId = 0;
  /**
   * When the latest request that is known to be answered was sent. Only first requests count, since
   * an answer after a repeated request could belong to either.
   */
  #answeredRequestAt = -Infinity;

  override handleArrival(
    window: ReceiveWindow,
    id: number,
    highest: number,
    resent: boolean,
    now: number,
  ): void {
    const revealsHole = id > highest + 1;
    if (revealsHole) window.checkRequestsBy(now + this.#link.reorderWait);
    if (id <= window.highestRequested && window.requests(id) > 0) {
      this.#handleRequestedPacket(window, id, id > highest, resent, now);
    } else if (id > highest) {
      noteFirstPassPacket(window, id, now);
    } else if (!resent) {
      // A hole filled by itself.
      this.#link.noteReordering(now - window.missingSince(id));
    }
  }

  override handleRun(window: ReceiveWindow, count: number, now: number): void {
    noteFirstPassPacket(window, window.highest - count + 1, now);
    window.paceEndId = window.highest;
  }

  /** A second copy of a requested packet shows that a request was needless. This learns why. */
  override handleDuplicate(sequence: number, id: number, resent: boolean, now: number): void {
    const fill = this.#fills.take(sequence, id);
    if (!fill) return;
    const link = this.#link;
    const { marking } = this.context;
    if (fill.requests > 1 && marking.isAnswer(resent, true)) {
      // Two requests were answered, so the first answer was only slow. The first request went out
      // about `reorderWait` after the hole appeared.
      const delay = fill.filledAt - fill.missingSince - link.reorderWait;
      link.noteAnswer(delay - this.blindTime, Math.max(delay, 0));
    } else if (marking.cameraMarksResends) {
      // The answer came first, and this is the original: it was only out of order.
      if (fill.resent && !resent) link.noteReordering(now - fill.missingSince);
    } else if (now - fill.filledAt > SAME_INSTANT) {
      // One of the two unmarked copies is the original. It is the first if that one came much too
      // soon to be an answer.
      const originalFirst = fill.filledAt - fill.requestedAt < link.answerDelay / 2;
      link.noteReordering((originalFirst ? fill.filledAt : now) - fill.missingSince);
    }
  }

  override handleNotYetAvailable(window: ReceiveWindow, id: number, now: number): void {
    // Nothing is lost, so this request does not count towards any limit. The count is kept high
    // enough for the back-off to apply.
    window.reschedule(id, Math.min(window.requests(id), MAX_REQUESTS_PER_PACKET / 2), now);
    window.packetsRequested = Math.max(0, window.packetsRequested - 1);
    this.#budget.refund();
  }

  override handlePacketDelay(ms: number): void {
    this.#link.spacing = Math.max(ms, this.#link.spacing + ms - this.context.packetDelay);
    super.handlePacketDelay(ms);
  }

  override requestsDueAt(window: ReceiveWindow): number {
    if (shouldStopRequesting(window)) return Infinity;
    return Math.min(window.nextRequestAt, this.#tailRequestAt(window));
  }

  override handleTimeout(window: ReceiveWindow, now: number): void {
    const lateness = now - this.requestsDueAt(window);
    if (lateness > Math.max(HELD_UP, this.settings.frameRetention / 2)) window.resumedAt = now;
    let tailEnd = 0;
    if (this.#tailRequestAt(window) <= now) {
      // If the camera may only have paused, the next packet alone is requested, as a probe.
      tailEnd = this.#tailMayBePaused(window) ? window.highest + 2 : window.end;
    }
    window.sendDueRequests(tailEnd, now, this.#requestAt, this.#sendWithinBudget);
  }

  override handleClose(window: ReceiveWindow): void {
    this.#link.noteFrame(spacingWithin(window));
    this.#budget.noteFrame(window);
  }

  override expiresAt(window: ReceiveWindow): number {
    if (hasOnlyLeader(window)) return Infinity;
    if (shouldStopRequesting(window) && window.firstPassOver) return window.lastPacketAt;
    const retention = Math.max(
      this.settings.frameRetention,
      RETRIES_PER_RETENTION * this.#link.retryWait,
    );
    // The retention runs from the last packet, or from when packets could first be requested.
    const since = Math.max(window.lastPacketAt, window.resumedAt);
    if (window.firstPassOver) {
      const tailMissedAt = window.trailerId < 0 ? window.nextFrameBeganAt : -Infinity;
      return Math.max(since, tailMissedAt) + retention;
    }
    if (Number.isNaN(this.#spacing(window))) {
      return since + Math.max(retention, UNKNOWN_SPACING_RETENTION);
    }
    return Math.max(since, this.#tailOverdueAt(window)) + retention;
  }

  /** The receiver's own delay is no silence of the camera's, so overdue requests go out first. */
  override hasExpired(window: ReceiveWindow, now: number): boolean {
    const expiry = this.expiresAt(window);
    return expiry <= now && expiry <= this.requestsDueAt(window);
  }

  /** A requested packet arrived. It is the answer, or else the original, which was only late. */
  #handleRequestedPacket(
    window: ReceiveWindow,
    id: number,
    inTail: boolean,
    resent: boolean,
    now: number,
  ): void {
    const link = this.#link;
    const requestedAt = window.requestedAt(id);
    const fill = this.#fills.record(window.sequence, id);
    fill.missingSince = window.missingSince(id);
    fill.requestedAt = requestedAt;
    fill.requests = window.requests(id);
    fill.filledAt = now;
    fill.resent = resent;
    // Later packets of one request have queued behind its first, so only the first is timed.
    const isFirstOfRequest = requestedAt !== this.#lastAnswerRequestedAt;
    if (this.context.marking.isAnswer(resent, true)) {
      link.noteLoss();
      if (fill.requests === 1 && requestedAt > this.#answeredRequestAt) {
        // Earlier requests that are still unanswered have failed: look at them now.
        this.#answeredRequestAt = requestedAt;
        window.nextRequestAt = now;
      }
      if (fill.requests === 1 && isFirstOfRequest) {
        link.noteAnswer(now - requestedAt - this.blindTime, now - requestedAt);
      }
    } else if (inTail) {
      noteFirstPassPacket(window, id, now);
      if (isFirstOfRequest) link.noteLateTail(now - requestedAt);
    } else {
      link.noteReordering(now - fill.missingSince);
    }
    this.#lastAnswerAt = now;
    this.#lastAnswerRequestedAt = requestedAt;
    this.#lastAnswerId = id;
    window.checkRequestsBy(now + link.retryWait);
  }

  /**
   * When a missing packet is next requested. Gives the packet up if it has had its last request.
   */
  readonly #requestAt = (window: ReceiveWindow, id: number, now: number): number => {
    if (window.gaveUpBecause === "budget") return Infinity;
    const requests = window.requests(id);
    if (requests === 0) {
      // A packet of the tail is asked about only once `#tailRequestAt` has come.
      return id > window.highest ? now : window.missingSince(id) + this.#link.reorderWait;
    }
    const due = this.#retryAt(window, id, requests);
    const limit = window.highest < 0 ? MAX_REQUESTS_FOR_WHOLE_FRAME : MAX_REQUESTS_PER_PACKET;
    if (due > now || requests < limit) return due;
    window.abandon(id, "unanswered");
    return Infinity;
  };

  /** When the answer to the packet's latest request is overdue. */
  #retryAt(window: ReceiveWindow, id: number, requests: number): number {
    const link = this.#link;
    const requestedAt = window.requestedAt(id);
    // Cameras answer in order. If a later request has been answered, this one has failed.
    const overtaken = requestedAt < this.#answeredRequestAt && requests <= EARLY_RETRIES;
    if (overtaken) return requestedAt + link.overtakenWait;
    // If the latest answer was for a packet ahead of this one in the camera's queue, the wait
    // starts over, as if this packet had been requested just in time to follow that answer.
    const isQueued = requestedAt > this.#lastAnswerRequestedAt ||
      requestedAt === this.#lastAnswerRequestedAt && id > this.#lastAnswerId;
    const queueMovedAt = isQueued ? this.#lastAnswerAt - (link.answerDelay || 0) : -Infinity;
    // An answer is paced like any other packet, which can add one spacing.
    const usualWait = link.retryWait + (this.#spacing(window) || 0);
    const backoff = BACKOFF_FACTOR ** Math.max(0, requests - REQUESTS_BEFORE_BACKOFF);
    const wait = Math.min(usualWait * backoff, Math.max(2 * usualWait, LONGEST_BACKOFF));
    return Math.max(requestedAt, queueMovedAt) + wait;
  }

  readonly #sendWithinBudget = (
    window: ReceiveWindow,
    first: number,
    last: number,
    now: number,
  ): void => {
    if (this.#budget.spend(window, last - first + 1)) {
      this.context.send(window, first, last, now);
      return;
    }
    // The window has already counted this request, which is not sent after all.
    for (let id = first; id <= last; id++) window.reschedule(id, window.requests(id) - 1, now);
    window.gaveUpBecause = "budget";
  };

  /** When the part of the tail that has not been requested yet is due. */
  #tailRequestAt(window: ReceiveWindow): number {
    if (!window.hasUnrequestedTail || hasOnlyLeader(window)) return Infinity;
    const afterNextFrame = window.nextFrameBeganAt + this.#link.reorderWait;
    // With no data there is no pace to go by, and while a probe is out its answer is awaited.
    const isProbing = window.highestRequested > window.highest;
    if (window.highest <= 0 || isProbing) return afterNextFrame;
    return Math.min(afterNextFrame, this.#tailOverdueAt(window));
  }

  /**
   * When the frame should have ended, plus a margin. A silence before that is not acted on: if
   * packets were lost in mid-frame, the packets after them will reveal the hole.
   */
  #tailOverdueAt(window: ReceiveWindow): number {
    const spacing = this.#spacing(window);
    if (Number.isNaN(spacing)) return window.lastPacketAt + UNKNOWN_SPACING_WAIT;
    const expectedEndAt = window.paceEndAt + (window.end - window.paceEndId) * spacing;
    // While the camera sends answers, for any frame, this frame's own packets are held up.
    const cameraBusyAt = Math.max(
      window.lastPacketAt,
      Math.min(this.#lastAnswerAt, expectedEndAt + LONGEST_BACKOFF),
    );
    const margin = spacing + this.#link.tailMargin + this.context.receiveLag;
    return Math.max(expectedEndAt, cameraBusyAt + spacing) + margin;
  }

  /**
   * Whether a long tail is overdue with no sign yet, such as an answered probe, that it was sent.
   */
  #tailMayBePaused(window: ReceiveWindow): boolean {
    return !window.firstPassOver && window.highest === window.paceEndId &&
      window.end - window.highest > SHORT_TAIL_PACKETS + 1;
  }

  /** The time between packets, never less than the camera's inter-packet delay. NaN if unknown. */
  #spacing(window: ReceiveWindow): number {
    const learnt = Number.isNaN(this.#link.spacing) ? spacingWithin(window) : this.#link.spacing;
    const { packetDelay } = this.context;
    return packetDelay > 0 && !(learnt > packetDelay) ? packetDelay : learnt;
  }
}

/** Records a packet that the camera sent unasked, to measure its pace. */
function noteFirstPassPacket(window: ReceiveWindow, id: number, now: number): void {
  // The leader (id 0) may come long before the data, so the first data packet replaces it.
  if (window.paceStartId <= 0) {
    window.paceStartId = id;
    window.paceStartAt = now;
  }
  window.paceEndId = id;
  window.paceEndAt = now;
}

/** The mean time between this frame's packets, or NaN if it has had too few. */
function spacingWithin(window: ReceiveWindow): number {
  return (window.paceEndAt - window.paceStartAt) / (window.paceEndId - window.paceStartId || NaN);
}

/** The frame cannot become whole, so more requests would only use up the camera's bandwidth. */
function shouldStopRequesting(window: ReceiveWindow): boolean {
  return window.lacksAbandonedPacket || window.gaveUpBecause === "budget";
}
