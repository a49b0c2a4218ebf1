import type { Camera } from "../../mod.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { isAddress } from "../../transport/network/resolve.ts";
import { parseCameraSpec } from "../planning/camera_spec.ts";
import { applyPlan, readDemand, readLinkSpeed } from "../planning/live.ts";
import { type CameraDemand, type Pacing, type Plan, planBandwidth } from "../planning/mod.ts";
import { planLines } from "../planning/summary.ts";
import { note, print, printJson } from "../output/terminal.ts";
import { addCameraFlags, type CameraFlags, openCamera } from "./shared/camera_flags.ts";
import {
  addCommand,
  collect,
  type Command,
  integerIn,
  numberIn,
  Option,
} from "./shared/command.ts";

interface Flags extends CameraFlags {
  json?: boolean;
  camera?: string[];
  packetSize?: number;
  reserve: number;
  link: number;
  cameraLink?: number;
  pacing: Pacing;
  apply?: boolean;
}

export function registerPlan(program: Command): void {
  const pacing = new Option(
    "--pacing <kind>",
    "frames fill their period, arrive sooner, or take turns",
  )
    .choices(["spread", "fast", "turns"]).default("spread");
  addCameraFlags(addCommand(
    program,
    "plan [camera[@fps]...]",
    "Work out the delays with which cameras share one link, and whether they fit.",
    "plan --camera 1920x1080:Mono8@30 --camera 1280x960:BayerRG8@25 --packet-size 1500 --reserve 5",
    "plan 192.0.2.10 192.0.2.11@15 --apply",
  ))
    .option("--camera <WxH:format@fps>", "a camera that is not read live; repeat for more", collect)
    .option("--packet-size <bytes>", "default: 1500, or a live camera's own", integerIn(220, 16384))
    .option(
      "--reserve <percent>",
      "bandwidth kept for resends",
      (text) => numberIn(0, 90)(text.replace(/%$/, "")),
      5,
    )
    .option("--link <Mbit/s>", "the shared link's speed", numberIn(1, 1e6), 1000)
    .option(
      "--camera-link <Mbit/s>",
      "each camera's own port (default: as live cameras tell, or else the shared link's, at most 1000)",
      numberIn(1, 1e6),
    )
    .addOption(pacing)
    .option("--apply", "write the values to the cameras that were read live")
    .action(run);
}

function splitRate(text: string): { address?: string; frameRate?: number } {
  const [address, rate, ...rest] = text.split("@");
  if (rate === undefined) return { address };
  if (Number(rate) > 0 && rest.length === 0) return { address, frameRate: Number(rate) };
  throw new GigeError("bad-parameter", `${text} has no frame rate. Write it like ${address}@30.`);
}

async function run(targets: string[], flags: Flags): Promise<void> {
  const { camera: specs = [], packetSize } = flags;
  // With no camera named or described, the only one found is meant.
  const live = targets.length + specs.length > 0 ? targets.map(splitRate) : [{}];
  const described = specs.map(parseCameraSpec);
  if (live.length === 0 && flags.apply) {
    const message = "--apply has no camera to write to. Give the cameras' addresses.";
    throw new GigeError("bad-parameter", message);
  }
  if (new Set(live.map(({ address }) => address)).size < live.length) {
    throw new GigeError("bad-parameter", "A camera's address is given twice. Give each once.");
  }
  // All are opened before any is written, so that one camera in use changes none.
  await using opened = new AsyncDisposableStack();
  const cameras: Camera[] = [];
  const demands: CameraDemand[] = [];
  const portSpeeds: (number | undefined)[] = described.map(() => undefined);
  for (const { address, frameRate } of live) {
    const access = flags.apply ? undefined : { accessMode: "Monitor" as const };
    const camera = opened.use(await openCamera(address, flags, access));
    const twin = cameras.findIndex(({ info }) => info.mac === camera.info.mac);
    // Emulators share a MAC, so two different addresses are trusted to be two cameras.
    if (twin >= 0 && ![live[twin].address!, address!].every(isAddress)) {
      throw new GigeError(
        "bad-parameter",
        `${live[twin].address} and ${address} are one camera. Give each once.`,
      );
    }
    const demand = await readDemand(camera, address ?? camera.info.ip, frameRate);
    cameras.push(camera);
    portSpeeds.push(await readLinkSpeed(camera));
    demands.push({ ...demand, packetSize: packetSize ?? demand.packetSize });
  }
  // Delays for the fastest port are safe on slower ones too.
  const known = portSpeeds.filter((mbps) => mbps !== undefined);
  const unknown = known.length < portSpeeds.length ? [Math.min(flags.link, 1000)] : [];
  const cameraLinkMbps = flags.cameraLink ?? Math.max(...known, ...unknown);
  const plan = planBandwidth([...demands, ...described], {
    packetSize,
    reservePercent: flags.reserve,
    linkMbps: flags.link,
    cameraLinkMbps,
    pacing: flags.pacing,
  });
  const names = [...live.map(({ address }, i) => address ?? cameras[i].info.ip), ...specs];
  if (!flags.json) print(...planLines(plan, names));
  if (flags.cameraLink === undefined && unknown.length > 0 && cameraLinkMbps < 1000) {
    note(
      `note: This assumes that the cameras' own ports run at ${cameraLinkMbps} Mbit/s. Gigabit ` +
        "cameras need longer delays: add --camera-link 1000.",
    );
  }
  const applied: Record<string, number | null>[] = [];
  try {
    if (flags.apply && !plan.fits) {
      throw new GigeError(
        "feature-refused",
        "Nothing was written, since the plan does not fit. Lower the frame rates or sizes first.",
      );
    }
    for (const [i, camera] of flags.apply ? cameras.entries() : []) {
      applied.push(await applyPlan(camera, plan.cameras[i], plan.reservePercent));
      reportApplied(names[i], applied[i], plan, i);
    }
  } finally {
    const listed = plan.cameras.map((camera, i) => ({
      name: names[i],
      ...camera,
      applied: applied[i],
    }));
    if (flags.json) printJson({ ...plan, cameras: listed });
  }
}

function reportApplied(
  name: string,
  applied: Record<string, number | null>,
  plan: Plan,
  index: number,
): void {
  const { packetSize, interPacketDelayTicks } = plan.cameras[index];
  const values = Object.entries(applied)
    .map(([feature, value]) => value === null ? `no ${feature}` : `${feature}=${value}`);
  note(`${name} now has ${values.join(", ")}.`);
  if (applied.GevSCPSPacketSize !== packetSize || applied.GevSCPD !== interPacketDelayTicks) {
    note(`warning: ${name} did not take the planned values as given. Plan again to check the fit.`);
  }
}
