import type { Frame } from "../stream/frame.ts";
import { likelyTimeBetween } from "./matching/moment.ts";
import type { Absence, MatchedSet } from "./matching/set_matcher.ts";

/** Why a set lacks one camera's whole frame. */
export interface MissingFrame {
  /** The camera's place in the group. */
  camera: number;
  reason: Absence["reason"] | "frame-failed";
  /** The cause and, where there is one, the next step. */
  message: string;
}

function describe(absence: Absence): string {
  switch (absence.reason) {
    case "no-frame":
      return `It gave no frame for this set: its next is stamped ${
        absence.laterBy.toFixed(1)
      } ms ` +
        `later, and the tolerance is ${Number(absence.tolerance.toPrecision(3))} ms.`;
    case "uncertain":
      return "Its frame may belong to this set, but its time does not prove that. Switch PTP on, " +
        "or leave more time between triggers.";
    case "timeout":
      return "No frame of it had come when the wait ended, at the set timeout or with half of " +
        "another camera's buffers waiting.";
    case "no-timestamp":
      return "A frame came at about this time without its timestamp, so it is in no set.";
    case "clock-unknown":
      return "A frame came at about this time, but the camera's clock had been set or restarted, " +
        "so it is in no set.";
    default:
      return absence.detail;
  }
}

/** The frames of one trigger. It holds their buffers until it is released. */
export class FrameSet implements Disposable {
  /** Counts the sets from 0. Where the group fires, it is the index that `fire` returned. */
  readonly index: number;
  /** True only if every camera's frame is here, and whole. */
  readonly complete: boolean;
  /** In the order of the cameras. A failed frame is here too, if its timestamp arrived. */
  readonly frames: (Frame | undefined)[];
  readonly missing: MissingFrame[];
  /** The time from the first frame's stamp to the last one's, in ms. Without PTP, an estimate. */
  readonly spread: number;

  /** @internal Sets come from a group. */
  constructor({ index, places }: MatchedSet<Frame>) {
    this.index = index;
    this.frames = places.map((place) => "item" in place ? place.item : undefined);
    this.missing = places.flatMap((place, camera): MissingFrame[] => {
      if (!("item" in place)) return [{ camera, reason: place.reason, message: describe(place) }];
      return place.item.ok
        ? []
        : [{ camera, reason: "frame-failed", message: place.item.message! }];
    });
    this.complete = this.missing.length === 0;
    const moments = places.flatMap((place) => "item" in place ? place.moment : []);
    const times = moments.map((moment) => likelyTimeBetween(moments[0], moment));
    this.spread = Math.max(0, ...times) - Math.min(0, ...times);
  }

  /** Gives the frames' buffers back. Safe to repeat. */
  release(): void {
    for (const frame of this.frames) frame?.release();
  }

  [Symbol.dispose](): void {
    this.release();
  }
}
