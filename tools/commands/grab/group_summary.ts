import type { CameraGroup, FrameChunks, FrameSet, MissingFrame } from "../../../mod.ts";
import { failureOf } from "../../../receiver/stream/failure.ts";
import { count, many } from "../../output/terminal.ts";

/** The incomplete sets listed one by one; the rest are only counted. */
const MAX_LISTED = 100;

/** What a grab from several cameras has seen. */
export class GroupSummary {
  readonly sets = { total: 0, complete: 0, incomplete: 0 };
  readonly #names: string[];
  /** For each camera, by reason. */
  readonly #reasons: Map<string, { sets: number; first: number; message: string }>[];
  readonly #listed: { index: number; missing: MissingFrame[] }[] = [];
  #widestSpread = 0;

  constructor(names: string[]) {
    this.#names = names;
    this.#reasons = names.map(() => new Map());
  }

  /** Returns whether the set is complete. A wrong CRC fails a frame that arrived whole. */
  add({ index, spread, ...set }: FrameSet, chunks: (FrameChunks | undefined)[]): boolean {
    const missing = [...set.missing];
    for (const [camera, read] of chunks.entries()) {
      const failure = read && failureOf({}, read);
      if (failure) missing.push({ camera, reason: "frame-failed", message: failure.message });
    }
    for (const { camera, reason, message } of missing) {
      const seen = this.#reasons[camera].get(reason) ?? { sets: 0, first: index, message };
      this.#reasons[camera].set(reason, { ...seen, sets: seen.sets + 1 });
    }
    const complete = missing.length === 0;
    this.sets.total++;
    this.sets[complete ? "complete" : "incomplete"]++;
    if (complete) this.#widestSpread = Math.max(this.#widestSpread, spread);
    else if (this.#listed.length < MAX_LISTED) this.#listed.push({ index, missing });
    return complete;
  }

  get headline(): string {
    const { total, complete, incomplete } = this.sets;
    return `${many(total, "set")}: ${count(complete)} complete, ${count(incomplete)} incomplete`;
  }

  toJson(group: CameraGroup, outputs: object[]): object {
    const cameras = group.streams.map(({ info, statistics }, i) => ({
      camera: this.#names[i],
      reasons: Object.fromEntries(
        Array.from(this.#reasons[i], ([reason, { sets }]) => [reason, sets]),
      ),
      ...outputs[i],
      stream: info,
      statistics,
    }));
    const { framesUnmatched, setsDiscarded } = group.statistics;
    return {
      sets: this.sets,
      widestSpreadMs: this.#widestSpread,
      framesUnmatched,
      setsDiscarded,
      incomplete: this.#listed,
      cameras,
    };
  }

  toLines({ statistics }: CameraGroup): string[] {
    const lines = [this.headline];
    if (this.sets.complete > 0) {
      lines.push(`Timestamps in a set were up to ${this.#widestSpread.toFixed(3)} ms apart`);
    }
    for (const [camera, reasons] of this.#reasons.entries()) {
      for (const [reason, { sets, first, message }] of reasons) {
        lines.push(`${this.#names[camera]}: ${count(sets)} x ${reason}. Set ${first}: ${message}`);
      }
    }
    if (statistics.framesUnmatched > 0) {
      lines.push(`${many(statistics.framesUnmatched, "frame")} belonged to no set`);
    }
    if (statistics.setsDiscarded > 0) {
      lines.push(`${many(statistics.setsDiscarded, "set")} passed while the output was busy`);
    }
    return lines;
  }
}
