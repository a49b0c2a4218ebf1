// Gets at the registers of a camera that is being set up. One that is in the wrong subnet, or
// shares its address with another, is lent a free address by ForceIP and later given its own back.

import type { Abortable } from "../../transport/common/abort.ts";
import { GigeError } from "../../transport/common/errors.ts";
import {
  addressRival,
  answersTo,
  chooseCamera,
  describeCamera,
  type DiscoveredCamera,
} from "../../transport/control/camera_choice.ts";
import { ControlSession } from "../../transport/control/control_session.ts";
import { discover, endpointOf, forceIp, searchFor } from "../../transport/control/discovery.ts";
import { type HostInterface, visibleInterfaces } from "../../transport/network/interfaces.ts";
import { neighbours, portName } from "../../transport/network/ports.ts";
import { tryResolveCamera } from "../../transport/network/resolve.ts";
import { formatIp, isLoopback, parseIp } from "../../transport/protocol/address.ts";
import { withCauses } from "../investigation/investigation.ts";
import { whyNoAnswer } from "../investigation/no_answer.ts";
import { rethrowWithSearchCauses } from "../investigation/no_camera.ts";
import { cameraSettings } from "../settings/options.ts";
import { type IpSettings, sharesSubnet, spareAddresses } from "./address_rules.ts";

/** A camera, and what is known of its surroundings. */
export interface Site {
  camera: DiscoveredCamera;
  /** The other cameras that answered a broadcast. */
  others: DiscoveredCamera[];
  /** This host's addresses on the camera's link. Empty if a broadcast does not reach the camera. */
  link: HostInterface[];
}

const ADDRESSES_PROBED = 8;
const PROBE_MS = 500;
/** After ForceIP, the host may need this long to find the camera's MAC at its new address. */
const SETTLE_MS = 5000;
/** A camera writes its lasting settings to flash memory before it answers. */
const FLASH_WRITE_MS = 2000;

export function currentSettings({ ip, subnetMask, gateway }: DiscoveredCamera): IpSettings {
  return { ip: parseIp(ip), mask: parseIp(subnetMask), gateway: parseIp(gateway) };
}

function siteOf(found: DiscoveredCamera[], camera: DiscoveredCamera): Site {
  const port = portName({ name: camera.interface ?? "" });
  const link = visibleInterfaces().filter((entry) => portName(entry) === port);
  return { camera, link, others: found.filter(({ mac }) => mac !== camera.mac) };
}

/** Finds a camera wherever it is. An address on the loopback causes no broadcast. */
export async function findSite(name: string | undefined, { signal }: Abortable): Promise<Site> {
  const endpoint = name === undefined ? undefined : await tryResolveCamera(name);
  if (!endpoint) {
    return await searchFor(name, signal).then((found) => siteOf(found, chooseCamera(found, name)))
      .catch((error) => rethrowWithSearchCauses(error, signal));
  }
  const ip = formatIp(endpoint.ip);
  const found = isLoopback(endpoint.ip) ? [] : await discover({ signal });
  const address = `${ip}:${endpoint.port}`;
  const heard = [address, ip].find((text) => found.some((camera) => answersTo(camera, text)));
  if (heard) return siteOf(found, chooseCamera(found, heard));
  const [camera] = await discover({ address, signal });
  if (camera) return { camera, link: [], others: found.filter(({ mac }) => mac !== camera.mac) };
  const silent = new GigeError("timeout", `No camera answers at ${name}.`);
  throw withCauses(silent, await whyNoAnswer(endpoint.ip));
}

/** Whether commands to the camera's present address would miss it. */
export function needsLentAddress({ camera, others, link }: Site): boolean {
  if (link.length === 0) return false;
  return !sharesSubnet(currentSettings(camera), link) || addressRival(others, camera) !== undefined;
}

/**
 * Asks each address, which makes the host look for its MAC. Returns for each whether another
 * device is there, or undefined where the host does not show its ARP table.
 */
export async function probeAddresses(
  { camera }: Site,
  ips: number[],
  { signal }: Abortable,
): Promise<(boolean | undefined)[]> {
  await Promise.all(
    ips.map((ip) => discover({ address: formatIp(ip), timeout: PROBE_MS, signal })),
  );
  const table = neighbours();
  return ips.map((ip) => {
    const entries = table.filter((entry) => entry.ip === ip);
    // The table may remember the camera itself, from before it lost an address given by ForceIP.
    const isTaken = entries.some(({ present, mac }) => present && mac !== camera.mac);
    return entries.length > 0 ? isTaken : undefined;
  });
}

/** An address on the camera's link at which no device answers. */
export async function findFreeAddress(site: Site, options: Abortable): Promise<IpSettings> {
  const taken = [...site.link.map(({ ip }) => ip), ...site.others.map(({ ip }) => parseIp(ip))];
  for (const from of site.link) {
    const spare = spareAddresses(from, taken, ADDRESSES_PROBED);
    const free = (await probeAddresses(site, spare, options)).indexOf(false);
    if (free >= 0) return { ip: spare[free], mask: from.mask, gateway: 0 };
  }
  throw new GigeError(
    "system",
    `${describeCamera(site.camera)} cannot be reached at that address, and no address on ` +
      `${site.camera.interface} is known to be free. Name one to lend it meanwhile, with ` +
      "--temporary-ip or the temporaryIp option.",
  );
}

/** Moves the camera by ForceIP. If this host can reach the new address, waits until it does. */
export async function moveCamera(site: Site, to: IpSettings): Promise<DiscoveredCamera> {
  const [ip, subnetMask, gateway] = [to.ip, to.mask, to.gateway].map(formatIp);
  const { mac, interface: name } = site.camera;
  const moved = await forceIp({ mac, ip, subnetMask, gateway, interface: name });
  if (needsLentAddress({ ...site, camera: moved })) return moved;
  const giveUpAt = performance.now() + SETTLE_MS;
  while (performance.now() < giveUpAt) {
    if ((await discover({ address: moved.address, timeout: PROBE_MS })).length > 0) break;
  }
  return moved;
}

/** Runs `work` on the camera's registers. It needs no description, and controls only if asked to. */
export async function withRegisters<T>(
  camera: DiscoveredCamera,
  control: boolean,
  work: (session: ControlSession, littleEndian: boolean) => Promise<T>,
): Promise<T> {
  const settings = cameraSettings({ writeTimeout: FLASH_WRITE_MS });
  const session = await ControlSession.open(await endpointOf(camera), settings);
  try {
    const { info, littleEndian } = await session.identify();
    if (info.mac !== camera.mac) {
      const message = `The camera with MAC ${info.mac} answers at ${camera.address} in place of ` +
        `${camera.mac}. Unplug one of them, and try again.`;
      throw new GigeError("system", message);
    }
    if (control) await session.takeControl(() => {});
    return await work(session, littleEndian);
  } finally {
    await session.release(false);
    await session.closeSocket();
  }
}
