// The two steps of the check that need frames: a plain grab, and then one with packets withheld.

import { type Camera, GigeError, type Stream, type StreamOptions } from "../../mod.ts";
import { connectionOf } from "../../receiver/camera.ts";
import {
  acquisitionCauses,
  readAcquisitionSettings,
  readTriggersUnder,
} from "../../receiver/investigation/acquisition.ts";
import { describeCauses } from "../../receiver/investigation/investigation.ts";
import {
  createWithholdingTally,
  Withheld,
} from "../../receiver/stream/shared/withholding_tally.ts";
import { Capability } from "../../transport/protocol/registers.ts";
import type { CheckReport, FrameTally, ResendTally, Step, Verdict } from "./report.ts";
import { judgeFrames, judgeResends, notChecked } from "./verdicts.ts";

export interface TrialOptions {
  stream: StreamOptions;
  /** How long to wait for one frame, in ms. */
  timeout: number;
  signal: AbortSignal;
}

/** A part of the grab ends after `frames`, or after `ms` once it has `atLeast` frames. */
interface Length {
  frames: number;
  ms: number;
  atLeast: number;
}

const PLAIN: Length = { frames: 20, ms: 3000, atLeast: 2 };
/** Each frame gets one of six kinds of loss. */
const WITH_LOSS: Length = { frames: 36, ms: 6000, atLeast: 7 };

export class StreamTrial {
  readonly #camera: Camera;
  readonly #options: TrialOptions;
  readonly #report: CheckReport;
  readonly #tally = createWithholdingTally();

  constructor(camera: Camera, options: TrialOptions, report: CheckReport) {
    this.#camera = camera;
    this.#options = options;
    this.#report = report;
  }

  /** Calls `conclude` for each step that it finishes. The stream is closed however it ends. */
  async run(conclude: (name: Step["name"], verdict: Verdict) => void): Promise<void> {
    const connection = connectionOf(this.#camera);
    connection.withholdingTally = this.#tally;
    const stream = await this.#camera.stream(this.#options.stream);
    const frames: Required<CheckReport>["frames"] = this.#report.frames = { plain: newTally() };
    let withLoss: FrameTally | undefined;
    try {
      const waiting = await this.#take(stream, frames.plain, PLAIN);
      const isEmpty = frames.plain.complete + frames.plain.failed === 0;
      conclude("frames", waiting && isEmpty ? notChecked(waiting) : judgeFrames(frames.plain));
      if (connection.can(Capability.resend) === false) {
        const message = "The camera says that it cannot resend, so each lost packet costs a frame.";
        return conclude("resends", notChecked(message));
      }
      if (waiting || frames.plain.complete === 0) {
        return conclude("resends", notChecked("That takes a steady flow of whole frames."));
      }
      withLoss = frames.withLoss = newTally();
      await this.#takeWithLoss(stream, withLoss);
    } finally {
      await stream.close();
      this.#noteStream(stream);
      // Wrong bytes are worth reporting even if the grab was cut short.
      if (withLoss) this.#report.resends = this.#resends;
      if (withLoss && this.#resends.different > 0) conclude("resends", this.#judge(withLoss));
    }
    conclude("resends", this.#judge(withLoss));
  }

  get #resends(): ResendTally {
    const [exact, different, refused, unanswered, notAsked] =
      (["exact", "different", "refused", "unanswered", "notAsked"] as const)
        .map((name) => Atomics.load(this.#tally, Withheld[name]));
    const withheld = exact + different + refused + unanswered + notAsked;
    return { withheld, exact, different, refused, unanswered, notAsked };
  }

  #judge(frames: FrameTally): Verdict {
    return judgeResends(this.#resends, Atomics.load(this.#tally, Withheld.exactWithDetail), frames);
  }

  async #takeWithLoss(stream: Stream, tally: FrameTally): Promise<void> {
    const delivered = (): number =>
      stream.statistics.framesComplete + stream.statistics.framesFailed;
    const unread = (): number =>
      delivered() - stream.statistics.framesDiscarded - total(this.#report.frames!.plain) -
      total(tally);
    const takeUnread = (more: number): Promise<string | undefined> =>
      this.#take(stream, tally, { frames: unread() + more, ms: Infinity, atLeast: 0 });
    Atomics.store(this.#tally, Withheld.switchedOn, 1);
    // Frames that were waiting already have lost nothing, so they do not count towards the length.
    if (await takeUnread(0) || await this.#take(stream, tally, WITH_LOSS)) return;
    Atomics.store(this.#tally, Withheld.switchedOn, 0);
    // Frames come in order, so the one in flight ends only after its resends and all earlier ones.
    await takeUnread(2);
  }

  /** Returns the camera's reason for sending nothing, if its settings hold the next frame back. */
  async #take(stream: Stream, tally: FrameTally, length: Length): Promise<string | undefined> {
    const { timeout, signal } = this.#options;
    const endsAt = performance.now() + length.ms;
    for (let taken = 0; taken < length.frames; taken++) {
      if (taken >= length.atLeast && performance.now() > endsAt) return;
      const next = await stream.retrieve({ timeout, signal })
        .catch((error) => this.#whyWaiting(error));
      if (typeof next === "string") return next;
      using frame = next;
      const badCrc = frame.ok && (await frame.chunks()).crcOk === false;
      if (frame.ok && !badCrc) {
        const { width, height, pixelFormatName: pixelFormat, payloadType } = frame;
        this.#report.image = { width, height, pixelFormat, payloadType };
        tally.complete++;
        continue;
      }
      const reason = frame.reason ?? "chunks";
      tally.failed++;
      tally.reasons[reason] = (tally.reasons[reason] ?? 0) + 1;
      tally.firstFailure ??= frame.message ??
        "A frame's chunks are unreadable, or its CRC is wrong.";
    }
  }

  async #whyWaiting(error: unknown): Promise<string> {
    if (!(error instanceof GigeError && error.code === "timeout")) throw error;
    const connection = connectionOf(this.#camera);
    const settings = await connection.unit(async () => {
      const read = await readAcquisitionSettings(connection.nodes);
      read.triggers.push(...await readTriggersUnder(connection.nodes, read.unread));
      return read;
    });
    const { timeout } = this.#options;
    const progress = { silentFor: timeout, framesSinceStart: 0, triggerSent: false };
    const causes = acquisitionCauses(settings, progress);
    if (causes.length === 0) throw error;
    return `No frame came within ${timeout} ms. ${describeCauses(causes)}`;
  }

  #noteStream({ info: { destination: _, ...info }, statistics }: Stream): void {
    const hidden = Atomics.load(this.#tally, Withheld.hiddenDatagrams);
    this.#report.stream = info;
    this.#report.statistics = { ...statistics, packetsForeign: statistics.packetsForeign - hidden };
  }
}

function newTally(): FrameTally {
  return { complete: 0, failed: 0, reasons: {} };
}

function total({ complete, failed }: FrameTally): number {
  return complete + failed;
}
