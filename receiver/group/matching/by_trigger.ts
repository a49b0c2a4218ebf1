// One set for each trigger that the group fired. A frame joins it only if its timestamp fits that
// trigger and no other.

import { likelyTimeBetween, type Moment, timeBetween } from "./moment.ts";
import { type Absence, type Entry, type MatchedSet, SetMatcher } from "./set_matcher.ts";

/** The group fills this in as the cameras answer. */
export interface Trigger {
  readonly index: number;
  /** For a trigger fired at once: from the sending to the last answer, and Infinity until then. */
  readonly moment: Moment;
  /** By camera: why it did not take the trigger. */
  readonly refusals: Map<number, string>;
  /** By camera: when it said that a scheduled trigger came late. It may have acted until then. */
  readonly lateUntil: Map<number, number>;
}

/** Triggers whose sets are closed still count as rivals for a frame. This many are kept. */
const PAST_TRIGGERS = 64;

export class TriggerMatcher<Item> extends SetMatcher<Item> {
  readonly #past: Trigger[] = [];
  readonly #open: Trigger[] = [];
  #count = 0;

  /** Call before the trigger is sent, and in the order of the triggers' times. */
  expect(moment: Moment): Trigger {
    const trigger = { index: this.#count++, moment, refusals: new Map(), lateUntil: new Map() };
    this.#open.push(trigger);
    return trigger;
  }

  protected nextSet(): MatchedSet<Item> | undefined {
    const trigger = this.#open.at(0);
    for (const { entries } of this.lanes) {
      while (entries.length > 0 && (!trigger || this.#isBefore(entries[0].moment, trigger))) {
        this.discard(entries.shift()!.item);
      }
    }
    if (!trigger || trigger.moment.latest === Infinity) return undefined;
    const set = this.close(trigger.index, this.lanes.map((_, i) => this.#placeOf(i, trigger)));
    if (set && this.#past.push(this.#open.shift()!) > PAST_TRIGGERS) this.#past.shift();
    return set;
  }

  #placeOf(camera: number, trigger: Trigger): Entry<Item> | Absence | undefined {
    const lane = this.lanes[camera];
    const entry = lane.entries.at(0);
    const detail = trigger.refusals.get(camera);
    if (detail !== undefined) return { reason: "trigger-refused", detail };
    if (!entry) return this.silence(lane, trigger.moment, trigger.moment.latest);
    if (!this.#fits(entry.moment, trigger, camera)) {
      const laterBy = likelyTimeBetween(trigger.moment, entry.moment);
      const { tolerance } = this.rules;
      return this.explain(lane, trigger.moment, { reason: "no-frame", laterBy, tolerance });
    }
    const isRival = (other: Trigger): boolean =>
      other !== trigger && this.#fits(entry.moment, other, camera);
    return this.#past.some(isRival) || this.#open.some(isRival) ? { reason: "uncertain" } : entry;
  }

  /** A camera's clock may be a little behind a scheduled time, but no frame precedes a command. */
  #isBefore(frame: Moment, { moment }: Trigger): boolean {
    return timeBetween(moment, frame).most <
      (moment.ptpNs === undefined ? 0 : -this.rules.tolerance);
  }

  #fits(frame: Moment, trigger: Trigger, camera: number): boolean {
    const { tolerance } = this.rules;
    if (this.#isBefore(frame, trigger)) return false;
    return timeBetween(trigger.moment, frame).least <= tolerance ||
      frame.earliest <= (trigger.lateUntil.get(camera) ?? -Infinity) + tolerance;
  }
}
