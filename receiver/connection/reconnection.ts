// Waiting for a camera: for another program to give it up, or for it to come back after a loss.

import { abortable, pause } from "../../transport/common/abort.ts";
import type { GigeError } from "../../transport/common/errors.ts";
import { discover, type DiscoveredCamera } from "../../transport/control/discovery.ts";
import { type CameraEndpoint, localAddressFor } from "../../transport/network/interfaces.ts";
import { formatIp, isLoopback, parseIp } from "../../transport/protocol/address.ts";

const IN_USE_PAUSE_MS = 100;
const RECONNECT_PAUSE_MS = 250;
const SEARCH_MS = 500;

/** Whether the error is that of a camera which is still starting, or of a link that is down. */
export function mayPass(error: unknown): boolean {
  return ["timeout", "camera-in-use", "camera-status", "system"].includes(
    (error as GigeError).code,
  );
}

/** Repeats `takeControl` for up to `waitMs`, while another program has the camera. */
export async function waitForControl<T>(
  takeControl: () => Promise<T>,
  waitMs: number,
  signal: AbortSignal,
): Promise<T> {
  const giveUpAt = performance.now() + waitMs;
  while (true) {
    try {
      return await takeControl();
    } catch (error) {
      const inUse = (error as GigeError).code === "camera-in-use";
      if (!inUse || performance.now() >= giveUpAt) throw error;
    }
    await pause(IN_USE_PAUSE_MS, signal);
  }
}

/** Repeats `attempt` until it succeeds, or fails for a reason that will not pass. */
export async function keepTrying(attempt: () => Promise<void>, signal: AbortSignal): Promise<void> {
  while (true) {
    try {
      return await abortable(attempt(), signal);
    } catch (error) {
      if (!mayPass(error)) throw error;
    }
    await pause(RECONNECT_PAUSE_MS, signal);
  }
}

/**
 * Looks for the camera with this MAC address at another IP address than `oldIp`, as DHCP or a
 * forgotten ForceIP gives it after a restart. Broadcasts only on the interface that led to it.
 */
export async function findMovedCamera(
  mac: string,
  { ip: oldIp, via }: CameraEndpoint,
): Promise<DiscoveredCamera | undefined> {
  if (isLoopback(oldIp)) return undefined;
  try {
    const options = { interface: formatIp(localAddressFor(oldIp, via)), timeout: SEARCH_MS };
    const cameras = await discover(options);
    return cameras.find((camera) => camera.mac === mac && parseIp(camera.ip) !== oldIp);
  } catch {
    // The link is down, or we may not list interfaces. The old address is still being tried.
    return undefined;
  }
}
