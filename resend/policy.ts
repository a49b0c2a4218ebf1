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
 * Decides what to ask for, and when to stop waiting. It has no clock: each call is told the time.
 * This base class asks for nothing, so it is also the policy when resend is off.
 */
export class ResendPolicy {
  /** How long before their stated time packets may have arrived, while the socket went unread. */
  blindTime = 0;
  protected readonly settings: ResendSettings;
  protected readonly context: PolicyContext;

  constructor(settings: ResendSettings, context: PolicyContext) {
    this.settings = settings;
    this.context = context;
  }

  /** A new packet is in the window. `highest` is what the window's was before it. */
  handleArrival(
    _window: ReceiveWindow,
    _id: number,
    _highest: number,
    _resent: boolean,
    _now: number,
  ): void {}

  /** A packet came again, perhaps after its frame was delivered. */
  handleDuplicate(_sequence: number, _id: number, _resent: boolean, _now: number): void {}

  /** The camera cannot supply a packet yet. */
  handleNotYetAvailable(_window: ReceiveWindow, _id: number, _now: number): void {}

  /** `requestsDueAt` has come. */
  handleTimeout(_window: ReceiveWindow, _now: number): void {}

  handleClose(_window: ReceiveWindow): void {}

  requestsDueAt(_window: ReceiveWindow): number {
    return Infinity;
  }

  /** When the incomplete frame fails. With no resend, only reordered packets are worth a wait. */
  expiresAt(window: ReceiveWindow): number {
    const { driver, packetTimeout, frameRetention } = this.settings;
    if (driver === "adaptive" && hasOnlyLeader(window)) return Infinity;
    const wait = window.firstPassOver ? Math.min(packetTimeout, frameRetention) : frameRetention;
    return window.lastPacketAt + wait;
  }
}

/** Triggered cameras may send a leader any length of time before its data. */
export function hasOnlyLeader(window: ReceiveWindow): boolean {
  return window.highest === 0 && !window.firstPassOver;
}

/** What Basler's two drivers share: PacketTimeout and FrameRetention. */
export abstract class BaslerPolicy extends ResendPolicy {
  protected abstract schedule(window: ReceiveWindow, id: number, now: number): number;

  readonly #schedule = this.schedule.bind(this);

  override requestsDueAt(window: ReceiveWindow): number {
    // The manual's drivers learn of a frame from its packets, so they never ask for a whole one.
    if (window.highest < 0) return Infinity;
    return window.hasUnaskedTail
      ? Math.min(window.nextRequestAt, this.stallAt(window))
      : window.nextRequestAt;
  }

  override handleTimeout(window: ReceiveWindow, now: number): void {
    const tailEnd = now >= this.stallAt(window) ? window.end : 0;
    window.sendDueRequests(tailEnd, now, this.#schedule, this.context.send);
  }

  override expiresAt(window: ReceiveWindow): number {
    if (window.highest < 0) return super.expiresAt(window);
    return window.lastPacketAt + this.settings.frameRetention;
  }

  protected stallAt(window: ReceiveWindow): number {
    return window.lastPacketAt + this.settings.packetTimeout;
  }
}
