import { streamSettings } from "../../receiver/settings/options.ts";
import { note, print, printJson } from "../output/terminal.ts";
import { startViewer } from "../viewer/viewer.ts";
import {
  addCameraFlags,
  addStreamFlags,
  type CameraFlags,
  cameraParameters,
  openCamera,
  streamOptions,
} from "./shared/camera_flags.ts";
import { addCommand, type Command, integerIn } from "./shared/command.ts";
import { INTERRUPTED, onInterrupt } from "./shared/interrupt.ts";

interface Flags extends CameraFlags {
  json?: boolean;
  port?: number;
  out: string;
}

async function view(address: string | undefined, flags: Flags): Promise<void> {
  // A wrong flag is refused here, and not only when the page opens a camera.
  const stream = streamOptions(flags);
  streamSettings(stream);
  cameraParameters(flags);
  let stop = (): void => Deno.exit(INTERRUPTED);
  using _interrupt = onInterrupt(() => stop());
  await using viewer = await startViewer({
    address,
    port: flags.port,
    folder: flags.out,
    stream,
    log: note,
    openCamera: (chosen) => openCamera(chosen, flags, { reconnect: true }),
  });
  const stopped = new Promise<void>((resolve) => stop = resolve);
  note("Open this address in a browser on this computer. Ctrl-C stops the viewer.");
  if (flags.json) printJson({ url: viewer.url });
  else print(viewer.url);
  await stopped;
}

export function registerView(program: Command): void {
  const command = addCommand(
    program,
    "view [address]",
    "Serve a live page with the picture, the camera's features and the link's health. Without an " +
      "address, the page lists the cameras found and offers the emulator. --reconnect is on.",
    "view",
    "view 192.0.2.10 --out recordings",
  )
    .option("--port <number>", "listen on this loopback port, not a free one", integerIn(0, 65535))
    .option("--out <folder>", "where recordings go", ".");
  addStreamFlags(addCameraFlags(command)).action(view);
}
