import { type Camera, enablePtp, readPtp } from "../../mod.ts";
import { switchPtp } from "../../receiver/group/ptp.ts";
import { note, print, printJson, table } from "../output/terminal.ts";
import { addCameraFlags, type CameraFlags, openCamera } from "./shared/camera_flags.ts";
import { addCommand, type Command, integerIn, Option } from "./shared/command.ts";

interface Flags extends CameraFlags {
  json?: boolean;
  on?: boolean;
  off?: boolean;
  timeout: number;
  maxOffset: number;
}

/** Only the controller can latch the offset. A camera in use still shows its state to a monitor. */
function open(address: string | undefined, flags: Flags): Promise<Camera> {
  return openCamera(address, flags).catch((error) => {
    if (error.code !== "camera-in-use" || flags.on || flags.off) throw error;
    return openCamera(address, flags, { accessMode: "Monitor" });
  });
}

async function ptp(addresses: string[], flags: Flags): Promise<void> {
  await using opened = new AsyncDisposableStack();
  const cameras: Camera[] = [];
  for (const address of addresses.length > 0 ? addresses : [undefined]) {
    cameras.push(opened.use(await open(address, flags)));
  }
  const options = { timeout: flags.timeout, maxOffsetNs: flags.maxOffset };
  if (flags.on) await enablePtp(cameras, options);
  for (const camera of flags.off ? cameras : []) await switchPtp(camera, false);
  const rows = await Promise.all(cameras.map(async (camera, i) => ({
    camera: addresses[i] ?? camera.info.ip,
    ...await readPtp(camera, options),
  })));
  if (rows.some(({ settled }) => settled === undefined)) {
    note("note: Only the program that controls a camera can read all of its PTP state.");
  }
  if (flags.json) return printJson({ cameras: rows });
  print(...table([
    ["Camera", "State", "Offset", "Settled"],
    ...rows.map((
      { camera, state, offsetNs, settled },
    ) => [
      camera,
      state,
      offsetNs === undefined ? "-" : `${offsetNs} ns`,
      settled === undefined ? "unknown" : settled ? "yes" : "no",
    ]),
  ]));
}

export function registerPtp(program: Command): void {
  addCameraFlags(addCommand(
    program,
    "ptp [camera...]",
    "Show how the cameras' PTP clocks stand, or switch PTP on and wait until they have settled.",
    "ptp 192.0.2.10 192.0.2.11 --on",
  ))
    .option("--on", "switch it on, and wait")
    .addOption(new Option("--off", "switch it off").conflicts("on"))
    .option("--timeout <ms>", "how long --on waits; 0 not at all", integerIn(0, 2 ** 31), 60_000)
    .option(
      "--max-offset <ns>",
      "the largest offset that counts as settled",
      integerIn(1, 1e12),
      100_000,
    )
    .action(ptp);
}
