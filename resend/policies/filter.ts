import { BaslerPolicy } from "../policy.ts";
import type { ReceiveWindow } from "../window/receive_window.ts";

/** Basler's filter driver: whatever lacks is asked for every PacketTimeout. */
export class FilterPolicy extends BaslerPolicy {
  override handleArrival(window: ReceiveWindow, id: number, highest: number): void {
    if (id > highest + 1) {
      window.nextRequestAt = Math.min(window.nextRequestAt, this.stallAt(window));
    }
  }

  protected schedule(window: ReceiveWindow, id: number): number {
    const { packetTimeout } = this.settings;
    if (window.requests(id) > 0) return window.requestedAt(id) + packetTimeout;
    return id > window.highest ? this.stallAt(window) : window.missingSince(id) + packetTimeout;
  }
}
