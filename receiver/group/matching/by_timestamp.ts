// Sets of frames whose triggers the group does not see, such as pulses on a wire. The earliest
// frame that waits begins a set. Another joins only if it is certain to be within the tolerance of
// every frame in that set.

import { likelyTimeBetween, type Moment, timeBetween } from "./moment.ts";
import { type Absence, type Entry, type Lane, type MatchedSet, SetMatcher } from "./set_matcher.ts";

/** The first set waits this long for a second frame, which shows if the tolerance is too wide. */
const FIRST_INTERVAL_WAIT = 100;

export class TimestampMatcher<Item> extends SetMatcher<Item> {
  /** The shortest time yet between two frames of one camera. */
  #shortestInterval = Infinity;
  readonly #lastFrame = new Map<number, Moment>();
  /** By camera: the latest set that stopped waiting for it. */
  readonly #missedSet = new Map<number, Moment>();
  #count = 0;
  /** When the last camera began to stream. An incomplete set from before then is no loss. */
  startedAt = -Infinity;

  override add(camera: number, item: Item, moment: Moment, now: number): void {
    const last = this.#lastFrame.get(camera);
    const interval = last ? likelyTimeBetween(last, moment) : 0;
    if (interval > 0) this.#shortestInterval = Math.min(this.#shortestInterval, interval);
    this.#lastFrame.set(camera, moment);
    const missed = this.#missedSet.get(camera);
    if (missed && likelyTimeBetween(missed, moment) <= this.#tolerance) this.discard(item);
    else super.add(camera, item, moment, now);
  }

  /** Never so wide that it reaches the frame of a neighbouring trigger. */
  get #tolerance(): number {
    return Math.min(this.rules.tolerance, this.#shortestInterval / 2);
  }

  protected nextSet(): MatchedSet<Item> | undefined {
    const heads = this.lanes.flatMap(({ entries }) => entries.slice(0, 1));
    if (heads.length === 0) return undefined;
    const first = heads.reduce((a, b) => likelyTimeBetween(a.moment, b.moment) < 0 ? b : a);
    const awaitsInterval = this.#shortestInterval === Infinity &&
      this.heardUntil < first.arrivedAt + FIRST_INTERVAL_WAIT;
    if (awaitsInterval) return undefined;
    const members = [first];
    const set = this.close(this.#count, this.lanes.map((lane) => this.#placeOf(lane, members)));
    if (!set) return undefined;
    if (members.length < this.lanes.length && first.moment.earliest < this.startedAt) {
      for (const { item } of members) this.discard(item);
      return this.nextSet();
    }
    this.#count++;
    for (const [camera, place] of set.places.entries()) {
      const isSilent = !("item" in place) && this.lanes[camera].entries.length === 0;
      if (isSilent) this.#missedSet.set(camera, first.moment);
    }
    return set;
  }

  /** Adds the lane's frame to `members` if it belongs there. */
  #placeOf(lane: Lane<Item>, members: Entry<Item>[]): Entry<Item> | Absence | undefined {
    const [first] = members;
    const entry = lane.entries.at(0);
    const tolerance = this.#tolerance;
    if (!entry) return this.silence(lane, first.moment, first.arrivedAt);
    if (entry === first) return entry;
    if (timeBetween(first.moment, entry.moment).least > tolerance) {
      const laterBy = likelyTimeBetween(first.moment, entry.moment);
      return this.explain(lane, first.moment, { reason: "no-frame", laterBy, tolerance });
    }
    const gaps = members.map(({ moment }) => timeBetween(moment, entry.moment));
    if (gaps.some(({ least, most }) => Math.max(-least, most) > tolerance)) {
      return { reason: "uncertain" };
    }
    members.push(entry);
    return entry;
  }
}
