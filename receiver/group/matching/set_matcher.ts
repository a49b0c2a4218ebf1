// This folder decides which frames belong together. It has no socket, clock, timer or promise: it
// is told when each frame was stamped and what time it is. Times are in ms.
//
// - This file: the waiting frames, and when to stop waiting for a camera.
// - by_trigger.ts: sets for triggers that the group fired. by_timestamp.ts: for any other frames.
// - clock_map.ts and moment.ts: timestamps of different cameras, made comparable.

import type { Moment } from "./moment.ts";

/** Why a set has no frame of a camera. */
export type Absence =
  /** Its next frame is stamped `laterBy` after this set. */
  | { reason: "no-frame"; laterBy: number; tolerance: number }
  /** Its frame is stamped too vaguely, or too close to another trigger, to be sure of the set. */
  | { reason: "uncertain" }
  | { reason: "timeout" }
  | { reason: "no-timestamp" | "clock-unknown" }
  | { reason: "camera-lost" | "trigger-refused"; detail: string };

export interface Entry<Item> {
  item: Item;
  moment: Moment;
  arrivedAt: number;
  /** The latest frame between the entry before and this one that had no usable time. */
  unplaced: Unplaced | undefined;
}

interface Unplaced {
  reason: "no-timestamp" | "clock-unknown";
  arrivedAt: number;
}

export interface MatchedSet<Item> {
  index: number;
  /** One for each camera. */
  places: (Entry<Item> | Absence)[];
}

export interface MatchRules {
  /** How far apart the timestamps of one set may be. */
  tolerance: number;
  /** How long a set waits for a camera. */
  timeout: number;
  /** For each camera, how many of its frames may wait for other cameras. */
  maxWaiting: number[];
}

/** One camera's frames that are in no set yet. A camera delivers them in the order of their stamps. */
export interface Lane<Item> {
  entries: Entry<Item>[];
  /** The latest frame since the last entry that had no usable time. */
  unplaced: Unplaced | undefined;
  /** Why the camera is gone, while it is. */
  lost: string | undefined;
}

export abstract class SetMatcher<Item> {
  protected readonly rules: MatchRules;
  protected readonly lanes: Lane<Item>[];
  /** Takes each frame that belongs to no set. */
  protected readonly discard: (item: Item) => void;
  /** All that arrived before this time has been added. Only that can end a wait. */
  protected heardUntil = -Infinity;

  constructor(rules: MatchRules, discard: (item: Item) => void) {
    this.rules = rules;
    this.discard = discard;
    this.lanes = rules.maxWaiting.map(() => ({
      entries: [],
      unplaced: undefined,
      lost: undefined,
    }));
  }

  add(camera: number, item: Item, moment: Moment, now: number): void {
    const lane = this.lanes[camera];
    lane.entries.push({ item, moment, arrivedAt: now, unplaced: lane.unplaced });
    lane.unplaced = undefined;
  }

  /** A frame without a usable time joins no set, but it may explain a gap in one. */
  addUnplaced(camera: number, item: Item, reason: Unplaced["reason"], now: number): void {
    this.lanes[camera].unplaced = { reason, arrivedAt: now };
    this.discard(item);
  }

  /** No set waits for a lost camera. Undefined means that it is back. */
  setLost(camera: number, why: string | undefined): void {
    this.lanes[camera].lost = why;
  }

  /** The sets that are decided, oldest first. */
  poll(heardUntil = this.heardUntil): MatchedSet<Item>[] {
    this.heardUntil = heardUntil;
    const sets: MatchedSet<Item>[] = [];
    for (let set; (set = this.nextSet());) sets.push(set);
    return sets;
  }

  /** Empties the lanes, and returns what waited in them. */
  clear(): Item[] {
    return this.lanes.flatMap(({ entries }) => entries.splice(0).map(({ item }) => item));
  }

  protected abstract nextSet(): MatchedSet<Item> | undefined;

  /** Whether a set that has waited since `since` must go without the frames that have not come. */
  protected mustGiveUp(since: number): boolean {
    const { timeout, maxWaiting } = this.rules;
    return since + timeout <= this.heardUntil ||
      this.lanes.some(({ entries }, i) => entries[maxWaiting[i]]?.arrivedAt <= this.heardUntil);
  }

  /** `absence`, unless a frame without a usable time may have been the one for `moment`. */
  protected explain(lane: Lane<Item>, moment: Moment, absence: Absence): Absence {
    const { unplaced } = lane.entries[0] ?? lane;
    return unplaced && unplaced.arrivedAt >= moment.earliest
      ? { reason: unplaced.reason }
      : absence;
  }

  /** For a camera with no frame waiting. Undefined while one may still come. */
  protected silence(lane: Lane<Item>, moment: Moment, since: number): Absence | undefined {
    if (lane.lost !== undefined) return { reason: "camera-lost", detail: lane.lost };
    return this.mustGiveUp(since) ? this.explain(lane, moment, { reason: "timeout" }) : undefined;
  }

  /** Takes the set's frames out of their lanes. Undefined if a camera's place is still open. */
  protected close(
    index: number,
    places: (Entry<Item> | Absence | undefined)[],
  ): MatchedSet<Item> | undefined {
    if (!places.every((place) => place !== undefined)) return undefined;
    places.forEach((place, camera) => "item" in place && this.lanes[camera].entries.shift());
    return { index, places };
  }
}
