// `grab --out` at a full gigabit for a minute: into a pipe, and into a .npy file.

import { fileURLToPath } from "node:url";
import { count, print } from "../../output/terminal.ts";
import { FULL_HD } from "./cpu.ts";
import { FRAMES_PER_MINUTE } from "./endurance.ts";
import { CameraProcess, output } from "./rig.ts";

const CLI = fileURLToPath(new URL("../../cli.ts", import.meta.url));
const FRAME_BYTES = 1920 * 1080;
const NPY_HEADER_BYTES = 128;

/** Undefined once the process has ended. */
function residentMb(pid: number): number | undefined {
  try {
    const kb = /VmRSS:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/${pid}/status`))?.[1];
    return kb === undefined ? undefined : Number(kb) / 1024;
  } catch {
    return undefined;
  }
}

/** In both scripts, "$@" is the grab. It replaces the shell, so that its process id is known. */
const TARGETS: Record<string, { script: string; bytes(folder: string): Promise<number> }> = {
  pipe: {
    script: 'mkfifo pipe; wc -c <pipe >count & exec "$@" --out - >pipe 2>log',
    bytes: async (folder) => Number(await Deno.readTextFile(`${folder}/count`)),
  },
  npy: {
    script: 'exec "$@" --out run.npy >log',
    bytes: async (folder) => (await Deno.stat(`${folder}/run.npy`)).size - NPY_HEADER_BYTES,
  },
};

async function record(name: string, folder: string): Promise<void> {
  const { script, bytes } = TARGETS[name];
  await using camera = await CameraProcess.start(FRAMES_PER_MINUTE, FULL_HD);
  const flags = [camera.address, "--frames", `${FRAMES_PER_MINUTE}`, "--json"];
  const args = ["-c", script, "sh", Deno.execPath(), "run", "-A", CLI, "grab", ...flags];
  const grab = new Deno.Command("sh", { args, cwd: folder, stdout: "piped", stderr: "piped" })
    .spawn();
  const memory: (number | undefined)[] = [];
  const timer = setInterval(() => memory.push(residentMb(grab.pid)), 1000);
  // The reader shares standard error, so this waits for the reader too.
  await grab.output();
  clearInterval(timer);
  const log = await output("sed", "-n", "/^{/,$p", `${folder}/log`);
  const { frames, saved, megabytesPerSecond, reasons, statistics } = JSON.parse(log);
  const known = memory.filter((mb) => mb !== undefined);
  const samples = [1 / 10, 1 / 2, 9 / 10].map((share) => known[Math.floor(share * known.length)]);
  const written = await bytes(folder) / FRAME_BYTES;
  print(
    `${name}: ${count(written)} of ${count(FRAMES_PER_MINUTE)} frames written at ` +
      `${megabytesPerSecond.toFixed(1)} MB/s, ${frames.incomplete} failed ${
        JSON.stringify(reasons)
      }`,
    `  packets dropped by this host: ${count(statistics.packetsDroppedByHost)}`,
    `  memory early, halfway and late: ${samples.map(count).join(", ")} MB; ` +
      `at most ${count(Math.max(...known))}`,
  );
  if (written !== saved) Deno.exitCode = 1;
}

/** `only` is "pipe" or "npy". The file takes 7 GB in the folder for temporary files. */
export async function outputs(_runs: number, only?: string): Promise<void> {
  for (const name of Object.keys(TARGETS).filter((name) => name === (only ?? name))) {
    const folder = await Deno.makeTempDir();
    try {
      await record(name, folder);
    } finally {
      await Deno.remove(folder, { recursive: true });
    }
  }
}
