// This folder tries one camera end to end, for `gigerx check`. It runs on the caller's thread; the
// withholding of packets is in receiver/stream/worker/withholding.ts. This file has the order of
// the steps, and makes sure that the settings are put back however they end.

import { type Camera, type CameraOptions, GigeError } from "../../mod.ts";
import { withCauses } from "../../receiver/investigation/investigation.ts";
import { whyNoAnswer } from "../../receiver/investigation/no_answer.ts";
import { rethrowWithSearchCauses } from "../../receiver/investigation/no_camera.ts";
import { toGigeError } from "../../transport/common/errors.ts";
import { reachCamera } from "../../transport/control/discovery.ts";
import { isFeatureFault } from "../../transport/genicam/features.ts";
import { type CameraEndpoint, visibleInterfaces } from "../../transport/network/interfaces.ts";
import { isAddress } from "../../transport/network/resolve.ts";
import { formatEndpoint, formatIp } from "../../transport/protocol/address.ts";
import { VERSION } from "../output/version.ts";
import {
  type FoundState,
  readFoundFeatures,
  readFoundState,
  reportedRegisters,
  restoreFeatures,
  restoreRegisters,
} from "./found_settings.ts";
import { type CheckReport, maskReport, type Step, STEP_NAMES, type Verdict } from "./report.ts";
import { StreamTrial, type TrialOptions } from "./stream_trial.ts";
import { failed, judgeFeatures, notChecked, passed } from "./verdicts.ts";

export interface CheckOptions extends TrialOptions {
  /** The camera's parameters, such as its timeouts. */
  parameters: CameraOptions;
  open(address: string): Promise<Camera>;
  /** Called when a step has ended. Its message is not masked. */
  onStep(step: Step): void;
}

const MAX_EXAMPLES = 10;
const MAX_WARNINGS = 20;

class Check {
  readonly #endpoint: CameraEndpoint;
  readonly #options: CheckOptions;
  readonly #secrets: string[];
  readonly #wasSearchedFor: boolean;
  /** Settings that could not be put back. */
  readonly #left: string[] = [];
  #found: FoundState | undefined;
  readonly #report: CheckReport = {
    format: "gigerx-check",
    version: 1,
    result: "incomplete",
    interrupted: false,
    steps: [],
    warnings: [],
    host: { gigerx: VERSION, deno: Deno.version.deno, os: Deno.build.os, arch: Deno.build.arch },
  };

  constructor(name: string | undefined, endpoint: CameraEndpoint, options: CheckOptions) {
    this.#endpoint = endpoint;
    this.#options = options;
    this.#wasSearchedFor = name === undefined || !isAddress(name);
    const ips = [endpoint, ...visibleInterfaces()].map(({ ip }) => formatIp(ip));
    this.#secrets = [name?.replace(/:\d+$/, "") ?? "", ...ips];
  }

  async run(): Promise<CheckReport> {
    const report = this.#report;
    let stopped = "An earlier step failed.";
    let inUse = false;
    try {
      await this.#tryCamera();
    } catch (thrown) {
      report.interrupted = thrown === this.#options.signal.reason;
      const error = toGigeError(thrown);
      inUse = error.code === "camera-in-use";
      const step = STEP_NAMES.find((name) => name !== "settings" && !this.#isConcluded(name));
      if (report.interrupted) stopped = "The check was interrupted.";
      else if (step) this.#conclude(step, failed(error.message));
    }
    const settings = this.#found && !inUse
      ? await this.#restore(this.#found)
      : passed("Nothing was changed.");
    for (const name of STEP_NAMES) {
      this.#conclude(name, name === "settings" ? settings : notChecked(stopped));
    }
    const outcomes = new Set(report.steps.map(({ outcome }) => outcome));
    if (outcomes.has("failed")) report.result = "failed";
    else if (!outcomes.has("not-checked")) report.result = "passed";
    return maskReport(report, this.#secrets);
  }

  #isConcluded(name: Step["name"]): boolean {
    return this.#report.steps.some((step) => step.name === name);
  }

  /** The first verdict on a step stands. */
  readonly #conclude = (name: Step["name"], verdict: Verdict): void => {
    if (this.#isConcluded(name)) return;
    this.#report.steps.push({ name, ...verdict });
    this.#options.onStep({ name, ...verdict });
  };

  async #tryCamera(): Promise<void> {
    const report = this.#report;
    const { open, signal } = this.#options;
    const found = this.#found = await this.#identify();
    const { vendor, model, version, serialNumber, userName, mac, ip, gateway } = found.info;
    this.#secrets.push(serialNumber, userName, mac, ip, gateway);
    const { littleEndian } = found;
    const registers = reportedRegisters(found);
    report.camera = { vendor, model, firmware: version, littleEndian, registers };
    signal.throwIfAborted();
    // Two ports may each lead to a camera with this address, and only the MAC tells which is meant.
    const isAmbiguous = this.#endpoint.via && this.#wasSearchedFor;
    await using camera = await open(isAmbiguous ? mac : formatEndpoint(this.#endpoint));
    camera.on("warning", (warning) => {
      if (report.warnings.length < MAX_WARNINGS) report.warnings.push(warning);
    });
    report.camera.tickFrequency = camera.tickFrequency;
    report.camera.descriptionBytes = camera.description.bytes.length;
    this.#conclude("open", passed(`Took control of ${vendor} ${model}, and read its description.`));
    this.#conclude("features", judgeFeatures(report.features = await this.#readFeatures(camera)));
    const features = await readFoundFeatures(camera);
    signal.throwIfAborted();
    try {
      await new StreamTrial(camera, this.#options, report).run(this.#conclude);
    } finally {
      this.#left.push(...await restoreFeatures(camera, features));
    }
  }

  async #identify(): Promise<FoundState> {
    try {
      return await readFoundState(this.#endpoint, this.#options.parameters);
    } catch (error) {
      if (!(error instanceof GigeError && error.code === "timeout")) throw error;
      throw withCauses(error, await whyNoAnswer(this.#endpoint.ip));
    }
  }

  /** Reads every readable feature, and keeps no value. */
  async #readFeatures(camera: Camera): Promise<Required<CheckReport>["features"]> {
    const tally = { read: 0, refused: 0, faulty: 0, examples: [] as string[] };
    for (const { name, type } of camera.list()) {
      this.#options.signal.throwIfAborted();
      // A raw register can be a whole table, or a file buffer that reading would advance.
      if (type === "Command" || type === "Register") continue;
      try {
        if (!(await camera.describe(name)).access.includes("R")) continue;
        await camera.get(name);
        tally.read++;
      } catch (error) {
        if (!isFeatureFault(error)) throw error;
        const isRefusal = error.code === "camera-status" || error.code === "feature-refused";
        tally[isRefusal ? "refused" : "faulty"]++;
        tally.examples[isRefusal ? "push" : "unshift"](`${name}: ${error.message}`);
      }
    }
    return { ...tally, examples: tally.examples.slice(0, MAX_EXAMPLES) };
  }

  async #restore(found: FoundState): Promise<Verdict> {
    const registers = await restoreRegisters(this.#endpoint, this.#options.parameters, found)
      .catch((error) => [`the stream's and the heartbeat's registers (${error.message})`]);
    const left = [...this.#left, ...registers];
    return left.length === 0
      ? passed("The settings read back as they were found.")
      : failed(`These may not be as they were found: ${left.join("; ")}.`);
  }
}

/** Returns the masked report. Throws only if `name` leads to no address to try. */
export async function checkCamera(
  name: string | undefined,
  options: CheckOptions,
): Promise<CheckReport> {
  const { signal } = options;
  const endpoint = await reachCamera(name, signal)
    .catch((error) => rethrowWithSearchCauses(error, signal));
  return await new Check(name, endpoint, options).run();
}
