// Receives with gigerx until the cameras fall silent, and prints a Reception as JSON.

import process from "node:process";
import {
  Camera,
  type Frame,
  type GigeError,
  type Stream,
  type StreamOptions,
} from "../../../mod.ts";
import { sum } from "../../output/statistics.ts";
import { note, print } from "../../output/terminal.ts";

export interface PeerJob {
  addresses: string[];
  options: StreamOptions;
  /** Frames of each camera, and how many of them pass before CPU is counted. */
  frames: number;
  warmUp: number;
  /** Compares every byte with the test image. That costs CPU, so timed runs leave it off. */
  verify?: boolean;
  /** Only waits this many ms for a trigger that never comes. */
  idle?: number;
}

/** What a receiver made of an acquisition. */
export interface Reception {
  whole: number;
  cpuMs: number;
  wallMs: number;
  packetsRequested: number;
  /** For each whole frame, the ms from its timestamp to its delivery. */
  delays: number[];
  /** The rest is from gigerx only. */
  failed?: number;
  /** The number of the last frame to fail, counted from 1. */
  lastFailed?: number;
  /** Frames marked whole that were not, and frames out of order. */
  wrong?: number;
  /** Resident memory in MB, every ten seconds. */
  memory?: number[];
  poolMb?: number;
}

const SILENCE = 2000;
/** A longer list would itself show as growing memory. */
const MAX_DELAYS = 10_000;
const job: PeerJob = JSON.parse(Deno.args[0]);
const result = {
  whole: 0,
  failed: 0,
  lastFailed: 0,
  wrong: 0,
  delays: [] as number[],
  memory: [] as number[],
};
const ramp = Uint8Array.from({ length: 16384 + 256 }, (_, index) => index);
const rampWords = new DataView(ramp.buffer);
let start = { cpu: cpuMs(), at: performance.now() };
let end = start;

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** The benchmark knows this exit code, and goes on with its next row. */
function skip(reason: string): never {
  note(reason);
  Deno.exit(77);
}

function isExact({ data, width, height, blockId }: Frame): boolean {
  const words = new Int32Array(data.buffer, 0, data.length / 4);
  for (let y = 0, at = 0; y < height; y++) {
    const first = y + Number(blockId) & 255;
    for (let x = 0; x < width; x += 4) {
      if (words[at++] !== rampWords.getInt32(first + x, true)) return false;
    }
  }
  return data.length === width * height;
}

async function consume(stream: Stream, timed: boolean): Promise<void> {
  let taken = 0;
  let seen = -1;
  const watchdog = setInterval(() => taken === seen ? stream.close() : seen = taken, SILENCE);
  for await (using frame of stream) {
    const now = performance.now();
    if (!frame.ok) {
      result.failed++;
      result.lastFailed = taken + 1;
    } else if (result.whole++ < MAX_DELAYS) {
      result.delays.push(performance.timeOrigin + now - Number(frame.timestampNs) / 1e6);
    }
    if (
      job.verify && (frame.ok && !isExact(frame) || frame.blockId !== BigInt(taken % 65535 + 1))
    ) {
      result.wrong++;
    }
    if (timed && taken === job.warmUp) start = { cpu: cpuMs(), at: now };
    if (++taken === job.frames) break;
  }
  end = { cpu: cpuMs(), at: performance.now() };
  clearInterval(watchdog);
}

async function idle(stream: Stream, ms: number): Promise<void> {
  const wait = (timeout: number): Promise<unknown> =>
    stream.retrieve(timeout).catch((e: GigeError) => e);
  await wait(1000);
  start = { cpu: cpuMs(), at: performance.now() };
  await wait(ms);
  end = { cpu: cpuMs(), at: performance.now() };
}

const cameras = await Promise.all(job.addresses.map((address) => Camera.open(address)));
for (const camera of cameras) camera.on("warning", () => {});
if (job.idle) await cameras[0].set("TriggerMode", "On");
const streams = await Promise.all(cameras.map((camera) => camera.stream(job.options)))
  .catch((error: GigeError) => {
    if (error.code !== "permission" && error.code !== "unsupported") throw error;
    return skip(error.message);
  });
if (job.options.receiveThreadPriority !== streams[0].info.receiveThreadPriority) {
  skip("The kernel refused a real-time priority. Run the benchmark as root.");
}
const sampler = setInterval(() => result.memory.push(Deno.memoryUsage().rss / 1e6), 10_000);
if (job.idle) await idle(streams[0], job.idle);
else await Promise.all(streams.map((stream, index) => consume(stream, index === 0)));
clearInterval(sampler);
await Promise.all(cameras.map((camera) => camera.close()));
const reception: Reception = {
  ...result,
  cpuMs: end.cpu - start.cpu,
  wallMs: end.at - start.at,
  packetsRequested: sum(streams.map(({ statistics }) => statistics.packetsRequested)),
  poolMb: sum(streams.map(({ info }) => info.maxNumBuffer * info.payloadSize / 1e6)),
};
print(JSON.stringify(reception));
