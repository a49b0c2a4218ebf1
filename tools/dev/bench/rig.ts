// The processes of a benchmark: cameras on the first core, and one receiver on the second.

import type { StreamOptions } from "../../../mod.ts";
import { GigeError } from "../../../transport/common/errors.ts";
import { print } from "../../output/terminal.ts";
import type { EmulatorStatus } from "../../simulator/mod.ts";
import type { PeerJob, Reception } from "./gigerx_peer.ts";

/** The exit code of a peer that lacks a right or a library. */
const LACKS_RIGHTS = 77;

export const path = (relative: string): string =>
  decodeURIComponent(new URL(relative, import.meta.url).pathname);
const decoder = new TextDecoder();

/** A row cannot run on this host, for want of a right or a program. The benchmark goes on. */
export class Skipped extends Error {}

/** Runs one row of a measure, or prints why it cannot run. */
export async function row(title: string, measure: () => Promise<void> | void): Promise<void> {
  try {
    await measure();
  } catch (error) {
    if (!(error instanceof Skipped || error instanceof Deno.errors.NotFound)) throw error;
    print(`${title}: skipped. ${error.message}`);
  }
}

export async function output(program: string, ...args: string[]): Promise<string> {
  const { code, success, stdout, stderr } = await new Deno.Command(program, { args }).output();
  if (success) return decoder.decode(stdout);
  if (code === LACKS_RIGHTS) throw new Skipped(decoder.decode(stderr).trim());
  throw new GigeError("system", `${program} failed: ${decoder.decode(stderr).trim()}`);
}

export class CameraProcess implements AsyncDisposable {
  readonly address: string;
  readonly frames: number;
  readonly #child: Deno.ChildProcess;
  #stopped: Promise<EmulatorStatus> | undefined;

  private constructor(address: string, frames: number, flags: string) {
    this.address = address;
    this.frames = frames;
    const emulate = [path("../../cli.ts"), "emulate", address, "--json", "--seconds", "3600"];
    this.#child = new Deno.Command("taskset", {
      args: [
        "-c",
        "0",
        Deno.execPath(),
        "run",
        "--quiet",
        "-A",
        ...emulate,
        ...`--frames ${frames} ${flags}`.trim().split(/ +/),
      ],
      stdout: "piped",
      stderr: "piped",
    }).spawn();
  }

  /** It sends exactly `frames` frames to each receiver, so that every one can be accounted for. */
  static async start(frames: number, flags: string, number = 1): Promise<CameraProcess> {
    const camera = new CameraProcess(`127.0.0.${number}`, frames, flags);
    const { value } = await camera.#child.stderr.getReader().read();
    if (decoder.decode(value).includes("listening")) return camera;
    throw new GigeError("system", `The camera did not start: ${decoder.decode(value)}`);
  }

  stop(): Promise<EmulatorStatus> {
    if (!this.#stopped) this.#child.kill("SIGINT");
    return this.#stopped ??= new Response(this.#child.stdout).json();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
    await this.#child.status;
  }
}

/** A receiver, ready to take one acquisition from each camera. */
export type Peer = (cameras: CameraProcess[]) => Promise<Reception>;

/** Start-up is left out of the CPU figures, for both receivers alike. */
export function warmUp(frames: number): number {
  return Math.floor(frames / 4);
}

export function gigerx(
  options: StreamOptions,
  extra: Partial<PeerJob> = {},
  denoFlags: string[] = [],
): Peer {
  return async (cameras) => {
    const { frames } = cameras[0];
    const addresses = cameras.map(({ address }) => address);
    const job = JSON.stringify({ addresses, options, frames, warmUp: warmUp(frames), ...extra });
    const run = [Deno.execPath(), "run", "-A", ...denoFlags, path("./gigerx_peer.ts"), job];
    return JSON.parse(await output("taskset", "-c", "1", ...run));
  };
}

let compiled: Promise<string> | undefined;

/** The path of the compiled aravis_peer.c. */
export function aravisProgram(): Promise<string> {
  return compiled ??= compileAravisPeer();
}

export async function compileAravisPeer(): Promise<string> {
  const flags = await output("pkg-config", "--cflags", "--libs", "aravis-0.8").catch(() => {
    throw new Skipped(
      "Aravis is missing. Run: apt-get install libaravis-dev libusb-1.0-0-dev libxml2-dev gcc pkg-config",
    );
  });
  const program = await Deno.makeTempFile({ prefix: "aravis-peer" });
  globalThis.addEventListener("unload", () => Deno.removeSync(program));
  await output("cc", "-O2", "-o", program, path("./aravis_peer.c"), ...flags.trim().split(" "));
  return program;
}

export function aravis(
  backend: "socket" | "ring",
  setting: "default" | "tuned",
  buffers: number,
  socketBufferKb = 4096,
): Peer {
  return async ([{ address, frames }]) => {
    const program = await aravisProgram();
    const args = [
      address,
      backend,
      setting,
      `${buffers}`,
      `${warmUp(frames)}`,
      `${socketBufferKb}`,
    ];
    return JSON.parse(await output("taskset", "-c", "1", program, ...args));
  };
}

/** A receiver written in Rust, through its Python package. GIGERX_PYTHON names the Python. */
export function rustReceiver(name: "viva-genicam" | "telegenicam", buffers: number): Peer {
  return async ([{ address, frames }]) => {
    const python = Deno.env.get("GIGERX_PYTHON") ?? "python3";
    const args = [path("./rust_peer.py"), name, address, `${buffers}`, `${warmUp(frames)}`];
    return JSON.parse(await output("taskset", "-c", "1", python, ...args));
  };
}

/** The peers take turns, `runs` times over. The result has one list for each peer. */
export async function takeTurns(
  runs: number,
  cameras: CameraProcess[],
  ...peers: Peer[]
): Promise<Reception[][]> {
  const receptions = peers.map((): Reception[] => []);
  for (let run = 0; run < runs; run++) {
    for (const [index, peer] of peers.entries()) receptions[index].push(await peer(cameras));
  }
  return receptions;
}
