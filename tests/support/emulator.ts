import { Camera } from "../../mod.ts";
import { Emulator } from "../../tools/simulator/mod.ts";
import { ffiObstacle, ringObstacle } from "../../transport/sockets/host.ts";

export { Emulator };

/** An emulator on loopback with an open camera. `await using` closes both. */
export async function rig(emulatorOptions = {}, cameraOptions = {}) {
  const camera = { width: 320, height: 240, fps: 200, memoryFrames: 64, ...emulatorOptions.camera };
  const emulator = await Emulator.start({ ...emulatorOptions, camera });
  try {
    const opened = await Camera.open(emulator.address, cameraOptions);
    const warnings = [];
    opened.on("warning", (warning) => warnings.push(warning));
    return {
      emulator,
      camera: opened,
      warnings,
      async [Symbol.asyncDispose]() {
        await opened.close();
        await emulator.close();
      },
    };
  } catch (error) {
    await emulator.close();
    throw error;
  }
}

/** Whether a Mono8 frame is the moving gradient, judged without the emulator's own code. */
export function isGradient({ data, width, height, blockId, modulus = 256 }) {
  const counter = Number(blockId & 0xFFFFFFFFn);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      if (data[y * width + x] !== (x + y + counter) % modulus) return false;
    }
  }
  return data.length === width * height && data.length > 0;
}

/** The next frames, released, each as a plain object with a copy of its data. */
export async function take(stream, count) {
  const frames = [];
  while (frames.length < count) {
    using frame = await stream.retrieve(10_000);
    frames.push({ ...frame, data: frame.data.slice() });
  }
  return frames;
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** Waits for a condition that another thread or process brings about. */
export async function until(condition, what = String(condition)) {
  for (const end = performance.now() + 15_000; !await condition(); await sleep(10)) {
    if (performance.now() > end) throw new Error(`never happened: ${what}`);
  }
}

export const BACKENDS = ["socket", "portable", "ring"];

/** Test options that report a test as skipped if one of these back ends cannot run here. */
export function needs(...backends) {
  const obstacles = { socket: ffiObstacle, portable: () => undefined, ring: ringObstacle };
  return { ignore: backends.some((backend) => obstacles[backend]() !== undefined) };
}

/** The names of the camera's events of loss and return, as they fire. */
export function watch(camera, types = ["lost", "reconnected"]) {
  const events = [];
  for (const type of types) camera.on(type, () => events.push(type));
  return events;
}
