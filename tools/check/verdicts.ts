// Judges what the check has counted. No input or output happens here.

import { count, many } from "../output/terminal.ts";
import type { CheckReport, FrameTally, ResendTally, Verdict } from "./report.ts";

export const passed = (message: string): Verdict => ({ outcome: "passed", message });
export const failed = (message: string): Verdict => ({ outcome: "failed", message });
export const notChecked = (message: string): Verdict => ({ outcome: "not-checked", message });

export function judgeFeatures(features: Required<CheckReport>["features"]): Verdict {
  const { read, refused, faulty, examples } = features;
  const refusals = refused > 0 ? ` Another ${count(refused)} cannot be read at present.` : "";
  if (faulty === 0) return passed(`Read ${many(read, "feature")}.${refusals}`);
  return failed(
    `gigerx cannot work out ${many(faulty, "feature")} from the description. ${examples[0]}`,
  );
}

export function judgeFrames({ complete, failed: lost, firstFailure }: FrameTally): Verdict {
  if (lost === 0) return passed(`${many(complete, "frame")} came, all whole.`);
  return failed(`${count(lost)} of ${many(complete + lost, "frame")} failed. ${firstFailure}`);
}

/** `detailed` counts the exact data packets whose bytes vary. */
export function judgeResends(tally: ResendTally, detailed: number, frames: FrameTally): Verdict {
  const { withheld, exact, different, refused, unanswered, notAsked } = tally;
  if (different > 0) {
    return failed(
      `${count(different)} of ${many(exact + different, "resent packet")} differed from the ` +
        "withheld original, so a frame that was mended by resends may be wrong although it is " +
        "marked ok. Use --enable-resend false with this camera, and report it.",
    );
  }
  if (withheld === notAsked) {
    return notChecked(
      withheld === 0
        ? "No packet could be withheld, since too few frames came with a leader and a trailer."
        : "The receiver asked for none of the withheld packets. Leave the resend flags out.",
    );
  }
  const missing = `the camera refused ${count(refused)}, and ${count(unanswered)} got no answer`;
  if (exact === 0) {
    return failed(
      `None of ${many(withheld - notAsked, "packet")} that were asked for came again: ${missing}.` +
        (unanswered > refused ? " It may ignore requests, or they may not reach it." : ""),
    );
  }
  const proof = `${count(exact)} of ${many(withheld, "withheld packet")} came again, each ` +
    "identical to its original.";
  const rest = refused + unanswered > 0 ? ` Of the others, ${missing}.` : "";
  if (frames.complete === 0) {
    return failed(`${proof} Yet no frame was whole. ${frames.firstFailure}`);
  }
  if (detailed > 0) return passed(proof + rest);
  return notChecked(
    `${proof}${rest} But none held a picture with detail, so wrong data might have looked the ` +
      "same. Point the camera at a lit scene, and check again.",
  );
}
