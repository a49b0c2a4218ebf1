// The GenTL producer under harvesters, beside the grab command, at a full gigabit with 1 % loss.

import { fileURLToPath } from "node:url";
import { installProducer } from "../../gentl/installation/install.ts";
import { sum } from "../../output/statistics.ts";
import { count, print } from "../../output/terminal.ts";
import { FULL_HD } from "./cpu.ts";
import { FRAMES_PER_MINUTE } from "./endurance.ts";
import { CameraProcess, output, warmUp } from "./rig.ts";

const CAMERA = `${FULL_HD} --loss 1%`;

/** What harvesters_peer.py prints. CPU is in shares of a core. */
interface PeerReport {
  whole: number;
  wrong: number;
  memory: [deno: number, host: number][];
  deno: number;
  copying: number;
  polling: number;
  python: number;
}

const pathOf = (relative: string): string => fileURLToPath(new URL(relative, import.meta.url));
const percent = (share: number): string => `${(100 * share).toFixed(1)} %`;
const sleep = (ms: number): Promise<void> => new Promise((resolve) => setTimeout(resolve, ms));

function cpuMs(processId: number): number {
  const threads = `/proc/${processId}/task`;
  return sum(
    Array.from(
      Deno.readDirSync(threads),
      ({ name }) => parseInt(Deno.readTextFileSync(`${threads}/${name}/schedstat`)) / 1e6,
    ),
  );
}

/** Its share of a core from second 15 to second 58, and its whole frames. */
async function measureGrab({ address, frames }: CameraProcess): Promise<[number, number]> {
  const grab = ["run", "-A", pathOf("../../cli.ts"), "grab", address, "--frames", `${frames}`];
  const args = ["-c", "1", Deno.execPath(), ...grab, "--json"];
  const child = new Deno.Command("taskset", { args, stdout: "piped", stderr: "null" }).spawn();
  await sleep(15_000);
  const [cpu, at] = [cpuMs(child.pid), performance.now()];
  await sleep(43_000);
  const share = (cpuMs(child.pid) - cpu) / (performance.now() - at);
  return [share, (await new Response(child.stdout).json()).frames.complete];
}

export async function gentl(): Promise<void> {
  const folder = await Deno.makeTempDir();
  globalThis.addEventListener("unload", () => Deno.removeSync(folder, { recursive: true }));
  const { path } = await installProducer(folder);
  await using camera = await CameraProcess.start(FRAMES_PER_MINUTE, CAMERA);
  const [grab, grabWhole] = await measureGrab(camera);
  print(`grab: ${percent(grab)} of a core, ${count(grabWhole)} of ${count(camera.frames)} whole`);

  await camera.stop();
  await using again = await CameraProcess.start(FRAMES_PER_MINUTE, CAMERA, 2);
  const python = Deno.env.get("GIGERX_PYTHON") ?? "python3";
  const peer = [pathOf("./harvesters_peer.py"), path, `${again.frames}`, `${warmUp(again.frames)}`];
  const command = [`GIGERX_CAMERAS=${again.address}`, "taskset", "-c", "1", python, ...peer];
  const report: PeerReport = JSON.parse(await output("env", ...command));
  const ours = report.deno + report.copying + report.polling;
  const samples = [1, 9, -1].map((index) => report.memory.at(index) ?? [0, 0]);
  const memory = (which: 0 | 1): string => samples.map((both) => count(both[which])).join(", ");
  print(
    `harvesters: ${count(report.whole)} of ${count(again.frames)} whole, ${report.wrong} wrong`,
    `  Deno ${percent(report.deno)}, copying ${percent(report.copying)}, polling ` +
      `${percent(report.polling)}: ${percent(ours)} of a core; ratio ${(ours / grab).toFixed(2)}`,
    `  Python's thread, with the polling and the pixel check: ${percent(report.python)}`,
    `  memory early, halfway and last: Deno ${memory(0)} MB; Python ${memory(1)} MB`,
  );
  if (report.wrong > 0) Deno.exitCode = 1;
}
