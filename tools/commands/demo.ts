import { Camera, type Frame, GigeError } from "../../mod.ts";
import { Emulator } from "../simulator/mod.ts";
import { count, note, print, printJson, progress, table } from "../output/terminal.ts";
import { addCommand, type Command, integerIn } from "./shared/command.ts";
import { share } from "./shared/scenario_flags.ts";

interface Flags {
  json?: boolean;
  frames: number;
  loss: number;
}

interface Run {
  resend: boolean;
  backend: string;
  frames: { total: number; complete: number; incomplete: number };
  /** Whole frames in which every pixel was right. */
  exact: number;
  packets: { missing: number; recovered: number; lost: number };
  resendRequests: number;
}

const CAMERA = { width: 640, height: 480, fps: 60, memoryFrames: 16 };

function isExact({ data, width, height, blockId }: Frame): boolean {
  const counter = Number(blockId);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++) if (data[at++] !== (x + y + counter & 255)) return false;
  }
  return data.length === CAMERA.width * CAMERA.height;
}

async function run(
  resend: boolean,
  { frames: total, loss }: Flags,
  warned: Set<string>,
): Promise<Run> {
  // One frame more than is taken, so that the last one's end is as plain as any other's.
  await using emulator = await Emulator.start({
    camera: { ...CAMERA, frames: total + 1 },
    link: { loss },
  });
  await using camera = await Camera.open(emulator.address);
  camera.on("warning", (warning) => warned.add(warning));
  await using stream = await camera.stream({ enableResend: resend, maxNumBuffer: 32 });
  let [complete, exact, recovered, lost] = [0, 0, 0, 0];
  for (let taken = 1; taken <= total; taken++) {
    using frame = await stream.retrieve(10_000);
    if (frame.ok) complete++;
    if (frame.ok && isExact(frame)) exact++;
    recovered += frame.packetsRecovered;
    lost += frame.packetsLost;
    progress(() => `Resend ${resend ? "on" : "off"}: frame ${taken} of ${total}`);
  }
  return {
    resend,
    backend: stream.info.backend,
    frames: { total, complete, incomplete: total - complete },
    exact,
    packets: { missing: recovered + lost, recovered, lost },
    resendRequests: stream.statistics.resendRequests,
  };
}

async function demo(flags: Flags): Promise<void> {
  const { width, height, fps } = CAMERA;
  const percent = Number((flags.loss * 100).toPrecision(6));
  (flags.json ? note : print)(
    `A simulated camera sends ${flags.frames} frames of ${width}x${height} at ${fps} fps over ` +
      `loopback, losing ${percent} % of all packets.`,
  );
  const warnings = new Set<string>();
  const runs = [await run(false, flags, warnings), await run(true, flags, warnings)];
  for (const warning of warnings) note(`warning: ${warning}`);
  const row = (label: string, value: (run: Run) => number): string[] => [
    label,
    ...runs.map((each) => count(value(each))),
  ];
  if (flags.json) printJson({ loss: flags.loss, runs });
  else {
    print(
      "",
      ...table([
        ["", "resend off", "resend on"],
        row("Whole frames", ({ frames }) => frames.complete),
        row("  with every pixel right", ({ exact }) => exact),
        row("Failed frames", ({ frames }) => frames.incomplete),
        row("Packets missing", ({ packets }) => packets.missing),
        row("  recovered", ({ packets }) => packets.recovered),
        row("Resend requests", ({ resendRequests }) => resendRequests),
      ]),
    );
  }
  if (runs.some(({ exact, frames }) => exact !== frames.complete)) {
    throw new GigeError(
      "system",
      "A frame marked whole had a wrong pixel. Please report this bug.",
    );
  }
}

export function registerDemo(program: Command): void {
  addCommand(
    program,
    "demo",
    "Grab from a simulated camera over a lossy link, with resend off and on.",
    "demo --loss 5%",
  )
    .option("--frames <count>", "frames per run", integerIn(1, 60_000), 100)
    .option("--loss <share>", "packets lost, such as 1%", share, 0.01)
    .action(demo);
}
