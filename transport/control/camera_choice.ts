// Picks the camera that a user means from those that answered a broadcast: the one with a given
// serial number, user-defined name or MAC address, or the only one.

import { type ErrorCode, GigeError } from "../common/errors.ts";
import { quoted } from "../common/text.ts";
import { isHostName, tryParseMac } from "../protocol/address.ts";
import type { DeviceInfo } from "../protocol/gvcp.ts";

export interface DiscoveredCamera extends DeviceInfo {
  /** What to pass to `Camera.open`. */
  address: string;
  /** The interface on which it answered, where that is known. */
  interface?: string;
  /** False if it is in another subnet than that interface, and so cannot be opened yet. */
  reachable: boolean;
}

const CAMERAS_LISTED = 16;

/** No camera is the one that was asked for. */
export class CameraNotFound extends GigeError {
  /** The cameras that did answer. */
  readonly found: DiscoveredCamera[];

  constructor(name: string | undefined, found: DiscoveredCamera[]) {
    const mayBeHost = name !== undefined && isHostName(name);
    const code: ErrorCode = mayBeHost ? "system" : "timeout";
    const what = name === undefined
      ? "No camera was named, and none answered a broadcast."
      : `No camera with the ${mayBeHost ? "host name, " : ""}serial number, name or MAC ` +
        `${quoted(name)} was found.`;
    const others = `${what} Name one of those that answered: ${listCameras(found)}.`;
    super(code, found.length > 0 ? others : what);
    this.found = found;
  }
}

/** The camera answers a broadcast, but is in another subnet than the interface that heard it. */
export class CameraOutOfReach extends GigeError {
  readonly camera: DiscoveredCamera;

  constructor(camera: DiscoveredCamera) {
    super("timeout", `${describeCamera(camera)} cannot be reached.`);
    this.camera = camera;
  }
}

export function describeCamera(camera: DiscoveredCamera): string {
  const { model, address, serialNumber, userName, mac } = camera;
  const labels = [
    serialNumber && `serial ${quoted(serialNumber)}`,
    userName && `name ${quoted(userName)}`,
    `MAC ${mac}`,
  ];
  return `${quoted(model)} at ${address} (${labels.filter(Boolean).join(", ")})`;
}

function listCameras(cameras: DiscoveredCamera[]): string {
  const more = cameras.length - CAMERAS_LISTED;
  const listed = cameras.slice(0, CAMERAS_LISTED).map(describeCamera).join("; ");
  return more > 0 ? `${listed}; and ${more} more` : listed;
}

/** Whether `name` is the camera's serial number, user-defined name, MAC address or IP address. */
export function answersTo(camera: DiscoveredCamera, name: string): boolean {
  const wanted = name.trim();
  return tryParseMac(wanted) === camera.mac ||
    [camera.serialNumber, camera.userName, camera.address].some((own) => own.trim() === wanted);
}

/** The cameras that answer to `name`, or all without one. Throws if there is none. */
export function matchingCameras(
  found: DiscoveredCamera[],
  name: string | undefined,
): DiscoveredCamera[] {
  const matches = found.filter((camera) => name === undefined || answersTo(camera, name));
  if (matches.length === 0) throw new CameraNotFound(name, found);
  return matches;
}

/** The one camera that answers to `name`, or the only camera. Several are listed in the error. */
export function chooseCamera(
  found: DiscoveredCamera[],
  name: string | undefined,
): DiscoveredCamera {
  const matches = matchingCameras(found, name);
  if (matches.length === 1) return matches[0];
  const which = name === undefined ? "were found" : `answer to ${quoted(name)}`;
  throw new GigeError(
    "bad-parameter",
    `${matches.length} cameras ${which}: ${listCameras(matches)}. Name one by an address, serial ` +
      "number, name or MAC that is its alone.",
  );
}

/** Another camera with the same address on the same link. Either might get what is sent there. */
export function addressRival(
  found: DiscoveredCamera[],
  camera: DiscoveredCamera,
): DiscoveredCamera | undefined {
  return found.find((other) =>
    other.mac !== camera.mac && other.address === camera.address &&
    other.interface === camera.interface
  );
}

/** Like `chooseCamera`, but throws unless a command to that camera's address would reach it. */
export function chooseReachableCamera(
  found: DiscoveredCamera[],
  name: string | undefined,
): DiscoveredCamera {
  const camera = chooseCamera(found, name);
  if (!camera.reachable) throw new CameraOutOfReach(camera);
  const rival = addressRival(found, camera);
  if (!rival) return camera;
  throw new GigeError(
    "system",
    `${describeCamera(camera)} shares its address with the camera with MAC ${rival.mac}. Give it ` +
      `another: gigerx ip ${camera.mac} --static NEW_ADDRESS`,
  );
}
