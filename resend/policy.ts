import type { ResendSettings } from "./parameters.ts";
import type { ResendMarking } from "./resend_marking.ts";
import type { ReceiveWindow, SendRequest } from "./window/receive_window.ts";

/** What the receiver knows of the stream, beyond the settings. */
export interface PolicyContext {
  send: SendRequest;
  /** Kept up to date by the receiver, before it tells the policy of a packet. */
  marking: ResendMarking;
  /** The camera's inter-packet delay in ms, or 0 if unknown. */
  packetDelay: number;
  /** How long the back end may hold a packet back, in ms. */
  receiveLag: number;
}

/**
 * Decides which packets to request, and when to stop waiting. One policy serves all frames of a
 * stream, and each call names the frame by its window. It has no clock: calls are told the time.
 * This base class asks for nothing, so it is also the policy when resend is off.
 */
export class ResendPolicy {
  /**
   * For how many ms the socket went unread before the packets now being handled. They may have
   * arrived that much earlier than their stated time.
   */
  blindTime = 0;
  protected readonly settings: ResendSettings;
  protected readonly context: PolicyContext;

  constructor(settings: ResendSettings, context: PolicyContext) {
    this.settings = settings;
    this.context = context;
  }

  /**
   * A new packet has been entered in the window. `highest` is the window's highest id before it,
   * and `resent` says that the camera marked the packet as a resend.
   */
  handleArrival(
    _window: ReceiveWindow,
    _id: number,
    _highest: number,
    _resent: boolean,
    _now: number,
  ): void {}

  /** Whether the packets that come next in order may be reported together, with `handleRun`. */
  takesRun(_window: ReceiveWindow): boolean {
    return true;
  }

  /**
   * The window's highest `count` packets have come in order, straight after a data packet of the
   * first pass. None of them had been requested.
   */
  handleRun(_window: ReceiveWindow, _count: number, _now: number): void {}

  /** A packet came again, perhaps after its frame was delivered. */
  handleDuplicate(_sequence: number, _id: number, _resent: boolean, _now: number): void {}

  /** The camera answered a request by saying that it does not have the packet yet. */
  handleNotYetAvailable(_window: ReceiveWindow, _id: number, _now: number): void {}

  /** The time from `requestsDueAt` has come: send what is due, through `context.send`. */
  handleTimeout(_window: ReceiveWindow, _now: number): void {}

  /** The camera's inter-packet delay has been changed to this many ms. */
  handlePacketDelay(ms: number): void {
    this.context.packetDelay = ms;
  }

  /** The frame is about to be delivered, whole or not. */
  handleClose(_window: ReceiveWindow): void {}

  /** When `handleTimeout` must next be called for this frame, or Infinity. */
  requestsDueAt(_window: ReceiveWindow): number {
    return Infinity;
  }

  /**
   * When the frame fails if it is still incomplete. With resend off, a frame that has ended waits
   * only briefly, for packets that are out of order.
   */
  expiresAt(window: ReceiveWindow): number {
    const { driver, packetTimeout, frameRetention } = this.settings;
    if (driver === "adaptive" && hasOnlyLeader(window)) return Infinity;
    const wait = window.firstPassOver ? Math.min(packetTimeout, frameRetention) : frameRetention;
    return window.lastPacketAt + wait;
  }

  hasExpired(window: ReceiveWindow, now: number): boolean {
    return this.expiresAt(window) <= now;
  }
}

/** Such a frame is not stalled: a triggered camera may send a leader any time before its data. */
export function hasOnlyLeader(window: ReceiveWindow): boolean {
  return window.highest === 0 && !window.firstPassOver;
}

/** What Basler's two drivers share: PacketTimeout and FrameRetention. */
export abstract class BaslerPolicy extends ResendPolicy {
  /** When a missing packet is next requested; Infinity for never. */
  protected abstract schedule(window: ReceiveWindow, id: number, now: number): number;

  readonly #schedule = this.schedule.bind(this);

  override requestsDueAt(window: ReceiveWindow): number {
    // Basler's drivers learn of a frame from its packets, so they never request one lost whole.
    if (window.highest < 0) return Infinity;
    return window.hasUnrequestedTail
      ? Math.min(window.nextRequestAt, this.packetTimeoutAt(window))
      : window.nextRequestAt;
  }

  override handleTimeout(window: ReceiveWindow, now: number): void {
    const tailEnd = now >= this.packetTimeoutAt(window) ? window.end : 0;
    window.sendDueRequests(tailEnd, now, this.#schedule, this.context.send);
  }

  override expiresAt(window: ReceiveWindow): number {
    if (window.highest < 0) return super.expiresAt(window);
    return window.lastPacketAt + this.settings.frameRetention;
  }

  /** When the frame will have been silent for PacketTimeout. */
  protected packetTimeoutAt(window: ReceiveWindow): number {
    return window.lastPacketAt + this.settings.packetTimeout;
  }
}
