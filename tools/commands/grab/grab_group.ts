// `grab A B C`: sets of frames from several cameras, with one output for each camera.

import {
  type Camera,
  CameraGroup,
  enablePtp,
  GigeError,
  type StreamOptions,
} from "../../../mod.ts";
import { streamSettings } from "../../../receiver/settings/options.ts";
import {
  count,
  jsonText,
  many,
  note,
  print,
  printJson,
  progress,
  readerIsGone,
} from "../../output/terminal.ts";
import { chooseDestination } from "../../recording/destination.ts";
import { Recorder } from "../../recording/recorder.ts";
import {
  type CameraFlags,
  cameraParameters,
  openCamera,
  streamOptions,
} from "../shared/camera_flags.ts";
import { INTERRUPTED, onInterrupt } from "../shared/interrupt.ts";
import { setUpCamera, type SetupFlags } from "./camera_setup.ts";
import { type CaptureFlags, captureOption } from "./capture_flags.ts";
import { checkOutputFlags, type OutputFlags } from "./grab_output.ts";
import { type GroupFlags, groupOptions } from "./group_flags.ts";
import { GroupSummary } from "./group_summary.ts";

interface Flags extends CameraFlags, CaptureFlags, GroupFlags, OutputFlags, SetupFlags {
  json?: boolean;
  timeout: number;
  events?: boolean;
  chunks?: boolean;
}

/** With an output, the frames of all cameras may wait in this much memory. */
const POOL_BYTES = 1 << 30;
/** Without --frames, single pictures come from the first complete set among this many. */
const TRIES_FOR_PICTURE = 10;

/** "run.npy" becomes "run-camera1.npy". */
function numbered(path: string | undefined, index: number): string | undefined {
  return path?.replace(/(\.\w+)?$/, `-camera${index + 1}$1`);
}

/** The flags with one camera's own file names. */
function flagsFor(flags: Flags, index: number): Flags {
  const own = {
    ...flags,
    capture: numbered(flags.capture, index),
    table: numbered(flags.table, index),
  };
  if (flags.out === undefined) return own;
  const { kind } = chooseDestination({ out: flags.out, format: flags.format, force: true });
  if (kind === "pipe") {
    throw new GigeError(
      "bad-parameter",
      "Several cameras cannot share a pipe. Give --out a folder or a file.",
    );
  }
  const inFolder = `${flags.out.replace(/\/+$/, "")}/camera${index + 1}`;
  return { ...own, out: kind === "folder" ? inFolder : numbered(flags.out, index) };
}

async function prepare(camera: Camera, name: string, flags: Flags): Promise<void> {
  await setUpCamera(camera, {
    ...flags,
    fps: flags.trigger === "external" ? flags.fps : undefined,
    softwareTrigger: false,
  });
  camera.on("lost", ({ message }) => {
    note(`warning: ${message}`);
    // The other cameras go on, but no later set can be complete.
    if (!cameraParameters(flags).reconnect) Deno.exitCode = 1;
  });
  camera.on("reconnected", () => note(`${name} is back.`));
  if (!flags.events) return;
  camera.on(
    "event",
    (event) => note(`${name}: event ${event.name ?? event.id} ${jsonText(event.values)}`),
  );
  await camera.enableEvents();
}

async function buffersFor(cameras: Camera[], { frames = 4096 }: Flags): Promise<number> {
  let setBytes = 0;
  for (const camera of cameras) setBytes += Number(await camera.get("PayloadSize"));
  return Math.max(10, Math.min(Math.floor(POOL_BYTES / setBytes), 2 * frames + 4, 1024));
}

async function takeSets(
  group: CameraGroup,
  flags: Flags,
  summary: GroupSummary,
  recorders: Recorder[],
): Promise<void> {
  const isPicture = recorders[0]?.destination.kind === "picture";
  const timeout = flags.timeout || Infinity;
  let lastFrameAt = performance.now();
  while (summary.sets.total < (flags.frames ?? (isPicture ? TRIES_FOR_PICTURE : Infinity))) {
    if (recorders.length === 0 && flags.frames === undefined && readerIsGone(Deno.stderr)) return;
    using set = await group.retrieve(timeout);
    const chunks = await Promise.all(set.frames.map((frame) => frame?.chunks()));
    if (flags.chunks) note(`set ${set.index} ${jsonText(chunks.map((read) => read?.values))}`);
    if (summary.add(set, chunks)) {
      // Every write must end before the set's buffers are released, even if one has failed.
      const writes = recorders.map((recorder, i) => recorder.add(set.frames[i]!, chunks[i]));
      await Promise.allSettled(writes);
      await Promise.all(writes);
      if (isPicture) return;
    }
    if (set.frames.some(Boolean)) lastFrameAt = performance.now();
    else if (performance.now() - lastFrameAt > timeout) {
      throw new GigeError(
        "timeout",
        `No set has had a frame for ${count(timeout)} ms. The summary gives the reasons.`,
      );
    }
    progress(() => summary.headline);
  }
  if (isPicture) {
    throw new GigeError(
      "system",
      "No set was complete, so no picture was written. Mend the cause shown.",
    );
  }
}

function printSummary(
  group: CameraGroup,
  flags: Flags,
  summary: GroupSummary,
  recorders: Recorder[],
): void {
  const outputs = recorders.map(({ saved, destination }) => ({ saved, out: destination.path }));
  if (flags.json) return printJson(summary.toJson(group, outputs));
  if (summary.sets.total === 0) return;
  print(
    ...summary.toLines(group),
    ...outputs.map(({ saved, out }) => `Saved ${many(saved, "frame")} in ${out}`),
  );
}

export async function grabGroup(addresses: string[], flags: Flags): Promise<void> {
  if (new Set(addresses).size < addresses.length) {
    throw new GigeError("bad-parameter", "A camera is given twice. Give each once.");
  }
  const wanted = addresses.length > 0 ? addresses : [undefined];
  const given = streamOptions(flags);
  streamSettings(given);
  const ownFlags = wanted.map((_, index) => flagsFor(flags, index));
  ownFlags.forEach(checkOutputFlags);
  const streams = ownFlags.map((own): StreamOptions => ({ ...given, capture: captureOption(own) }));
  let stop = (): void => Deno.exit(INTERRUPTED);
  using _interrupt = onInterrupt(() => stop());
  await using opened = new AsyncDisposableStack();
  const cameras: Camera[] = [];
  for (const address of wanted) cameras.push(opened.use(await openCamera(address, flags)));
  const names = cameras.map(({ info }, index) => addresses[index] ?? info.ip);
  const recorders: Recorder[] = [];
  for (const [index, { out, format, table, force }] of ownFlags.entries()) {
    await prepare(cameras[index], names[index], flags);
    if (out !== undefined) {
      recorders.push(opened.use(await Recorder.open({ out, format, table, force, onNote: note })));
    }
  }
  if (recorders.length > 0) {
    const buffers = await buffersFor(cameras, flags);
    for (const options of streams) options.maxNumBuffer ??= buffers;
  }
  if (flags.ptp) {
    note("Waiting for PTP to settle.");
    await enablePtp(cameras);
  }
  const options = await groupOptions(cameras, flags, streams);
  // From here on Ctrl-C lets the group put the cameras' triggers back.
  const interrupt = new AbortController();
  const { signal } = interrupt;
  stop = (): void => interrupt.abort(new GigeError("closed", "Interrupted."));
  const summary = new GroupSummary(names);
  let group: CameraGroup | undefined;
  try {
    const started = group = await CameraGroup.start(cameras, { ...options, signal });
    signal.throwIfAborted();
    signal.addEventListener("abort", () => started.close());
    const { trigger, frameRate } = options;
    note(
      `${many(cameras.length, "camera")}, trigger: ${trigger}${
        frameRate ? `, ${frameRate.toFixed(1)} sets a second` : ""
      }`,
    );
    recorders.forEach((recorder, i) =>
      recorder.describeStream({ buffers: started.streams[i].info.maxNumBuffer, frameRate })
    );
    await takeSets(group, flags, summary, recorders);
  } catch (error) {
    if (!signal.aborted) throw error;
    if (flags.frames !== undefined) Deno.exitCode = INTERRUPTED;
  } finally {
    // What was taken before a failure is still worth knowing.
    await group?.close();
    if (group) printSummary(group, flags, summary, recorders);
  }
}
