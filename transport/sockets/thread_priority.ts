import { shortenTimeSlice } from "./linux/time_slice.ts";
import { loadNativeSystem } from "./native_system.ts";

/**
 * Puts the calling thread ahead of ordinary ones. `priority` is from 1 to 99, as on Linux.
 * Returns why that could not be done, or undefined.
 */
export function makeRealTime(priority: number): string | undefined {
  const { system, obstacle } = loadNativeSystem();
  return system ? system.raiseThreadPriority(priority) : obstacle.reason;
}

/** Lets the calling thread run sooner after it wakes, where the system allows that to anyone. */
export function wakePromptly(): void {
  if (loadNativeSystem().system?.hasLinuxCalls) shortenTimeSlice();
}
