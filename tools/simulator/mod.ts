/**
 * A simulated camera behind a lossy link, on real UDP, for testing programs without hardware.
 *
 * @module
 */

export type { Quirks, SimulatedCameraOptions as CameraOptions } from "./camera_options.ts";
export { Emulator, type EmulatorOptions } from "./emulator.ts";
export type { EmulatorStatus } from "./emulator_worker.ts";
export type { LinkOptions } from "./link.ts";
