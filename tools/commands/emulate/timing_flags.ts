// The emulator's flags for cameras that work in step. Each is named after the option that it sets.

import type { CameraOptions } from "../../simulator/mod.ts";
import { type Command, integerIn, numberIn, Option } from "../shared/command.ts";

function triggerNumbers(text: string): number[] {
  return text.split(",").map(integerIn(1, 2 ** 53));
}

const OPTIONS = [
  new Option("--stream-channels <count>", "how many it has").argParser(integerIn(1, 16)),
  new Option("--clock-starts-at-zero", "count time from power-on, not from 1970"),
  new Option("--clock-drift-ppm <ppm>", "how much too fast its clock runs without PTP")
    .argParser(numberIn(-1e5, 1e5)),
  new Option("--ptp-names <prefix>", "how its PTP features are named").choices([
    "Ptp",
    "GevIEEE1588",
  ]),
  new Option("--ptp-settle-time <ms>", "from switching PTP on until the clock has settled")
    .argParser(numberIn(0, 1e9)),
  new Option("--ptp-master", "become the PTP master, not a slave"),
  new Option("--line-pulse-period <ms>", "pulse Line1, together with other emulators on this host")
    .argParser(numberIn(0.1, 1e9)),
  new Option("--missed-triggers <n,...>", "ignore these triggers, counted from 1")
    .argParser(triggerNumbers),
  new Option("--scene-step <ms>", "move the gradient with the host's clock, not with each frame")
    .argParser(numberIn(0.001, 1e9)),
];

export function addTimingFlags(command: Command): void {
  for (const option of OPTIONS) command.addOption(option.helpGroup("In step with other cameras:"));
}

export function timingOptions(flags: object): Partial<CameraOptions> {
  const names = OPTIONS.map((option) => option.attributeName());
  return Object.fromEntries(Object.entries(flags).filter(([name]) => names.includes(name)));
}
