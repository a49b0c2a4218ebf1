// The C consumer's scenarios, each with the cameras that it needs. `consumer` is the command that
// runs it, the library's path included.

import assert from "node:assert/strict";
import { Camera } from "../../../mod.ts";
import { PayloadType } from "../../../transport/protocol/leader.ts";
import { Register } from "../../../transport/protocol/registers.ts";
import { until } from "../../support/emulator.ts";
import { startCamera, startConsumer, USUAL_HEARTBEAT } from "./support.ts";

function withOneCamera(name, camera, link, args = [], env = {}) {
  return async (consumer) => {
    await using emulator = await startCamera(camera, link);
    await startConsumer(consumer, [name, emulator.address, ...args], env).passes();
    assert.equal(await emulator.register(Register.privilege), 0, "the camera is released");
  };
}

function withTwoCameras(name) {
  return async (consumer) => {
    await using one = await startCamera({ serialNumber: "ONE" }, { loss: 0.01 });
    await using two = await startCamera({ serialNumber: "TWO", width: 99 }, { loss: 0.01 });
    const env = { GIGERX_CAMERAS: `${one.address}, ${two.address}` };
    await startConsumer(consumer, [name, one.address, "TWO"], env).passes();
  };
}

export async function exactFrames(consumer) {
  await using emulator = await startCamera({ serialNumber: "S1" }, { loss: 0.03 });
  await startConsumer(consumer, ["frames", "S1"], { GIGERX_CAMERAS: emulator.address }).passes();
}

export const RECEIVING = {
  "exact frames at 3 % loss, in both kinds of buffer and two sizes": exactFrames,
  "no damaged frame passes for a good one": withOneCamera("damaged_frames", {}, { loss: 0.04 }),
  "a slow consumer": withOneCamera("slow_consumer", { quirks: { restartsIds: true } }),
  "chunks": withOneCamera("chunks"),
  "multi-part": withOneCamera("multi_part", { quirks: { payloadType: PayloadType.multiPart } }),
  "camera events": withOneCamera("camera_events"),
  "two cameras": withTwoCameras("two_cameras"),
};

export const RULES = {
  async "error codes of the modules and ports"(consumer) {
    await using free = await startCamera();
    await using taken = await startCamera({ serialNumber: "TAKEN" });
    await using _controller = await Camera.open(taken.address, { releaseOnSignal: false });
    await startConsumer(consumer, ["module_rules", free.address, taken.address]).passes();
  },
  "states of buffers": withOneCamera("buffer_rules", { quirks: { restartsIds: true } }),
  "ends of waits": withOneCamera("wait_rules"),
};

export function randomCalls(seed, calls = 2500) {
  const camera = { width: 64, height: 64, fps: 300 };
  return withOneCamera(
    "random_calls",
    camera,
    { loss: 0.01 },
    [`${seed}`, `${calls}`],
    USUAL_HEARTBEAT,
  );
}

export const DEATHS = {
  "a killed Deno process": withOneCamera("killed_process", {}, {}, [], USUAL_HEARTBEAT),
  async "a dead camera"(consumer) {
    await using emulator = await startCamera();
    const running = startConsumer(consumer, ["dead_camera", emulator.address], USUAL_HEARTBEAT);
    assert.equal(await running.line(), "streaming");
    await emulator.close();
    assert.equal(await running.line(), "closed");
    await using _again = await startCamera({}, {}, emulator.address);
    await running.passes();
  },
};

function isRunning(processId) {
  try {
    return !/\) Z /.test(Deno.readTextFileSync(`/proc/${processId}/stat`));
  } catch {
    return false;
  }
}

function endedHost(how) {
  return async (consumer) => {
    await using emulator = await startCamera();
    // With this heartbeat timeout, only the producer can have released the camera.
    const env = { PYLON_GIGE_HEARTBEAT: "600000" };
    const args = ["stream_until_killed", emulator.address, ...how === "exit" ? [how] : []];
    const running = startConsumer(consumer, args, env);
    const deno = Number(await running.line());
    assert.ok(deno > 0);
    if (how !== "exit") running.child.kill(how);
    await until(() => !isRunning(deno));
    assert.equal(await emulator.register(Register.privilege), 0);
    assert.equal(await emulator.register(Register.streamPort), 0);
    await running.finish();
  };
}

export const AWKWARD_HOSTS = {
  "a killed host, whose forked child lives on": endedHost("SIGKILL"),
  "a host that exits without closing": endedHost("exit"),
  "a host that forks": withTwoCameras("forked"),
  "a host that may not read other processes": withOneCamera("without_readv"),
};

export const hungProcess = withOneCamera("hung_process", {}, {}, [], USUAL_HEARTBEAT);

export async function runAll(t, consumer, scenarios) {
  for (const [name, scenario] of Object.entries(scenarios)) {
    await t.step(name, () => scenario(consumer));
  }
}
