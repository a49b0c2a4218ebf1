import { Camera, type Frame, GigeError } from "../../mod.ts";
import { Emulator } from "../simulator/mod.ts";
import { count, note, print, printJson, progress, table } from "../output/terminal.ts";
import { cameraAt, findPace, FRAME_TIMEOUT_MS, SIZE, USUAL_FPS } from "./demo/pace.ts";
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

function isExact({ data, width, height, blockId }: Frame): boolean {
  const counter = Number(blockId);
  for (let y = 0, at = 0; y < height; y++) {
    for (let x = 0; x < width; x++) if (data[at++] !== (x + y + counter & 255)) return false;
  }
  return data.length === SIZE.width * SIZE.height;
}

async function run(
  resend: boolean,
  fps: number,
  { frames: total, loss }: Flags,
  warned: Set<string>,
): Promise<Run> {
  // One frame more than is taken, so that the last one's end is as plain as any other's.
  await using emulator = await Emulator.start({
    camera: { ...cameraAt(fps, fps < USUAL_FPS), frames: total + 1 },
    link: { loss },
  });
  await using camera = await Camera.open(emulator.address);
  camera.on("warning", (warning) => warned.add(warning));
  await using stream = await camera.stream({ enableResend: resend, maxNumBuffer: 32 });
  let [complete, exact, recovered, lost] = [0, 0, 0, 0];
  for (let taken = 1; taken <= total; taken++) {
    using frame = await stream.retrieve(FRAME_TIMEOUT_MS);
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

function announce(fps: number, { json, frames, loss }: Flags): void {
  const say = json ? note : print;
  if (fps < USUAL_FPS) {
    say(`This host cannot keep up with ${USUAL_FPS} fps, so the camera is slowed to ${fps} fps.`);
  }
  say(
    `A simulated camera sends ${frames} frames of ${SIZE.width}x${SIZE.height} at ${fps} fps over ` +
      `loopback, losing ${Number((loss * 100).toPrecision(6))} % of all packets.`,
  );
}

/** Runs with resend off and on, and again more slowly if frames failed because the host was slow. */
async function runBoth(flags: Flags, warnings: Set<string>): Promise<{ fps: number; runs: Run[] }> {
  let fps = await findPace(USUAL_FPS);
  while (true) {
    announce(fps, flags);
    const runs = [await run(false, fps, flags, warnings), await run(true, fps, flags, warnings)];
    const next = runs[1].frames.incomplete > 0 ? await findPace(fps) : fps;
    if (next === fps) return { fps, runs };
    fps = next;
  }
}

async function demo(flags: Flags): Promise<void> {
  const warnings = new Set<string>();
  const { fps, runs } = await runBoth(flags, warnings);
  for (const warning of warnings) note(`warning: ${warning}`);
  const row = (label: string, value: (run: Run) => number): string[] => [
    label,
    ...runs.map((each) => count(value(each))),
  ];
  if (flags.json) printJson({ loss: flags.loss, fps, slowed: fps < USUAL_FPS, runs });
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
