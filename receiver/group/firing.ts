// Fires a group's triggers, and tells the matcher when each one happened.

import { pause } from "../../transport/common/abort.ts";
import { GigeError, toGigeError } from "../../transport/common/errors.ts";
import {
  type ActionAnswer,
  type ActionSender,
  answerAddress,
  checkActionTime,
} from "../../transport/control/action.ts";
import type { ActionKeys } from "../../transport/protocol/action.ts";
import { Status } from "../../transport/protocol/status.ts";
import { type Camera, connectionOf } from "../camera.ts";
import type { ClockWatch } from "./clock_watch.ts";
import type { Trigger } from "./matching/by_trigger.ts";
import { type Moment, timeBetween } from "./matching/moment.ts";

/** What `CameraGroup.fire` returns. */
export interface FiredTrigger {
  /** The index of this trigger's set. */
  index: number;
  /** A scheduled trigger's time by PTP. */
  atNs: bigint | undefined;
  /** In the order of the cameras. Undefined for one that did not answer. */
  answers: (ActionAnswer | undefined)[];
}

export interface FiringSetup {
  cameras: Camera[];
  clocks: ClockWatch[];
  /** Absent for software triggers. With `broadcast` false, it has one path for each camera. */
  actions: { sender: ActionSender; keys: ActionKeys; broadcast: boolean } | undefined;
  scheduled: boolean;
  leadTime: number;
  tolerance: number;
  expect(moment: Moment): Trigger;
  closing: AbortSignal;
}

/** How long, in ms, the cameras have to answer an action command. */
const ANSWER_WAIT = 250;

export class Firing {
  readonly #setup: FiringSetup;
  #last: Moment | undefined;
  /** Settles when the latest trigger that is fired at once has been answered. */
  #turn: Promise<unknown> = Promise.resolve();

  constructor(setup: FiringSetup) {
    this.#setup = setup;
  }

  /** The time by PTP. Undefined while no camera's clock is settled. */
  get timeNs(): bigint | undefined {
    return this.#reference?.map.cameraNsAt(performance.now());
  }

  async fire(atNs?: bigint): Promise<FiredTrigger> {
    checkActionTime(atNs);
    if (this.#setup.scheduled) return await this.#schedule(atNs);
    if (atNs !== undefined) {
      throw new GigeError("bad-parameter", 'Only the trigger "scheduled" takes a time. Choose it.');
    }
    const fired = this.#turn.then(() => this.#fireAtOnce());
    this.#turn = fired.catch(() => {});
    return await fired;
  }

  /** Fires until the group closes. Triggers for which the host was too late are left out. */
  async fireEvery(period: number): Promise<void> {
    const { closing, scheduled, leadTime } = this.#setup;
    let dueAt = performance.now();
    let atNs: bigint | undefined;
    while (!closing.aborted) {
      if (scheduled) {
        atNs = this.#nextOnGrid(atNs, period);
        // Not awaited: one camera's lost answer must not hold up the next trigger.
        if (atNs !== undefined) this.#schedule(atNs).catch(() => {});
        const ahead = atNs === undefined ? leadTime : Number(atNs - this.timeNs!) / 1e6;
        dueAt = performance.now() + ahead + period - leadTime;
      } else {
        await this.fire().catch(() => {});
        dueAt = Math.max(dueAt + period, performance.now());
      }
      await pause(Math.max(0, dueAt - performance.now()), closing).catch(() => {});
    }
  }

  /** A master that has just restarted is settled by itself, so a slave's time is the safer one. */
  get #reference(): ClockWatch | undefined {
    const settled = this.#setup.clocks.filter(({ map, ptp }) => map.known && ptp?.settled);
    return settled.find(({ ptp }) => ptp!.state === "Slave") ?? settled[0];
  }

  /** The first time a whole number of periods after `lastNs` that a command can still reach. */
  #nextOnGrid(lastNs: bigint | undefined, period: number): bigint | undefined {
    const { timeNs } = this;
    const { leadTime } = this.#setup;
    if (timeNs === undefined) return undefined;
    const ahead = lastNs === undefined ? Infinity : Number(lastNs - timeNs) / 1e6;
    // At the start, and when the master has set the time back.
    if (ahead > leadTime + period) return timeNs + toNs(leadTime);
    return lastNs! + toNs(period) * BigInt(Math.max(1, Math.ceil((leadTime / 2 - ahead) / period)));
  }

  async #schedule(given: bigint | undefined): Promise<FiredTrigger> {
    const { leadTime, tolerance, expect } = this.#setup;
    const map = this.#reference?.map;
    if (!map) {
      throw new GigeError(
        "timeout",
        "No camera's PTP clock is settled just now. Try again in a moment.",
      );
    }
    const spacing = 2 * tolerance;
    const soonest = Math.max(performance.now() + leadTime, (this.#last?.latest ?? 0) + 2 * spacing);
    const atNs = given ?? map.cameraNsAt(soonest)!;
    const moment = { ...map.momentOf(atNs)!, ptpNs: atNs };
    if (this.#last && timeBetween(this.#last, moment).most <= spacing) {
      throw new GigeError(
        "bad-parameter",
        `A trigger must come more than ${spacing} ms, twice the tolerance, after the one before. Schedule it later.`,
      );
    }
    const trigger = expect(this.#last = moment);
    return { index: trigger.index, atNs, answers: await this.#sendAction(trigger) };
  }

  async #fireAtOnce(): Promise<FiredTrigger> {
    const { actions, clocks, tolerance, expect, closing } = this.#setup;
    // A frame that follows sooner could pass for the frame of the trigger before.
    const vagueness = Math.max(...clocks.map((clock) => clock.vagueness));
    const wait = (this.#last?.latest ?? 0) + tolerance + vagueness - performance.now();
    if (wait > 0) await pause(Math.ceil(wait), closing);
    closing.throwIfAborted();
    const trigger = expect(this.#last = { earliest: performance.now(), latest: Infinity });
    try {
      const answers = await (actions ? this.#sendAction(trigger) : this.#sendSoftware(trigger));
      return { index: trigger.index, atNs: undefined, answers };
    } finally {
      trigger.moment.latest = performance.now();
    }
  }

  async #sendAction(trigger: Trigger): Promise<FiredTrigger["answers"]> {
    const { cameras, actions, closing } = this.#setup;
    const { sender, keys, broadcast } = actions!;
    const { ptpNs } = trigger.moment;
    const connections = cameras.map(connectionOf);
    const addresses = connections.map(({ endpoint }) => answerAddress(endpoint));
    const present = connections.filter(({ lost }) => !lost);
    const ticksFor = (path: number): bigint | undefined => {
      const { tickFrequency } = broadcast ? present[0] ?? connections[0] : connections[path];
      return ptpNs === undefined
        ? undefined
        : ptpNs * BigInt(tickFrequency || 1e9) / 1_000_000_000n;
    };
    const wait = { timeout: ANSWER_WAIT, expected: present.length, signal: closing };
    const answers = await sender.send(
      (path) => ({ ...keys, ticks: ticksFor(path) }),
      wait,
      (answer) => {
        const camera = addresses.indexOf(answer.address);
        if (!answer.ok) trigger.refusals.set(camera, answer.message!);
        if (answer.status === Status.actionLate) trigger.lateUntil.set(camera, performance.now());
      },
    );
    return addresses.map((address) => answers.find((answer) => answer.address === address));
  }

  #sendSoftware(trigger: Trigger): Promise<FiredTrigger["answers"]> {
    return Promise.all(this.#setup.cameras.map(async (camera, index) => {
      const address = answerAddress(connectionOf(camera).endpoint);
      try {
        await camera.execute("TriggerSoftware");
        return { address, ok: true, status: Status.success, message: undefined };
      } catch (error) {
        const { code, status = 0, message } = toGigeError(error);
        if (code !== "camera-status" && code !== "feature-refused") return undefined;
        trigger.refusals.set(index, message);
        return { address, ok: false, status, message };
      }
    }));
  }
}

function toNs(ms: number): bigint {
  return BigInt(Math.round(ms * 1e6));
}
