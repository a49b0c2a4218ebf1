// CPU, delay and speed, beside Aravis where it has a counterpart.

import { PRESETS } from "../../simulator/presets.ts";
import { median, percentile, sum } from "../../output/statistics.ts";
import { print } from "../../output/terminal.ts";
import { recordReplay, timePerPacket } from "../../tuning/engine_cost.ts";
import type { Reception } from "./gigerx_peer.ts";
import { aravis, CameraProcess, gigerx, row, takeTurns, warmUp } from "./rig.ts";

/** More frames per second than the line can carry, so the camera fills it. */
export const FULL_HD = "--width 1920 --height 1080 --fps 1000";
export const SMALL_CAMERA = "--width 320 --height 240 --fps 200";
const PACKETS = 1419;
/** From the start of a full HD frame to the start of its trailer, at a gigabit. */
const WIRE_MS = 17.428;
export const BUFFERS = 16;
const FRAMES = 600;

const socket = gigerx({ backend: "socket", maxNumBuffer: BUFFERS });
const realTime = gigerx({ backend: "socket", maxNumBuffer: BUFFERS, receiveThreadPriority: 25 });

/** The median CPU time per packet in microseconds, and the frames that came whole. */
export function cost(
  receptions: Reception[],
  frames: number,
  packets = PACKETS,
  cameras = 1,
): [number, string] {
  const counted = (frames - warmUp(frames) - 1) * packets * cameras;
  const us = median(receptions.map(({ cpuMs }) => cpuMs * 1000 / counted));
  const whole = sum(receptions.map((reception) => reception.whole));
  return [us, `${us.toFixed(2)} us (${whole} of ${receptions.length * frames * cameras} whole)`];
}

export function compare(
  title: string,
  [a, textA]: [number, string],
  other: string,
  [b, textB]: [number, string],
): void {
  print(`${title}: ${textA}; ${other}: ${textB}; ratio ${(a / b).toFixed(2)}`);
}

/** A camera spaces its packets evenly; a network card that moderates its interrupts makes bursts. */
export const PACINGS = { even: "--even-pacing", bursts: "" };

/** `only` picks rows by words of their titles, as in "even,socket". */
export async function cpu(runs: number, only = ""): Promise<void> {
  for (const [pacing, flag] of Object.entries(PACINGS)) {
    for (const backend of ["socket", "ring"] as const) {
      for (const loss of ["0%", "1%"]) {
        const title = `${pacing}, ${backend}, ${loss} loss`;
        if (!only.split(",").every((word) => title.includes(word))) continue;
        await using camera = await CameraProcess.start(FRAMES, `${FULL_HD} --loss ${loss} ${flag}`);
        const peers = [
          gigerx({ backend, maxNumBuffer: BUFFERS }),
          aravis(backend, "default", BUFFERS),
        ];
        await row(title, async () => {
          const [ours, theirs] = await takeTurns(runs, [camera], ...peers);
          compare(title, cost(ours, FRAMES), "Aravis", cost(theirs, FRAMES));
        });
      }
    }
  }
}

export async function latency(runs: number): Promise<void> {
  const frames = 9000;
  await using camera = await CameraProcess.start(frames, `${FULL_HD} ${PACINGS.even}`);
  const show = (name: string, receptions: Reception[], from: number, to: number): void => {
    const at = (share: number): string =>
      (median(receptions.map(({ delays }) => percentile(delays.slice(from, to), share))) - WIRE_MS)
        .toFixed(2);
    print(
      `last packet to delivery, ${name}, frames ${from} to ${to}: p50 ${at(0.5)} ms, p99 ${
        at(0.99)
      } ms`,
    );
  };
  const [ours] = await takeTurns(runs, [camera], socket);
  show("socket", ours, 0, frames / 3);
  const late = frames * 2 / 3;
  show("socket", ours, late, frames);
  const others = {
    "socket with ReceiveThreadPriority": realTime,
    "ring": gigerx({ backend: "ring" }),
    "Aravis": aravis("socket", "default", BUFFERS),
  };
  for (const [name, peer] of Object.entries(others)) {
    await row(name, async () => show(name, [await peer([camera])], late, frames));
  }
}

const MBPS_BY_PACKET_SIZE = new Map([
  [1500, [2000, 3000, 4000, 5000, 10000]],
  [9000, [2500, 4000, 5000, 7500, 10000, 20000]],
]);

/** `only` is a rate in Gbit/s. */
export async function rate(runs: number, only?: string): Promise<void> {
  const peers = [socket, aravis("socket", "default", BUFFERS)];
  for (const [size, speeds] of MBPS_BY_PACKET_SIZE) {
    for (const mbps of speeds.filter((mbps) => !only || mbps === Number(only) * 1000)) {
      const frames = Math.round(Math.min(mbps, size === 1500 ? 4000 : 15000) * 0.12);
      await using camera = await CameraProcess.start(
        frames,
        `${FULL_HD} --fps 10000 --packet-size ${size} --link-mbps ${mbps}`,
      );
      // The camera is slow until V8 has compiled it.
      await socket([camera]);
      const [ours, theirs] = await takeTurns(runs, [camera], ...peers);
      const wireBits = (1920 * 1080 + Math.ceil(1920 * 1080 / (size - 36)) * 74) * 8;
      // Only gigerx reports the frames that it missed, so only its runs can time the sender.
      const wallMs = median(ours.map(({ wallMs }) => wallMs));
      const gbps = (frames - warmUp(frames) - 1) * wireBits / wallMs / 1e6;
      const failed = (all: Reception[]): number => sum(all.map(({ whole }) => frames - whole));
      const last = Math.max(...ours.map(({ lastFailed = 0 }) => lastFailed));
      print(
        `${size}-byte packets, ${mbps / 1000} Gbit/s asked, ${gbps.toFixed(1)} sent: of ${
          runs * frames
        } frames, ` +
          `Aravis failed ${failed(theirs)} and gigerx ${failed(ours)}` +
          (last ? `, none after frame ${last}` : ""),
      );
      await row("  with ReceiveThreadPriority", async () => {
        const [raised] = await takeTurns(runs, [camera], realTime);
        print(`  with ReceiveThreadPriority: gigerx failed ${failed(raised)}`);
      });
    }
  }
}

export function core(): void {
  const { camera } = PRESETS.clean;
  const time = (run: () => void, packets: number): [number, string] => {
    const ns = timePerPacket(run, packets, 1000);
    return [ns, `${ns.toFixed(0)} ns`];
  };
  const besideCopy = (from: string, frames: number): [number, string] => {
    const { receive, copy, packets } = recordReplay({ camera, link: {} }, {}, frames);
    const ours = time(receive, packets);
    compare(`core, fed from ${from}`, ours, "a plain copy", time(copy, packets));
    return ours;
  };
  const base = besideCopy("RAM", 20);
  besideCopy("the cache", 2);
  const large = recordReplay({ camera: { width: 6144, height: 3375, fps: 4 }, link: {} }, {}, 2);
  compare("core, frames 10 times larger", time(large.receive, large.packets), "usual", base);
  const lossy = recordReplay({ camera, link: { loss: 0.1 } }, {}, 20);
  compare("core, 10 % loss", time(lossy.receive, lossy.packets), "clean", base);
}

export async function scaling(runs: number): Promise<void> {
  const measure = async (
    frames: number,
    flags: string,
    packets: number,
    count = 1,
  ): Promise<[number, string]> => {
    await using stack = new AsyncDisposableStack();
    const cameras = [];
    for (let n = 1; n <= count; n++) {
      cameras.push(stack.use(await CameraProcess.start(frames, flags, n)));
    }
    return cost((await takeTurns(runs, cameras, socket))[0], frames, packets, count);
  };
  const base = await measure(FRAMES, FULL_HD, PACKETS);
  compare(
    "frames 10 times larger",
    await measure(FRAMES / 10, `${FULL_HD} --width 6144 --height 3375`, 14166),
    "usual",
    base,
  );
  compare("10 % loss", await measure(FRAMES, `${FULL_HD} --loss 10%`, PACKETS), "clean", base);
  compare(
    "four cameras at 250 Mbit/s",
    await measure(FRAMES / 2, `${FULL_HD} --link-mbps 250`, PACKETS, 4),
    "one",
    base,
  );
}

export async function small(runs: number): Promise<void> {
  await using camera = await CameraProcess.start(25_000, "--width 64 --height 64 --fps 5000");
  const [ours, theirs] = await takeTurns(
    runs,
    [camera],
    gigerx({}),
    aravis("socket", "default", 512),
  );
  compare("64x64 at 5,000 fps", cost(ours, 25_000, 5), "Aravis", cost(theirs, 25_000, 5));
}

export async function smallCamera(runs: number): Promise<void> {
  const frames = 1600;
  for (const [pacing, flag] of Object.entries(PACINGS)) {
    await using camera = await CameraProcess.start(frames, `${SMALL_CAMERA} ${flag}`);
    const peers = [socket, aravis("socket", "default", BUFFERS)];
    const [ours, theirs] = await takeTurns(runs, [camera], ...peers);
    const title = `320x240 at 200 fps, ${pacing}, per frame`;
    compare(title, cost(ours, frames, 1), "Aravis", cost(theirs, frames, 1));
  }
}

/** With the socket buffer that Linux allows until net.core.rmem_max is raised. */
export async function stockBuffer(runs: number): Promise<void> {
  const [frames, socketBufferSize] = [160, 208];
  await using camera = await CameraProcess.start(frames, `${FULL_HD} ${PACINGS.even}`);
  // The camera is slow until V8 has compiled it.
  await socket([camera]);
  const [ours, theirs] = await takeTurns(
    runs,
    [camera],
    gigerx({ backend: "socket", maxNumBuffer: BUFFERS, socketBufferSize }),
    aravis("socket", "default", BUFFERS, socketBufferSize),
  );
  const show = (all: Reception[]): string =>
    `${all.map(({ packetsRequested }) => packetsRequested).join(", ")} ` +
    `(${sum(all.map(({ whole }) => whole))} of ${runs * frames} whole)`;
  print(`packets asked for in ${frames} frames: ${show(ours)}; Aravis: ${show(theirs)}`);
}

export async function idle(): Promise<void> {
  await using camera = await CameraProcess.start(1, FULL_HD);
  for (const backend of ["socket", "ring"] as const) {
    const title = `waiting for a trigger, ${backend}`;
    await row(title, async () => {
      const { cpuMs, wallMs } = await gigerx({ backend }, { idle: 10_000 })([camera]);
      print(`${title}: ${(cpuMs / wallMs * 100).toFixed(2)} % of a core`);
    });
  }
}
