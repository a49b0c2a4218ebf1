// Why a stream delivers no frame. A timeout is normal for a program that polls, so how much is
// asked depends on how long the caller was willing to wait:
//
//   under 50 ms     nothing is waited for; after a second of silence the camera is read on the side
//   under 250 ms    the camera is read, at most once a second
//   250 ms or more  also TriggerSelector is moved and put back if need be, and the port is watched
//   1 s or more     that begins shortly before the timeout, so that the error comes on time
//
// What was read is used again until the program writes to the camera, or it has grown old.

import { waitAtMost } from "../../transport/common/abort.ts";
import { type Endpoint, formatIp } from "../../transport/protocol/address.ts";
import type { Connection } from "../connection/connection.ts";
import type { Counters } from "../core/statistics.ts";
import {
  acquisitionCauses,
  type AcquisitionSettings,
  type Progress,
  readAcquisitionSettings,
  readTriggersUnder,
  type Trigger,
} from "./acquisition.ts";
import { type Cause, unknownCause } from "./investigation.ts";
import {
  arrivalCause,
  channelCause,
  isProvenOpen,
  pathCause,
  type PortTraffic,
  readDestination,
  type StreamPath,
  watchPort,
} from "./stream_path.ts";

/** What the camera and the host said when last asked. */
interface Answers {
  settings: AcquisitionSettings;
  destination: Endpoint | undefined;
  traffic?: PortTraffic;
  /** The steps for a patient caller were taken too. */
  thorough: boolean;
  /** The connection's count of writes when they were true. */
  writeCount: number;
}

/** Something to run once a wait for a frame has lasted `after` ms. */
export interface Reminder {
  after: number;
  run(): void;
}

/** All in ms. */
const SHORTEST_WAIT_WORTH_ASKING = 50;
const PATIENT_WAIT = 250;
const ASKING_INTERVAL = 1000;
/** The wait for a camera's first answer, and the longest wait for all its answers. */
const FIRST_ANSWER_TIME = 500;
const LONGEST_ASKING = 3000;
/** The questions begin this share of a long timeout before its end, within these limits. */
const HEAD_START_SHARE = 0.25;
const HEAD_START = [250, 750] as const;
const PORT_WATCH = [100, 500] as const;

function clamp(value: number, [least, most]: readonly [number, number]): number {
  return Math.min(Math.max(value, least), most);
}

/** One for each stream. The stream tells it what happens, and asks it after a timeout. */
export class SilenceInvestigator {
  readonly #camera: Connection;
  readonly #stream: { path(): StreamPath; counters(): Counters };
  #silentSince = performance.now();
  #framesSinceStart = 0;
  #triggerSent = false;
  #answers: Answers | undefined;
  /** The triggers that were found by moving the selector, which is not done twice in vain. */
  #hiddenTriggers: { triggers: Trigger[]; writeCount: number } | undefined;
  #asking: Promise<void> | undefined;
  #askedAt = -Infinity;
  /** How far the latest questions got: they wait for their unit, are sent, or are being answered. */
  #stage: "queued" | "sent" | "answered" = "queued";

  constructor(camera: Connection, stream: { path(): StreamPath; counters(): Counters }) {
    this.#camera = camera;
    this.#stream = stream;
  }

  noteStart(): void {
    this.#silentSince = performance.now();
    this.#framesSinceStart = 0;
  }

  noteSoftwareTrigger(): void {
    this.#silentSince = performance.now();
    this.#triggerSent = true;
  }

  noteFrame(): void {
    this.#silentSince = performance.now();
    this.#framesSinceStart++;
    this.#triggerSent = false;
  }

  /** For a long wait: begins the questions before its end, so that its error is not late. */
  reminderFor(timeout: number): Reminder | undefined {
    if (timeout < ASKING_INTERVAL || timeout === Infinity) return undefined;
    const headStart = clamp(HEAD_START_SHARE * timeout, HEAD_START);
    const run = (): void => {
      const { lost, monitor, acquisition } = this.#camera;
      if (lost || !monitor && !acquisition.wanted) return;
      this.#askIfDue(timeout, this.#progressAt(performance.now() + headStart));
    };
    return { after: timeout - headStart, run };
  }

  /** Why no frame came within `timeout` ms. It never throws. */
  async explain(timeout: number): Promise<Cause[]> {
    const camera = this.#camera;
    const progress = this.#progressAt(performance.now());
    if (camera.lost) return [{ code: "camera-lost", message: camera.lost.message, next: "" }];
    if (!camera.monitor && !camera.acquisition.wanted) {
      const message = "This program has stopped the acquisition.";
      return [{ code: "stopped", message, next: "Execute AcquisitionStart." }];
    }
    this.#askIfDue(timeout, progress);
    if (timeout >= SHORTEST_WAIT_WORTH_ASKING) {
      await this.#awaitAnswers(FIRST_ANSWER_TIME);
      const isWorthWaiting = this.#stage === "answered" && timeout >= PATIENT_WAIT;
      if (isWorthWaiting) await this.#awaitAnswers(LONGEST_ASKING);
    }
    return this.#judge(progress);
  }

  #progressAt(time: number): Progress {
    return {
      silentFor: time - this.#silentSince,
      framesSinceStart: this.#framesSinceStart,
      triggerSent: this.#triggerSent,
    };
  }

  #askIfDue(timeout: number, progress: Progress): void {
    if (!this.#shouldAsk(timeout, progress)) return;
    this.#askedAt = performance.now();
    this.#stage = "queued";
    this.#asking = this.#ask(timeout >= PATIENT_WAIT, progress).catch((error) => {
      if (error.code === "timeout") this.#stage = "sent";
    }).finally(() => this.#asking = undefined);
  }

  /** Waits until the questions are answered, or are this many ms old. */
  async #awaitAnswers(age: number): Promise<void> {
    const left = this.#askedAt + age - performance.now();
    if (this.#asking && left > 0) await waitAtMost(left, this.#asking);
  }

  #shouldAsk(timeout: number, { silentFor }: Progress): boolean {
    if (this.#asking) return false;
    const age = performance.now() - this.#askedAt;
    const answers = this.#currentAnswers();
    const wasIgnored = this.#stage === "sent" && age < ASKING_INTERVAL;
    if (timeout >= PATIENT_WAIT && !answers?.thorough) return !wasIgnored;
    // The longer the silence lasts, the less often it is looked into.
    if (answers && timeout < ASKING_INTERVAL) return age > Math.max(ASKING_INTERVAL, silentFor / 2);
    return age >= ASKING_INTERVAL &&
      (timeout >= SHORTEST_WAIT_WORTH_ASKING || silentFor >= ASKING_INTERVAL);
  }

  #currentAnswers(): Answers | undefined {
    return this.#answers?.writeCount === this.#camera.writeCount ? this.#answers : undefined;
  }

  async #ask(thorough: boolean, progress: Progress): Promise<void> {
    const camera = this.#camera;
    this.#answers = undefined;
    const answers = this.#answers = await camera.unit(async (): Promise<Answers> => {
      this.#stage = "sent";
      const destination = await readDestination(camera, this.#stream.path().channel);
      this.#stage = "answered";
      const settings = await readAcquisitionSettings(camera.nodes);
      const explained = channelCause(this.#stream.path(), destination) !== undefined ||
        acquisitionCauses(settings, progress).length > 0;
      // Before the first frame, a second trigger could be waiting behind the one that was found.
      const firstLook = !this.#hiddenTriggers && progress.framesSinceStart === 0;
      const mayWrite = thorough && !camera.monitor && (firstLook || !explained);
      if (mayWrite && this.#hiddenTriggers?.writeCount !== camera.writeCount) {
        const triggers = await readTriggersUnder(camera.nodes, settings.unread);
        this.#hiddenTriggers = { triggers, writeCount: camera.writeCount };
      }
      if (this.#hiddenTriggers?.writeCount === camera.writeCount) {
        settings.triggers.push(...this.#hiddenTriggers.triggers);
        settings.unread = [];
      }
      return { settings, destination, thorough, writeCount: camera.writeCount };
    });
    if (!thorough || this.#foundInCamera(answers, progress).length > 0) return;
    const { packetsReceived } = this.#stream.counters();
    if (isProvenOpen(this.#stream.path(), packetsReceived, progress.silentFor)) return;
    const period = Math.max(0, ...answers.settings.durations.map(({ ms }) => ms));
    // A watch shorter than a frame's period could not tell a silent camera from a firewall.
    if (period > PORT_WATCH[1]) return;
    let traffic = await watchPort(this.#stream.path(), clamp(2 * period, PORT_WATCH));
    if (traffic === "too-little" && packetsReceived === 0) {
      // A firewall is still possible, and one short pause of the camera must not rule it out.
      traffic = await watchPort(this.#stream.path(), PORT_WATCH[1]);
    }
    answers.traffic = traffic;
  }

  #foundInCamera({ settings, destination }: Answers, progress: Progress): Cause[] {
    const path = this.#stream.path();
    const channel = channelCause(path, destination);
    if (channel) return [channel];
    const causes = acquisitionCauses(settings, progress);
    const arrival = arrivalCause(path, this.#stream.counters(), progress.silentFor);
    return causes.length === 0 && arrival ? [arrival] : causes;
  }

  #judge(progress: Progress): Cause[] {
    const answers = this.#currentAnswers();
    const longer = `A timeout of ${PATIENT_WAIT} ms or more looks further.`;
    if (!answers) {
      // A timer can fire a little early.
      const overdue = performance.now() - this.#askedAt >= 0.9 * FIRST_ANSWER_TIME;
      if (this.#asking && overdue && this.#stage === "queued") {
        const checked = "the camera could not be asked, since it is busy with another call.";
        return [unknownCause(checked, "Try again when that has finished.")];
      }
      if (this.#stage !== "sent" || this.#asking && !overdue) {
        return [unknownCause("the camera is not asked after every short wait.", longer)];
      }
      const message = `The camera at ${formatIp(this.#camera.endpoint.ip)} does not answer ` +
        "questions either.";
      return [{ code: "no-answer", message, next: "Check its power and cable." }];
    }
    const causes = this.#foundInCamera(answers, progress);
    if (causes.length > 0) return causes;
    if (this.#camera.monitor) {
      const checked = "a monitor cannot see whether the acquisition was started.";
      return [unknownCause(checked, "Check the program that has control.")];
    }
    if (!answers.thorough) return [unknownCause("no setting that was read explains it.", longer)];
    const { packetsReceived } = this.#stream.counters();
    const { traffic } = answers;
    const cause = pathCause(this.#stream.path(), { ...progress, packetsReceived, traffic });
    if (cause.code !== "unknown" || !progress.triggerSent || packetsReceived === 0) return [cause];
    const checked = "the camera ignored the software trigger, as it does while it is busy, or " +
      "the whole frame was lost.";
    return [unknownCause(checked, "Send the trigger again.")];
  }
}
