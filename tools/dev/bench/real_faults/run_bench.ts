// Builds a drawn network, lets its receivers run under a capture, and reads the counters.

import { fileURLToPath } from "node:url";
import { GigeError } from "../../../../transport/common/errors.ts";
import { sum } from "../../../output/statistics.ts";
import { Program, sleep } from "../network/namespace.ts";
import { RESEND_REQUESTS, STREAM_PACKETS, TestNetwork } from "../network/test_network.ts";
import type { Bench, Outcome } from "./faults.ts";

let aravisReceiver: Promise<string> | undefined;

async function compileAravisReceiver(): Promise<string> {
  const source = fileURLToPath(new URL("./aravis_receiver.c", import.meta.url));
  const program = await Deno.makeTempFile({ prefix: "aravis-receiver" });
  globalThis.addEventListener("unload", () => Deno.removeSync(program));
  const compile = 'cc -Wall -Wextra -Werror -o "$0" "$1" $(pkg-config --cflags --libs aravis-0.8)';
  const { code, stderr } = await new Program(["sh", "-c", compile, program, source]).ended;
  if (code === 0) return program;
  throw new GigeError("system", `Install gcc, pkg-config and libaravis-dev. ${stderr}`);
}

async function addFaults(network: TestNetwork, bench: Bench): Promise<void> {
  const { queue, pathMtu, randomLoss, bursts, blocked, rejectedWith } = bench;
  // The first rule is the one whose counter `pathDrops` leaves out.
  await network.filter("path", RESEND_REQUESTS, blocked === "requests" ? "drop" : "accept");
  if (blocked === "stream") await network.filter("path", STREAM_PACKETS);
  if (queue) await network.limitRate(queue.mbps, queue.bytes, bench.camera.packetSize + 2000);
  if (pathMtu) await network.setPathMtu(pathMtu);
  if (randomLoss) {
    const share = `numgen random mod 100000 < ${Math.round(randomLoss * 100_000)}`;
    await network.filter("path", `${STREAM_PACKETS} ${share}`);
  }
  for (const period of bursts?.periods ?? []) {
    const run = `numgen inc mod ${period} >= ${period - bursts!.length}`;
    await network.filter("path", `${STREAM_PACKETS} ${run}`);
  }
  if (rejectedWith) {
    await network.filter("host", STREAM_PACKETS, `reject with icmp type ${rejectedWith}`);
  }
}

async function startCamera(network: TestNetwork, index: number, bench: Bench): Promise<Program> {
  const { width, height, fps, packetSize, linkMbps, answerDelay, extendedIds, reserve } =
    bench.camera;
  // At different rates, free-running cameras drift in and out of step.
  const ownFps = fps * (1 - 0.13 * index);
  const camera = await network.startCamera(
    index,
    `--width ${width} --height ${height} --fps ${ownFps} --packet-size ${packetSize} ` +
      `--link-mbps ${linkMbps} --answer-delay ${answerDelay} --memory-frames 16` +
      (extendedIds ? " --extended-ids" : "") + (reserve ? ` --reserve ${reserve}` : ""),
  );
  // A real camera keeps its pace however busy the host is.
  await network.bridge.shell(`chrt --all-tasks --fifo --pid 10 ${camera.pid}`);
  // Until its code is compiled, the emulator falls behind and catches up in bursts.
  const warmUp = [network.cameraAddress(index), "300", "4096", "1", "3000"];
  await network.host.spawn(await (aravisReceiver ??= compileAravisReceiver()), ...warmUp).ended;
  return camera;
}

/** Returns the receiver once its camera is sending. */
async function startReceiver(network: TestNetwork, index: number, bench: Bench): Promise<Program> {
  const { program, driver, resends, socketBufferKb, heartbeatTimeoutMs } = bench.receiver;
  const address = network.cameraAddress(index);
  const receiver = program === "aravis"
    ? network.host.spawn(
      await (aravisReceiver ??= compileAravisReceiver()),
      address,
      ...[bench.durationMs, socketBufferKb, Number(resends), heartbeatTimeoutMs].map(String),
    )
    : network.gigerx(
      ...(`grab ${address} --json --backend socket --driver ${driver} --enable-resend ${resends} ` +
        `--socket-buffer-size ${socketBufferKb} --heartbeat-timeout ${heartbeatTimeoutMs}`)
        .split(" "),
    );
  await receiver.printed(program === "aravis" ? "receiving" : "back end");
  return receiver;
}

/** Spreads `count` pauses of `program` over the run. */
async function pauseDuring(
  durationMs: number,
  program: Program,
  { count, ms } = { count: 0, ms: 0 },
): Promise<void> {
  const runningMs = Math.max(0, durationMs - count * ms) / (count + 1);
  for (let pause = 0; pause < count; pause++) {
    await sleep(runningMs);
    await program.pause(ms);
  }
  await sleep(runningMs);
}

/** `prepare` runs once the faults and the cameras are in place, and before any receiver starts. */
export async function runBench(
  bench: Bench,
  file: string,
  prepare?: (network: TestNetwork) => Promise<void>,
): Promise<Outcome> {
  await using started = new AsyncDisposableStack();
  const network = started.use(await TestNetwork.create({ cameras: bench.cameras }));
  const forEachCamera = (start: typeof startCamera): Promise<Program[]> =>
    Promise.all(network.cameras.map(async (_, i) => started.use(await start(network, i, bench))));
  const cameras = await forEachCamera(startCamera);
  await addFaults(network, bench);
  await prepare?.(network);
  const before = await network.counters();
  const capture = started.use(await network.startCapture(file, bench.capture));
  const receivers = await forEachCamera(startReceiver);
  const { pauseMs } = bench.capture;
  await Promise.all([
    pauseDuring(bench.durationMs, cameras[0], bench.camera.pauses),
    pauseDuring(bench.durationMs, receivers[0], bench.receiver.pauses),
    pauseDuring(bench.durationMs, capture, pauseMs ? { count: 1, ms: pauseMs } : undefined),
  ]);
  const endings = await Promise.all(
    receivers.map((one) => bench.receiver.program === "aravis" ? one.ended : one.stop()),
  );
  // dumpcap reads its buffer four times a second.
  await sleep(bench.capture.program === "dumpcap" ? 350 : 50);
  const { stderr: captureReport } = await capture.stop();
  const { queueDrops, filterDrops, socketDrops } = await network.counters();
  const frames = endings.map(({ stdout }) => JSON.parse(stdout || "{}").frames ?? {});
  const drops = /(\d+) packets? dropped by kernel|': \d+\/(\d+)/.exec(captureReport);
  return {
    whole: sum(frames.map(({ complete = 0 }) => complete)),
    failed: sum(frames.map(({ incomplete = 0 }) => incomplete)),
    keptControl: endings.every(({ code }) => code === 0),
    queueDrops: queueDrops - before.queueDrops,
    pathDrops: sum(filterDrops.path.slice(1)),
    rejected: sum(filterDrops.host),
    socketDrops: socketDrops - before.socketDrops,
    captureDrops: Number(drops?.[1] ?? drops?.[2] ?? 0),
  };
}
