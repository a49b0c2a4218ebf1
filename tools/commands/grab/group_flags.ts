// `grab A B C`: its flags, and the group options that follow from them and from the cameras.

import { type Camera, GigeError, type GroupOptions, type StreamOptions } from "../../../mod.ts";
import { GROUP_TRIGGERS } from "../../../receiver/group/group_options.ts";
import { readPtpIfAny } from "../../../receiver/group/ptp.ts";
import { actionSource, readTrigger } from "../../../receiver/group/trigger_setup.ts";
import { readDemand, readLinkSpeed } from "../../planning/live.ts";
import { type Plan, planBandwidth } from "../../planning/mod.ts";
import { type Command, numberIn, Option } from "../shared/command.ts";
import { readFrameRate } from "./grab_output.ts";

type Trigger = NonNullable<GroupOptions["trigger"]>;

export interface GroupFlags
  extends Pick<GroupOptions, "trigger" | "interface" | "tolerance" | "setTimeout" | "leadTime"> {
  ptp?: boolean;
  link?: number;
  fps?: number;
  softwareTrigger?: boolean;
}

/** A camera ignores triggers that come faster than its frame rate, so the default stays below it. */
const SHARE_OF_FRAME_RATE = 0.9;
const RATE_IF_UNKNOWN = 10;

const OPTIONS = [
  new Option(
    "--trigger <kind>",
    "default: external if a camera waits for one, else the best that all have",
  )
    .choices(GROUP_TRIGGERS).conflicts("softwareTrigger"),
  new Option("--ptp", "switch PTP on and let it settle; triggers are then scheduled"),
  new Option("--interface <name>", "broadcast the action commands on this interface"),
  new Option("--link <Mbit/s>", "share a link of this speed, with the delays of `plan`").argParser(
    numberIn(1, 1e6),
  ),
  new Option(
    "--tolerance <ms>",
    "how far a timestamp may be from its set (default: 1 if scheduled, else 5)",
  )
    .argParser(numberIn(0.001, 1e9)),
  new Option(
    "--set-timeout <ms>",
    "how long a set waits for a camera (default: 1000 and the exposure)",
  )
    .argParser(numberIn(1, 1e9)),
  new Option("--lead-time <ms>", "how far ahead triggers are scheduled (default: 20)").argParser(
    numberIn(1, 1e6),
  ),
];

export function addGroupFlags(command: Command): Command {
  for (const option of OPTIONS) command.addOption(option.helpGroup("Several cameras in step:"));
  return command;
}

export function usesGroupFlags(flags: object): boolean {
  return OPTIONS.some((option) => option.attributeName() in flags);
}

async function all(
  cameras: Camera[],
  test: (camera: Camera) => Promise<unknown>,
): Promise<boolean> {
  return (await Promise.all(cameras.map(test))).every(Boolean);
}

async function chooseTrigger(cameras: Camera[]): Promise<Trigger> {
  const found = await Promise.all(cameras.map(readTrigger));
  if (
    found.some(({ mode, source }) =>
      mode === "On" && !/^(Software|Freerun|FixedRate)$/.test(`${source}`)
    )
  ) return "external";
  if (found.some(({ source }) => source === undefined)) return "external";
  if (!await all(cameras, actionSource)) return "software";
  return await all(cameras, async (camera) => (await readPtpIfAny(camera))?.settled)
    ? "scheduled"
    : "action";
}

async function slowestRate(cameras: Camera[]): Promise<number> {
  const rates = await Promise.all(cameras.map(readFrameRate));
  const slowest = Math.min(...rates.filter((rate) => rate !== undefined));
  return slowest < Infinity ? slowest * SHARE_OF_FRAME_RATE : RATE_IF_UNKNOWN;
}

async function planLink(
  cameras: Camera[],
  linkMbps: number,
  frameRate: number,
  { packetSize }: StreamOptions,
): Promise<Plan> {
  const demands = await Promise.all(
    cameras.map((camera) => readDemand(camera, camera.info.ip, frameRate)),
  );
  const ports = await Promise.all(cameras.map(readLinkSpeed));
  const plan = planBandwidth(
    demands.map((demand) => typeof packetSize === "number" ? { ...demand, packetSize } : demand),
    {
      linkMbps,
      // Delays for the fastest port are safe on slower ones too.
      cameraLinkMbps: Math.max(...ports.map((mbps) => mbps ?? 1000)),
      pacing: cameras.every((camera) => camera.has("GevSCFTD")) ? "turns" : "fast",
    },
  );
  if (plan.fits) return plan;
  const most = Math.min(...plan.cameras.map(({ maxFrameRate }) => maxFrameRate));
  throw new GigeError(
    "bad-parameter",
    `${frameRate} sets a second do not fit ${linkMbps} Mbit/s. Give --fps ${most} or less, or smaller frames.`,
  );
}

/** Call once the cameras are set up. */
export async function groupOptions(
  cameras: Camera[],
  flags: GroupFlags,
  stream: StreamOptions[],
): Promise<GroupOptions> {
  const { tolerance, setTimeout, leadTime, link } = flags;
  const trigger = flags.trigger ??
    (flags.softwareTrigger ? "software" : await chooseTrigger(cameras));
  const rate = flags.fps ?? await slowestRate(cameras);
  const plan = link === undefined ? undefined : await planLink(cameras, link, rate, stream[0]);
  const frameRate = trigger === "external" ? undefined : rate;
  return {
    trigger,
    frameRate,
    interface: flags.interface,
    tolerance,
    setTimeout,
    leadTime,
    plan,
    stream,
  };
}
