import { BaslerPolicy } from "../policy.ts";
import type { ReceiveWindow } from "../window/receive_window.ts";

/** Basler's filter driver: each missing packet is requested once every PacketTimeout. */
export class FilterPolicy extends BaslerPolicy {
  override handleArrival(window: ReceiveWindow, id: number, highest: number): void {
    if (id > highest + 1) {
      window.checkRequestsBy(this.packetTimeoutAt(window));
    }
  }

  protected schedule(window: ReceiveWindow, id: number): number {
    const { packetTimeout } = this.settings;
    if (window.requests(id) > 0) return window.requestedAt(id) + packetTimeout;
    return id > window.highest
      ? this.packetTimeoutAt(window)
      : window.missingSince(id) + packetTimeout;
  }
}
