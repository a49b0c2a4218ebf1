// The link's health: rates, totals, the loss map, and why frames failed.

import {
  COLUMNS_KEPT,
  type FailureGroup,
  type Health,
  type HealthColumn,
} from "../../shared/messages.ts";
import { byId, create, formatCount, setText, setTone, type Tone } from "../dom.ts";
import { call } from "../server_calls.ts";
import { onPress } from "../toasts.ts";
import { drawLossMap } from "./loss_map.ts";

/** Rates are means over this many columns. */
const RECENT_COLUMNS = 20;

/** Sums over the last two seconds or so. */
export interface RecentHealth {
  seconds: number;
  wholeFrames: number;
  failedFrames: number;
  bytes: number;
}

function showCount(id: string, value: number, toneAboveZero: Tone = "plain"): void {
  setText(byId(id), formatCount(value));
  setTone(byId(id), value > 0 ? toneAboveZero : "plain");
}

function age(seconds: number): string {
  if (seconds < 2) return "just now";
  return seconds < 120 ? `${Math.round(seconds)} s ago` : `${Math.round(seconds / 60)} min ago`;
}

function showFailure(item: Element, group: FailureGroup): void {
  const [title, when, message] = item.querySelectorAll<HTMLElement>("strong, span, p");
  setText(title, `${formatCount(group.frames)} × ${group.reason}`);
  setTone(title, "bad");
  setText(when, ` block ${group.blockId}, ${age(group.secondsAgo)}`);
  setText(message, group.message);
}

export class HealthPanel {
  #columns: HealthColumn[] = [];

  constructor() {
    onPress(byId("reset-counters"), () => call("resetCounters"));
  }

  get lastColumn(): number {
    return this.#columns.at(-1)?.number ?? 0;
  }

  get recent(): RecentHealth {
    const sum = (field: keyof HealthColumn): number =>
      this.#columns.slice(-RECENT_COLUMNS).reduce((total, column) => total + column[field], 0);
    return {
      seconds: sum("milliseconds") / 1000,
      wholeFrames: sum("wholeFrames"),
      failedFrames: sum("failedFrames"),
      bytes: sum("bytes"),
    };
  }

  reset(): void {
    this.#columns = [];
  }

  show({ columns, totals, failures }: Health): void {
    this.#columns = [...this.#columns, ...columns].slice(-COLUMNS_KEPT);
    const { seconds, wholeFrames, bytes } = this.recent;
    setText(byId("frame-rate"), (Math.max(0, wholeFrames) / seconds || 0).toFixed(1));
    showCount("data-rate", 8 * bytes / seconds / 1e6 || 0);
    showCount("whole-frames", totals.wholeFrames);
    showCount("failed-frames", totals.failedFrames, "bad");
    showCount("recovered", totals.packetsRecovered, "warning");
    showCount("lost", totals.packetsLost, "bad");
    byId("recovered").title = `${formatCount(totals.resendRequests)} resend requests`;
    const dropped = totals.packetsDroppedByHost;
    byId("host-drops").hidden = dropped === 0;
    setText(
      byId("host-drops"),
      `This computer itself dropped ${formatCount(dropped)} packets, because its socket's queue ` +
        'was full. Run "gigerx doctor".',
    );
    drawLossMap(byId("loss-map"), this.#columns);
    this.#showFailures(failures);
  }

  /** Largest first: the order of the latest would change too fast to read. */
  #showFailures(failures: FailureGroup[]): void {
    const list = byId("failures");
    while (list.children.length > failures.length) list.lastChild!.remove();
    while (list.children.length < failures.length) {
      const when = create("span", { className: "muted" });
      list.append(create("li", {}, create("strong"), when, create("p")));
    }
    failures.toSorted((a, b) => b.frames - a.frames)
      .forEach((group, index) => showFailure(list.children[index], group));
  }
}
