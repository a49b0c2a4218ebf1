// The viewer on a full gigabit stream, with its page open in Chromium.

import { fileURLToPath } from "node:url";
import type { Page } from "npm:playwright-core@1.64.1";
import { percentile } from "../../output/statistics.ts";
import { count, print } from "../../output/terminal.ts";
import type { Health, PictureFacts } from "../../viewer/shared/messages.ts";
import { launchChromium } from "../browser.ts";
import { FULL_HD } from "./cpu.ts";
import { FRAMES_PER_MINUTE } from "./endurance.ts";
import { CameraProcess, output } from "./rig.ts";

const CLI = fileURLToPath(new URL("../../cli.ts", import.meta.url));

async function readHealth(url: string): Promise<Health> {
  const request = { method: "POST", headers: { origin: new URL(url).origin } };
  const response = await fetch(`${url}status`, { ...request, body: '{"afterColumn":0}' });
  return (await response.json()).camera.health;
}

function residentMb(processId: number): number {
  return Number(/VmRSS:\s*(\d+)/.exec(Deno.readTextFileSync(`/proc/${processId}/status`))![1]) /
    1024;
}

/** For each picture drawn: the ms from the receiver's handing it over until the browser has painted. */
function timePictures(page: Page, seconds: number): Promise<number[]> {
  return page.evaluate(async (seconds) => {
    const delays: number[] = [];
    // A picture is drawn in an animation frame, and a timer runs only after that frame's painting.
    globalThis.addEventListener("picture", (event) => {
      const { receivedAt } = (event as CustomEvent<PictureFacts>).detail;
      setTimeout(() => delays.push(Date.now() - receivedAt));
    }, { capture: true });
    await new Promise((resolve) => setTimeout(resolve, 1000 * seconds));
    return delays;
  }, seconds);
}

export async function viewer(): Promise<void> {
  await using camera = await CameraProcess.start(10 * FRAMES_PER_MINUTE, FULL_HD);
  await using restore = new AsyncDisposableStack();
  // The camera has the first core. The viewer and the browser inherit the second from this thread.
  const mask = (await output("taskset", "-p", "2", `${Deno.pid}`)).match(/mask: (\w+)/)![1];
  restore.defer(async () => void await output("taskset", "-p", mask, `${Deno.pid}`));
  await using browser = await launchChromium();
  await using server = new Deno.Command(Deno.execPath(), {
    args: ["run", "-A", CLI, "view", camera.address],
    stdout: "piped",
    stderr: "null",
  }).spawn();
  const url = new TextDecoder().decode((await server.stdout.getReader().read()).value).trim();
  const page = await browser.newPage({ viewport: { width: 1366, height: 768 } });
  await page.goto(url);
  await timePictures(page, 5);
  const before = (await readHealth(url)).totals;
  const memory = [residentMb(server.pid)];
  const delays: number[] = [];
  for (let half = 0; half < 2; half++) {
    delays.push(...await timePictures(page, 30));
    memory.push(residentMb(server.pid));
  }
  const { totals: { wholeFrames, failedFrames, packetsRecovered }, failures } = await readHealth(
    url,
  );
  const [median, high] = [0.5, 0.95].map((share) => percentile(delays, share));
  print(
    `camera: ${((wholeFrames - before.wholeFrames) / 60).toFixed(1)} frames/s; since the start ` +
      `${count(wholeFrames)} whole, ${failedFrames} failed, ${
        count(packetsRecovered)
      } packets recovered`,
    ...failures.map(({ frames, blockId, message }) =>
      `  ${frames} up to block ${blockId}: ${message}`
    ),
    `page: ${(delays.length / 60).toFixed(1)} frames/s; delay ${median} ms, 95 % within ${high} ms`,
    `viewer's memory early, halfway and last: ${memory.map(count).join(", ")} MB`,
  );
  if (failedFrames > 0) Deno.exitCode = 1;
}
