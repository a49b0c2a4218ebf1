// The flags that describe a simulated camera and its link, for `emulate` and `tune`.

import { GigeError } from "../../../transport/common/errors.ts";
import type { SimulatedCameraOptions } from "../../simulator/camera_options.ts";
import { SENSOR_SIZE } from "../../simulator/camera_xml.ts";
import type { LinkOptions } from "../../simulator/link.ts";
import { PRESETS, type Scenario } from "../../simulator/presets.ts";
import { TEST_IMAGE_FORMATS } from "../../simulator/test_image.ts";
import { flagName } from "./camera_flags.ts";
import { type Command, integerIn, InvalidArgumentError, numberIn, Option } from "./command.ts";
import { addHelpNote } from "./help.ts";

type Flag = [value: string, help: string, parse: (text: string) => unknown];

/** "1%" or "0.01". A bare 1 could mean either, so it is refused. */
export function share(text: string): number {
  const percent = text.trim().endsWith("%");
  const value = /\d/.test(text) ? Number(text.replace(/%\s*$/, "")) / (percent ? 100 : 1) : NaN;
  if (value >= 0 && (value < 1 || percent && value === 1)) return value;
  throw new InvalidArgumentError("Give a percentage such as 1%, or a fraction such as 0.01.");
}

function reserve(text: string): SimulatedCameraOptions["reserve"] {
  const match = /^(\d{1,7})x(\d{1,4})$/.exec(text);
  if (match) return { resends: Number(match[1]), accumulation: Number(match[2]) };
  throw new InvalidArgumentError("Write resends per frame x accumulation, such as 30x10.");
}

function pixelFormat(text: string): string {
  if (TEST_IMAGE_FORMATS.some((name) => name === text)) return text;
  throw new InvalidArgumentError(`Choose one of ${TEST_IMAGE_FORMATS.join(", ")}.`);
}

const CAMERA_FLAGS: { [Name in keyof SimulatedCameraOptions]?: Flag } = {
  width: ["pixels", "the image's width", integerIn(1, SENSOR_SIZE)],
  height: ["pixels", "the image's height", integerIn(1, SENSOR_SIZE)],
  pixelFormat: ["name", TEST_IMAGE_FORMATS.join(", "), pixelFormat],
  fps: ["rate", "frames per second, as far as the link allows", numberIn(0.25, 100_000)],
  packetSize: ["bytes", "the size of its IP packets", integerIn(220, 16384)],
  packetDelayTicks: ["ticks", "inter-packet delay, in ticks of 8 ns", integerIn(0, 2 ** 31)],
  linkMbps: ["rate", "link speed in Mbit/s", numberIn(0.01, 100_000)],
  answerDelay: ["ms", "time to answer a resend request", numberIn(0, 10_000)],
  memoryFrames: ["count", "frames kept for resends", numberIn(1, 10_000)],
  reserve: ["RxA", "resends per frame period x accumulation; unlimited if absent", reserve],
};

const LINK_FLAGS: { [Name in keyof LinkOptions]?: Flag } = {
  loss: ["share", "packets lost one by one, in both directions, such as 1%", share],
  burstLoss: ["share", "packets lost in bursts", share],
  burstLength: ["packets", "a burst's mean length", numberIn(1, 1e6)],
  leaderLoss: ["share", "frames that lose their leader", share],
  tailLoss: ["share", "frames that lose their last few packets", share],
  delay: ["ms", "delay, each way", numberIn(0, 10_000)],
  reorder: ["share", "packets held back", share],
  reorderDelay: ["ms", "the longest that one is held back", numberIn(0, 10_000)],
  duplicate: ["share", "packets that arrive twice", share],
  mtu: ["bytes", "drop larger packets", integerIn(68, 65535)],
  hopMbps: ["rate", "a slower hop on the way, in Mbit/s", numberIn(0.01, 100_000)],
  hopQueueKb: ["size", "the queue before that hop, in KB; else 64", numberIn(2, 1e6)],
  seed: ["number", "fixes every random choice", integerIn(0, 2 ** 31 - 1)],
};

export function addScenarioFlags(command: Command): Command {
  command.option("--preset <name>", "start from a named camera and link");
  const presets = Object.entries(PRESETS).map(([name, { about }]) => [name, about]);
  addHelpNote(command, "Presets (1920x1080 Mono8 at 40 fps unless stated):", presets);
  for (const [heading, flags] of [["Camera:", CAMERA_FLAGS], ["Link:", LINK_FLAGS]] as const) {
    for (const [name, [value, help, parse]] of Object.entries(flags)) {
      const option = new Option(`${flagName(name)} <${value}>`, help);
      command.addOption(option.argParser(parse).helpGroup(heading));
    }
  }
  return command;
}

/** The flags, over the preset, over `base`. */
export function scenarioFrom(flags: { preset?: string }, base?: Scenario): Scenario {
  if (flags.preset !== undefined && !Object.hasOwn(PRESETS, flags.preset)) {
    throw new GigeError(
      "bad-parameter",
      `There is no preset ${flags.preset}. Choose one of ${Object.keys(PRESETS).join(", ")}.`,
    );
  }
  const preset = flags.preset === undefined ? undefined : PRESETS[flags.preset];
  const given = (known: object): object =>
    Object.fromEntries(Object.entries(flags).filter(([name]) => name in known));
  return {
    camera: { ...base?.camera, ...preset?.camera, ...given(CAMERA_FLAGS) },
    link: { ...base?.link, ...preset?.link, ...given(LINK_FLAGS) },
  };
}
