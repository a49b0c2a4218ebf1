import { type Camera, GigeError, type Stream, type StreamOptions } from "../../mod.ts";
import { streamSettings } from "../../receiver/settings/options.ts";
import { formatValue } from "../../transport/genicam/features.ts";
import { setUpCamera, type SetupFlags } from "./grab/camera_setup.ts";
import {
  addCaptureFlags,
  type CaptureFlags,
  captureOption,
  reportCapture,
} from "./grab/capture_flags.ts";
import {
  addOutputFlags,
  checkOutputFlags,
  GrabOutput,
  type OutputFlags,
} from "./grab/grab_output.ts";
import { grabGroup } from "./grab/grab_group.ts";
import { addGroupFlags, type GroupFlags, usesGroupFlags } from "./grab/group_flags.ts";
import { GrabSummary } from "./grab/grab_summary.ts";
import { showFirst } from "./shared/help.ts";
import { INTERRUPTED, onInterrupt } from "./shared/interrupt.ts";
import {
  count,
  jsonText,
  note,
  print,
  printJson,
  progress,
  readerIsGone,
} from "../output/terminal.ts";
import {
  addCameraFlags,
  addStreamFlags,
  type CameraFlags,
  cameraParameters,
  openCamera,
  streamOptions,
} from "./shared/camera_flags.ts";
import { addCommand, collect, type Command, integerIn, numberIn } from "./shared/command.ts";

interface Flags extends CameraFlags, CaptureFlags, GroupFlags, OutputFlags, SetupFlags {
  json?: boolean;
  timeout: number;
  events?: boolean;
  chunks?: boolean;
}

function pairs(values: Record<string, Parameters<typeof formatValue>[0]>): string {
  return Object.entries(values).map(([name, value]) => `${name}=${formatValue(value)}`).join(" ");
}

async function startStream(
  camera: Camera,
  options: StreamOptions,
  flags: Flags,
  output: GrabOutput | undefined,
): Promise<Stream> {
  await setUpCamera(camera, flags);
  if (flags.events) {
    camera.on("event", ({ id, name, values }) => note(`event ${name ?? id} ${pairs(values)}`));
    await camera.enableEvents();
  }
  await output?.prepare(camera, options);
  const stream = await camera.stream(options);
  output?.follow(stream, options);
  return stream;
}

/** Returns a check for the moment when nobody is left to read what `grab` prints. */
function watchReaders(flags: Flags): () => boolean {
  let probed = false;
  return () => {
    if (!readerIsGone(Deno.stderr)) return false;
    if (flags.frames === undefined) return true;
    // Someone may still wait for the summary. Only a write can tell, and a blank line harms no JSON.
    if (!probed) print("");
    probed = true;
    return readerIsGone(Deno.stdout);
  };
}

async function takeFrames(
  camera: Camera,
  stream: Stream,
  flags: Flags,
  summary: GrabSummary,
  output: GrabOutput | undefined,
): Promise<void> {
  let away = false;
  camera.on("unresponsive", (message) => note(`warning: ${message}`));
  camera.on("lost", ({ message }) => {
    away = true;
    if (cameraParameters(flags).reconnect) note(`warning: ${message}`);
  });
  camera.on("reconnected", () => {
    away = false;
    note("The camera is back.");
    if (flags.softwareTrigger) camera.execute("TriggerSoftware").catch(() => {});
  });
  const nobodyReads = watchReaders(flags);
  while (summary.frames.total < (flags.frames ?? Infinity)) {
    if (output ? output.isFinished : nobodyReads()) return;
    if (flags.softwareTrigger && !away) {
      // Whether a silent camera is lost for good shows while waiting for the frame.
      await camera.execute("TriggerSoftware").catch((error) => {
        if (error.code !== "timeout" && error.code !== "camera-lost") throw error;
      });
    }
    const frame = await stream.retrieve(flags.timeout || Infinity).catch((error) => {
      if (error.code !== "timeout") throw error;
      if (away) return undefined;
      throw new GigeError("timeout", `${error.message} (pylon's 0xE1000007)`, error);
    });
    if (!frame) continue;
    const chunks = await frame.chunks();
    if (flags.chunks) note(`block ${frame.blockId} ${pairs(chunks.values)}`);
    summary.add(frame, chunks);
    const slowness = output ? await output.add(frame, chunks) : frame.release();
    if (slowness) summary.rewordLastFailure(slowness);
    progress(() => summary.liveLine(stream.statistics));
  }
}

/** If the frames go to standard output, the summary goes to standard error. */
function printSummary(
  stream: Stream,
  flags: Flags,
  summary: GrabSummary,
  output: GrabOutput | undefined,
): void {
  const { info, statistics } = stream;
  const aside = output?.usesStandardOutput;
  if (flags.json) {
    const json = { ...summary.toJson(info, statistics), ...output?.toJson() };
    if (aside) note(jsonText(json));
    else printJson(json);
  } else if (summary.frames.total > 0) {
    (aside ? note : print)(...summary.toLines(statistics, info.pacing), ...output?.toLines() ?? []);
  }
}

async function grab(address: string | undefined, flags: Flags): Promise<void> {
  const options = streamOptions(flags);
  streamSettings(options);
  options.capture = captureOption(flags);
  checkOutputFlags(flags);
  let stop = (): void => Deno.exit(INTERRUPTED);
  using _interrupt = onInterrupt(() => stop());
  await using camera = await openCamera(address, flags);
  await using output = await GrabOutput.open(flags);
  // From here on the camera may be acquiring, so Ctrl-C waits until it can be stopped properly.
  let interrupted = false;
  stop = (): void => void (interrupted = true);
  await using stream = await startStream(camera, options, flags, output);
  stop = (): void => {
    interrupted = true;
    output?.interrupt();
    stream.close();
  };
  if (interrupted) stop();
  const { vendor, model } = camera.info;
  const { payloadSize, packetSize, driver, backend } = stream.info;
  note(
    `${vendor} ${model}: ${count(payloadSize)}-byte frames in ${packetSize}-byte packets, ` +
      `${driver} driver, ${backend} back end`,
  );
  const summary = new GrabSummary();
  const noteCapture = reportCapture(camera, flags);
  try {
    await takeFrames(camera, stream, flags, summary, output);
  } catch (error) {
    if (!(error instanceof GigeError && error.code === "closed")) throw error;
    if (interrupted && flags.frames !== undefined) Deno.exitCode = INTERRUPTED;
  } finally {
    // What was taken before a failure is still worth knowing.
    await stream.close();
    await output?.finish();
    // JSON on standard error comes last, so that a script can find it.
    if (!flags.json) printSummary(stream, flags, summary, output);
    noteCapture(summary.frames.incomplete - summary.framesWithoutBuffer);
    if (flags.json) printSummary(stream, flags, summary, output);
  }
  output?.check();
}

const COMMON_FLAGS = [
  ...["--frames", "--out", "--force", "--capture"],
  ...["--width", "--height", "--pixel-format", "--exposure", "--fps", "--set"],
  ...["--packet-size", "--inter-packet-delay"],
];

export function registerGrab(program: Command): void {
  const command = addCommand(
    program,
    "grab [camera...]",
    "Receive frames from a camera, or sets of frames from several, and save them if asked.",
    "grab 192.0.2.10 --frames 100 --out frames",
    "grab 192.0.2.10 --out run.npy",
    "grab 192.0.2.10 --out - --format y4m | ffplay -",
    "grab 192.0.2.10 --frames 1 --out shot.png",
    "grab 192.0.2.10 --frames 500 --capture run.pcapng",
    "grab 192.0.2.10 192.0.2.11 --ptp --fps 20 --frames 100 --out run",
    "grab 192.0.2.10 --pfs camera.pfs --PacketTimeout 20 --MaxNumBuffer 32",
  )
    .option("--frames <count>", "stop after this many, failed ones too", integerIn(1, 2 ** 53));
  addOutputFlags(command)
    .option("--force", "overwrite saved frames and the capture")
    .option(
      "--timeout <ms>",
      "give up after this long without a frame; 0 never",
      integerIn(0, 2 ** 31),
      10_000,
    )
    .option("--pfs <file>", "load a pylon feature file first")
    .option("--width <pixels>", "set Width", integerIn(1, 2 ** 31))
    .option("--height <pixels>", "set Height", integerIn(1, 2 ** 31))
    .option("--pixel-format <name>", "set PixelFormat")
    .option("--exposure <us>", "set the exposure time", numberIn(0, 1e12))
    .option("--fps <rate>", "set the frame rate", numberIn(0, 1e9))
    .option("--set <name=value>", "set any feature; may be repeated", collect)
    .option("--software-trigger", "trigger each frame once the one before has come")
    .option("--chunks", "show each frame's chunk values")
    .option("--events", "show the camera's events");
  addStreamFlags(addCameraFlags(addGroupFlags(addCaptureFlags(command))));
  showFirst(command, COMMON_FLAGS)
    .action((cameras: string[], flags: Flags) =>
      cameras.length > 1 || usesGroupFlags(flags)
        ? grabGroup(cameras, flags)
        : grab(cameras[0], flags)
    );
}
