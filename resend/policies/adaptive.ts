import { LinkEstimate } from "./link_estimate.ts";
import { hasOnlyLeader, ResendPolicy } from "../policy.ts";
import type { ReceiveWindow } from "../window/receive_window.ts";
import { RecentFills } from "./recent_fills.ts";
import { ResendBudget } from "./resend_budget.ts";

export const MAX_REQUESTS_PER_PACKET = 40;
/** Cameras also skip ids for frames that they never took, and those block the frames behind. */
const MAX_REQUESTS_FOR_WHOLE_FRAME = 6;
/** A longer tail may only be paused, so one packet of it is asked for first. */
const SHORT_TAIL = 8;
/** Stands in for the packet spacing until two packets have shown it. */
const UNKNOWN_SPACING_WAIT = 100;
const UNKNOWN_SPACING_RETENTION = 2000;
const EAGER_RETRIES = 5;
const LONGEST_BACKOFF = 20;
/** Copies closer together than this were made by the link, not by a request. */
const SAME_INSTANT = 0.02;

/** Learns the link from the stream, and asks as early as is safe and as seldom as it can. */
export class AdaptivePolicy extends ResendPolicy {
  readonly #link = new LinkEstimate();
  readonly #budget = new ResendBudget();
  readonly #fills = new RecentFills();
  /** The latest answer: when it came, when it had been asked for, and its id. */
  #answerAt = -Infinity;
  #answerRequestedAt = -Infinity;
  #answerId = 0;
  /** The latest request that was surely answered; a repeated one's answer may be the first's. */
  #sureRequestedAt = -Infinity;

  override handleArrival(
    window: ReceiveWindow,
    id: number,
    highest: number,
    resent: boolean,
    now: number,
  ): void {
    if (id > highest + 1) {
      window.nextRequestAt = Math.min(window.nextRequestAt, now + this.#link.reorderWait);
    }
    if (id <= window.highestRequested && window.requests(id) > 0) {
      this.#handleFill(window, id, id > highest, resent, now);
    } else if (id > highest) {
      noteFlow(window, id, now);
    } else if (!resent) {
      this.#link.noteReordering(now - window.missingSince(id));
    }
  }

  override handleDuplicate(sequence: number, id: number, resent: boolean, now: number): void {
    const fill = this.#fills.take(sequence, id);
    if (!fill) return;
    const link = this.#link;
    if (fill.requests > 1 && this.context.marking.isAnswer(resent, true)) {
      // The first request had been answered after all, only later than expected.
      const delay = fill.filledAt - fill.missingSince - link.reorderWait;
      link.noteAnswer(delay - this.blindTime, Math.max(delay, 0));
    } else if (this.context.marking.cameraMarksResends) {
      if (fill.resent && !resent) link.noteReordering(now - fill.missingSince);
    } else if (now - fill.filledAt > SAME_INSTANT) {
      // One of the two copies is the original, and an answer cannot have come much too soon.
      const originalFirst = fill.filledAt - fill.requestedAt < link.answerDelay / 2;
      link.noteReordering((originalFirst ? fill.filledAt : now) - fill.missingSince);
    }
  }

  override handleNotYetAvailable(window: ReceiveWindow, id: number, now: number): void {
    // Nothing is lost, so the frame may be polled for as long as the camera says so.
    window.reschedule(id, Math.min(window.requests(id), MAX_REQUESTS_PER_PACKET / 2), now);
    window.packetsRequested = Math.max(0, window.packetsRequested - 1);
    this.#budget.refund();
  }

  override requestsDueAt(window: ReceiveWindow): number {
    if (shouldStopRequesting(window)) return Infinity;
    return Math.min(window.nextRequestAt, this.#tailRequestAt(window));
  }

  override handleTimeout(window: ReceiveWindow, now: number): void {
    let tailEnd = 0;
    if (this.#tailRequestAt(window) <= now) {
      tailEnd = this.#tailMayBePaused(window) ? window.highest + 2 : window.end;
    }
    window.sendDueRequests(tailEnd, now, this.#schedule, this.#send);
  }

  override handleClose(window: ReceiveWindow): void {
    this.#link.noteFrame(ownSpacing(window));
    this.#budget.noteFrame(window);
  }

  override expiresAt(window: ReceiveWindow): number {
    if (hasOnlyLeader(window)) return Infinity;
    if (shouldStopRequesting(window) && window.firstPassOver) return window.lastPacketAt;
    const retention = Math.max(this.settings.frameRetention, 4 * this.#link.retryWait);
    if (window.firstPassOver) {
      const nextFrameBeganAt = window.trailerId < 0 ? window.nextFrameBeganAt : -Infinity;
      return Math.max(window.lastPacketAt, nextFrameBeganAt) + retention;
    }
    if (Number.isNaN(this.#spacing(window))) {
      return window.lastPacketAt + Math.max(retention, UNKNOWN_SPACING_RETENTION);
    }
    return Math.max(window.lastPacketAt, this.#tailOverdueAt(window)) + retention;
  }

  #handleFill(
    window: ReceiveWindow,
    id: number,
    inTail: boolean,
    resent: boolean,
    now: number,
  ): void {
    const link = this.#link;
    const requestedAt = window.requestedAt(id);
    const fill = this.#fills.claim(window.sequence, id);
    fill.missingSince = window.missingSince(id);
    fill.requestedAt = requestedAt;
    fill.requests = window.requests(id);
    fill.filledAt = now;
    fill.resent = resent;
    if (!this.context.marking.isAnswer(resent, true)) {
      if (inTail) noteFlow(window, id, now);
      else link.noteReordering(now - fill.missingSince);
      if (inTail && requestedAt !== this.#answerRequestedAt) link.noteLateTail(now - requestedAt);
    } else {
      link.noteLoss();
      if (fill.requests === 1 && requestedAt > this.#sureRequestedAt) {
        this.#sureRequestedAt = requestedAt;
        window.nextRequestAt = now;
      }
      // Only a first answer to a first request says how long answers take.
      if (fill.requests === 1 && requestedAt !== this.#answerRequestedAt) {
        link.noteAnswer(now - requestedAt - this.blindTime, now - requestedAt);
      }
    }
    this.#answerAt = now;
    this.#answerRequestedAt = requestedAt;
    this.#answerId = id;
    window.nextRequestAt = Math.min(window.nextRequestAt, now + link.retryWait);
  }

  readonly #schedule = (window: ReceiveWindow, id: number, now: number): number => {
    if (window.gaveUpBecause === "budget") return Infinity;
    const requests = window.requests(id);
    if (requests === 0) {
      return id > window.highest ? now : window.missingSince(id) + this.#link.reorderWait;
    }
    // An answer waits its turn on the camera's line like any other packet.
    const retryWait = this.#link.retryWait + (this.#spacing(window) || 0);
    const backoff = requests < 4 ? 1 : 1.3 ** (requests - 3);
    const wait = Math.min(retryWait * backoff, Math.max(2 * retryWait, LONGEST_BACKOFF));
    // Cameras answer in order. So a packet is not overdue while those before it are still coming,
    // and is lost once one that was asked for after it has come.
    const requestedAt = window.requestedAt(id);
    const queued = requestedAt > this.#answerRequestedAt ||
      requestedAt === this.#answerRequestedAt && id > this.#answerId;
    const overtaken = requestedAt < this.#sureRequestedAt && requests <= EAGER_RETRIES;
    const turnAt = queued ? this.#answerAt - (this.#link.answerDelay || 0) : -Infinity;
    const due = overtaken
      ? requestedAt + this.#link.overtakenWait
      : Math.max(requestedAt, turnAt) + wait;
    const limit = window.highest < 0 ? MAX_REQUESTS_FOR_WHOLE_FRAME : MAX_REQUESTS_PER_PACKET;
    if (due > now || requests < limit) return due;
    window.abandon(id, "unanswered");
    return Infinity;
  };

  readonly #send = (window: ReceiveWindow, first: number, last: number, now: number): void => {
    if (this.#budget.spend(window, last - first + 1)) {
      this.context.send(window, first, last, now);
      return;
    }
    for (let id = first; id <= last; id++) window.reschedule(id, window.requests(id) - 1, now);
    window.gaveUpBecause = "budget";
  };

  #tailRequestAt(window: ReceiveWindow): number {
    if (!window.hasUnaskedTail || hasOnlyLeader(window)) return Infinity;
    const superseded = window.nextFrameBeganAt + this.#link.reorderWait;
    if (window.highest <= 0) return superseded;
    const probing = window.highestRequested > window.highest;
    return probing ? superseded : Math.min(superseded, this.#tailOverdueAt(window));
  }

  /** A gap in mid-frame shows itself when packets resume, so silence counts only at the end. */
  #tailOverdueAt(window: ReceiveWindow): number {
    const spacing = this.#spacing(window);
    if (Number.isNaN(spacing)) return window.lastPacketAt + UNKNOWN_SPACING_WAIT;
    const expectedAt = window.flowAt + (window.end - window.flowId) * spacing;
    // Answers for other frames take the line too, and push this frame's end back.
    const lineBusyAt = Math.max(
      window.lastPacketAt,
      Math.min(this.#answerAt, expectedAt + LONGEST_BACKOFF),
    );
    const margin = spacing + this.#link.tailMargin + this.context.receiveLag;
    return Math.max(expectedAt, lineBusyAt + spacing) + margin;
  }

  #tailMayBePaused(window: ReceiveWindow): boolean {
    return !window.firstPassOver && window.highest === window.flowId &&
      window.end - window.highest > SHORT_TAIL + 1;
  }

  #spacing(window: ReceiveWindow): number {
    const learnt = Number.isNaN(this.#link.spacing) ? ownSpacing(window) : this.#link.spacing;
    const { packetDelay } = this.context;
    return packetDelay > 0 && !(learnt > packetDelay) ? packetDelay : learnt;
  }
}

function noteFlow(window: ReceiveWindow, id: number, now: number): void {
  // The leader may come early, so it says nothing of the pace.
  if (window.flowStartId <= 0) {
    window.flowStartId = id;
    window.flowStartAt = now;
  }
  window.flowId = id;
  window.flowAt = now;
}

function ownSpacing(window: ReceiveWindow): number {
  return (window.flowAt - window.flowStartAt) / (window.flowId - window.flowStartId || NaN);
}

/** More requests for this frame would only spend the camera's reserve. */
function shouldStopRequesting(window: ReceiveWindow): boolean {
  return window.lacksAbandonedPacket || window.gaveUpBecause === "budget";
}
