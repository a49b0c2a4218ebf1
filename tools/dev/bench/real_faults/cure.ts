// Applies a finding's advice as it is printed, and runs the fault again.

import { diagnose } from "../../../diagnosis/mod.ts";
import type { TestNetwork } from "../network/test_network.ts";
import type { Bench, Fault, Outcome } from "./faults.ts";
import type { Recording } from "./recording.ts";
import { runBench } from "./run_bench.ts";

/** A change that a user would make after reading the words in `pattern`. */
interface Step {
  pattern: RegExp;
  /** The advice gives no value or command for it, so the benchmark only undoes its own fault. */
  byHand?: boolean;
  apply(bench: Bench, match: string[]): void;
}

const STEPS: Step[] = [
  {
    pattern: /socket buffer of (\d+) MiB/,
    apply: ({ receiver }, [, mib]) => receiver.socketBufferKb = Number(mib) * 1024,
  },
  {
    pattern: /HeartbeatTimeout to (\d+) ms/,
    apply: ({ receiver }, [, ms]) => receiver.heartbeatTimeoutMs = Number(ms),
  },
  { pattern: /^Set EnableResend=true/, apply: ({ receiver }) => receiver.resends = true },
  {
    pattern: /^Capture with `dumpcap -i \w+ -f "([^"]+)" -s (\d+) -B (\d+) /,
    apply: ({ capture }, [, filter, snap, mib]) =>
      Object.assign(capture, {
        program: "dumpcap",
        filter,
        snapLength: Number(snap),
        bufferKb: Number(mib) * 1024,
      }),
  },
  {
    pattern: /swap the cable/i,
    byHand: true,
    apply: (bench) => bench.randomLoss = bench.bursts = undefined,
  },
  {
    pattern: /Let UDP from the camera in/,
    byHand: true,
    apply: (bench) => bench.rejectedWith = undefined,
  },
  {
    pattern: /let UDP from [\d.]+ to [\d.]+ pass every firewall/,
    byHand: true,
    apply: (bench) => bench.blocked = bench.blocked === "stream" ? undefined : bench.blocked,
  },
  {
    pattern: /to port 3956 of [\d.]+ pass every firewall/,
    byHand: true,
    apply: (bench) => bench.blocked = bench.blocked === "requests" ? undefined : bench.blocked,
  },
];

/** The gigerx commands that change a camera, up to the first alternative that the advice offers. */
function commandsIn(advice: string): string[] {
  const [unconditional] = advice.split(/\. (?:If|On a path|Without) /);
  return Array.from(unconditional.matchAll(/`gigerx ((?:set|plan|grab) [^`]+)`/g), (m) => m[1]);
}

export interface Cure {
  cured: boolean;
  byHand: boolean;
  outcome: Outcome;
  /** What the advised commands printed if they failed. */
  errors: string[];
}

/** Follows the top finding. With two causes, it diagnoses the new run and follows that one too. */
export async function tryAdvice(fault: Fault, recording: Recording): Promise<Cure> {
  const bench = structuredClone(recording.bench);
  const causes = fault.parts ?? [fault];
  const cure: Cure = { cured: false, byHand: false, outcome: recording.outcome, errors: [] };
  const commands: string[] = [];
  const runCommands = async (network: TestNetwork): Promise<void> => {
    for (const command of commands) {
      const { code, stderr } = await network.gigerx(...command.split(" ")).ended;
      if (code !== 0) cure.errors.push(stderr.trim());
    }
  };
  let { file } = recording;
  for (let round = 0; round < causes.length && !cure.cured; round++) {
    const advice = (await diagnose(file, { system: "linux" })).findings[0]?.next ?? "";
    commands.push(...commandsIn(advice));
    for (const { pattern, apply, byHand = false } of STEPS) {
      const match = pattern.exec(advice);
      if (match) apply(bench, match);
      cure.byHand ||= byHand && match !== null;
    }
    file = `${recording.file}.after`;
    const outcome = cure.outcome = await runBench(bench, file, runCommands);
    cure.cured = outcome.whole > 0 && !causes.some((cause) => cause.shows(outcome));
  }
  return cure;
}
