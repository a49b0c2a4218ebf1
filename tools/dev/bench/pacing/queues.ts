// Automatic pacing against the Linux kernel's own queues: tbf on a bridge, and socket buffers.

import { fileURLToPath } from "node:url";
import type { StreamOptions } from "../../../../mod.ts";
import { print } from "../../../output/terminal.ts";
import { LOOPBACK_ADDRESS, STREAM_PACKETS, TestNetwork } from "../network/test_network.ts";
import type { Outcome } from "./receiver.ts";

const RECEIVER = fileURLToPath(new URL("./receiver.ts", import.meta.url));

export interface QueueCase {
  /** Width, height and frame rate of each camera. */
  camera: [number, number, number];
  cameras?: number;
  /** Each camera has a receiving process of its own. */
  apart?: boolean;
  /** The port's rate in Mbit/s, and its queue in KB. */
  port?: [number, number];
  /** The queue is on the host's loopback, since the emulator cannot fill a gigabit on the bridge. */
  loopback?: boolean;
  /** The per cent of packets that the switch drops at random. */
  loss?: number;
  /** The port becomes fast this many ms after the first frame. */
  freedAfter?: number;
  frames?: number;
  options?: StreamOptions;
}

const FULL_HD: QueueCase["camera"] = [1920, 1080, 14];
const GIGABIT_BURSTS = { camera: FULL_HD, loopback: true };
const VGA: QueueCase["camera"] = [640, 480, 25];

export const QUEUE_CASES: Record<string, QueueCase> = {
  "300-64": { ...GIGABIT_BURSTS, port: [300, 64] },
  "300-64-off": { ...GIGABIT_BURSTS, port: [300, 64], options: { interPacketDelay: 0 } },
  "300-64-no-resend": { ...GIGABIT_BURSTS, port: [300, 64], options: { enableResend: false } },
  "350-256": { ...GIGABIT_BURSTS, port: [350, 256] },
  "100-32": { camera: VGA, port: [100, 32] },
  "100-32-off": { camera: VGA, port: [100, 32], options: { interPacketDelay: 0 } },
  "100-64-no-resend": { camera: VGA, port: [100, 64], options: { enableResend: false } },
  "100-128": { camera: VGA, port: [100, 128] },
  "too-slow": { camera: VGA, port: [40, 64] },
  "freed": { camera: VGA, port: [200, 64], freedAfter: 1000, frames: 400 },
  "random": { camera: VGA, loss: 3 },
  "two": { camera: VGA, cameras: 2, port: [160, 64] },
  "four": { camera: [640, 480, 14], cameras: 4, port: [180, 64] },
  "four-apart": { camera: [640, 480, 14], cameras: 4, apart: true, port: [180, 64] },
  "portable": { camera: FULL_HD, options: { backend: "portable" } },
  "portable-off": { camera: FULL_HD, options: { backend: "portable", interPacketDelay: 0 } },
  "small-socket": { camera: FULL_HD, options: { backend: "socket", socketBufferSize: 48 } },
};

/** Runs one case with `interPacketDelay: "auto"`, and returns each camera's outcome. */
export async function runQueueCase(setup: QueueCase): Promise<Outcome[]> {
  const { camera: [width, height, fps], cameras = 1, port, loss, frames = 100 } = setup;
  await using network = await TestNetwork.create({ cameras });
  await using programs = new AsyncDisposableStack();
  if (port && setup.loopback) await network.limitLoopbackRate(port[0], port[1] * 1024);
  else if (port) await network.limitRate(port[0], port[1] * 1024);
  if (loss) await network.filter("path", `${STREAM_PACKETS} numgen random mod 100 < ${loss}`);
  const flags = `--width ${width} --height ${height} --fps ${fps}`;
  const addresses = await Promise.all(Array.from({ length: cameras }, async (_, index) => {
    if (setup.loopback) {
      programs.use(await network.startLoopbackCamera(flags));
      return LOOPBACK_ADDRESS;
    }
    programs.use(await network.startCamera(index, flags));
    return network.cameraAddress(index);
  }));
  const options = JSON.stringify({ interPacketDelay: "auto", ...setup.options });
  const command = [Deno.execPath(), "run", "-q", "-A", RECEIVER, `${frames}`, options];
  const receivers = (setup.apart ? addresses.map((address) => [address]) : [addresses])
    .map((own) => programs.use(network.host.spawn(...command, ...own)));
  if (setup.freedAfter) {
    await receivers[0].printed("receiving");
    await new Promise((resolve) => setTimeout(resolve, setup.freedAfter));
    await network.limitRate(10_000, 4 << 20, 100_000);
  }
  const ends = await Promise.all(receivers.map(({ ended }) => ended));
  return ends.flatMap(({ stdout, stderr }) => {
    if (stdout === "") throw new Error(`The receiver failed: ${stderr}`);
    return JSON.parse(stdout);
  });
}

/** The benchmark. `only` names some of the cases, with commas between them. */
export async function pacing(_runs: number, only?: string): Promise<void> {
  for (const [name, setup] of Object.entries(QUEUE_CASES)) {
    if (only && !only.split(",").includes(name)) continue;
    for (const { failed, fps, delays, pacing, blamedOnQueue } of await runQueueCase(setup)) {
      const frames = setup.frames ?? 100;
      const possible = pacing?.possibleFps ? ` to ${pacing.possibleFps.toFixed(1)} fps` : "";
      print(
        `${name}: ${frames - failed.length} of ${frames} whole, ` +
          `${(100 * fps / setup.camera[2]).toFixed(0)} % of the frame rate, ` +
          `${pacing?.state ?? "off"}${possible}; failed: ${failed.slice(0, 10).join(" ")} ` +
          `(${blamedOnQueue} by a queue); frame:ticks ${delays.map((d) => d.join(":")).join(" ")}`,
      );
    }
  }
}
