// Collects the ICMP "destination unreachable" answers to each UDP flow.

import type { Unreachable } from "../capture/datagrams.ts";
import { flowKey } from "./recognition.ts";
import { Occurrences } from "./stream_tally.ts";

const MAX_FLOWS = 4096;

export const IcmpCode = { portUnreachable: 3, fragmentationNeeded: 4 } as const;

/** The answers to one flow. Its code, sender and MTU are those of the first. */
export interface Refusal extends Pick<Unreachable, "code" | "senderIp" | "mtu"> {
  answers: Occurrences;
  firstMs: number;
  lastMs: number;
}

export class Refusals {
  readonly #byFlow = new Map<string, Refusal>();

  /** By `flowKey`. A snap length of 64 cuts the destination port off an answer. */
  of(flow: string): Refusal | undefined {
    return this.#byFlow.get(flow) ?? this.#byFlow.get(flow.replace(/\d+$/, "0"));
  }

  add({ code, senderIp, mtu, about }: Unreachable): void {
    const key = flowKey(about);
    const refusal = this.#byFlow.get(key) ??
      { code, senderIp, mtu, answers: new Occurrences(), firstMs: about.timeMs, lastMs: 0 };
    refusal.answers.add(1, about.number);
    refusal.lastMs = about.timeMs;
    if (this.#byFlow.size < MAX_FLOWS) this.#byFlow.set(key, refusal);
  }
}
