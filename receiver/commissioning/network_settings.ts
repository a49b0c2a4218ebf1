// This folder shows and sets what a camera keeps through a power cut: its IP configuration and its
// name. It runs on the caller's thread, with no worker and no description. This file has the two
// public functions; camera_visit.ts gets at the camera, and stored_settings.ts at its registers.

import { type Abortable, checkSignal } from "../../transport/common/abort.ts";
import { GigeError, toGigeError } from "../../transport/common/errors.ts";
import { quoted } from "../../transport/common/text.ts";
import {
  answersTo,
  describeCamera,
  type DiscoveredCamera,
} from "../../transport/control/camera_choice.ts";
import { discover } from "../../transport/control/discovery.ts";
import { visibleInterfaces } from "../../transport/network/interfaces.ts";
import { isAddress } from "../../transport/network/resolve.ts";
import { formatIp, parseIp, sameSubnet } from "../../transport/protocol/address.ts";
import { DEVICE_TEXTS } from "../../transport/protocol/gvcp.ts";
import {
  encodeUserName,
  formatSubnet,
  type IpSettings,
  LINK_LOCAL,
  parseStaticAddress,
  sharesSubnet,
} from "./address_rules.ts";
import {
  currentSettings,
  findFreeAddress,
  findSite,
  moveCamera,
  needsLentAddress,
  probeAddresses,
  type Site,
  withRegisters,
} from "./camera_visit.ts";
import {
  type IpMode,
  MODE_BITS,
  readStored,
  type StoredChanges,
  type StoredSettings,
  writeStored,
} from "./stored_settings.ts";

/** A camera's lasting network settings, as read from it. */
export interface NetworkSettings {
  /** The camera with its name, and the address that it has now. */
  camera: DiscoveredCamera;
  /** How it gets its address at power-on. */
  mode: IpMode;
  supportedModes: IpMode[];
  /** The stored address, which counts in the mode "static". Absent if the camera has none. */
  static?: { ip: string; subnetMask: string; gateway: string };
  warnings: string[];
}

export interface NetworkOptions extends Abortable {
  /** The address to lend a camera that cannot be reached at its own. By default a free one. */
  temporaryIp?: string;
}

/** What to change. Whatever is left out stays as it is. */
export interface NetworkChanges extends NetworkOptions {
  /** "static" if `ip` is given. */
  mode?: IpMode;
  /** The static address, as "192.0.2.10" or "192.0.2.10/24". */
  ip?: string;
  /** By default that of this host's interface in that subnet, or else 255.255.255.0. */
  subnetMask?: string;
  gateway?: string;
  /** At most 16 bytes. "" removes it. */
  userName?: string;
}

function parseChanges(changes: NetworkChanges): StoredChanges {
  const { ip, subnetMask, gateway, userName, signal: _, temporaryIp: __, ...rest } = changes;
  const { mode = ip === undefined ? undefined : "static", ...unknown } = rest;
  const problem = Object.keys(unknown).length > 0
    ? `${quoted(Object.keys(unknown)[0])} is no network setting. Give mode, ip, subnetMask, ` +
      "gateway or userName."
    : mode !== undefined && !Object.hasOwn(MODE_BITS, mode)
    ? `${quoted(String(mode))} is no IP mode. Choose static, dhcp or link-local.`
    : mode === "static" && ip === undefined
    ? "The static mode needs an address. Give one."
    : mode !== "static" && (ip ?? subnetMask ?? gateway) !== undefined
    ? "An address, mask or gateway belongs to the static mode. Give a static address, or none."
    : undefined;
  if (problem) throw new GigeError("bad-parameter", problem);
  return {
    mode,
    persistent: ip === undefined
      ? undefined
      : parseStaticAddress({ ip, subnetMask, gateway }, visibleInterfaces()),
    userName: userName === undefined
      ? undefined
      : encodeUserName(String(userName), DEVICE_TEXTS.userName[1]),
  };
}

/** Whether this host could talk to the camera if it had these settings. */
function wouldReach({ camera, link }: Site, settings: IpSettings): boolean {
  if (link.length > 0) return sharesSubnet(settings, link);
  // No broadcast reaches the camera, so only its present subnet is known to lead here.
  const now = currentSettings(camera);
  const keepsGateway = settings.gateway !== 0 || now.gateway === 0;
  return sameSubnet(settings.ip, now.ip, now.mask) && keepsGateway;
}

/** Throws if another camera has this address now, or will take it at its next power-on. */
async function refuseTakenAddress(site: Site, to: IpSettings, limit: Abortable): Promise<void> {
  const ip = formatIp(to.ip);
  const refuse = (other: DiscoveredCamera, has: string): never => {
    const message = `${ip} is taken: ${describeCamera(other)} ${has}. Choose another address.`;
    throw new GigeError("bad-parameter", message);
  };
  // A camera behind a router hears no broadcast, so the address is asked too.
  const asked = site.link.length === 0 && wouldReach(site, to)
    ? await discover({ address: ip, ...limit })
    : [];
  const holder = [...site.others, ...asked]
    .find((other) => other.ip === ip && other.mac !== site.camera.mac);
  if (holder) refuse(holder, "has it");
  await Promise.all(
    site.others.filter(({ reachable }) => reachable).map(async (other) => {
      // A camera that will not be read, as under another program's exclusive access, is passed over.
      const stored = await withRegisters(other, false, ({ client }) => readStored(client))
        .catch(() => undefined);
      const takesIt = stored?.mode === "static" && stored.persistent?.ip === to.ip;
      if (takesIt) refuse(other, "takes it at power-on");
    }),
  );
}

/** What may keep this host from reaching the camera after its next power-on. */
function reachWarnings(site: Site, { mode, persistent }: StoredSettings): string[] {
  const settings = mode === "static" ? persistent : mode === "link-local" ? LINK_LOCAL : undefined;
  if (!settings || wouldReach(site, settings)) return [];
  const subnet = formatSubnet(settings);
  const where = mode === "static" ? `at ${formatIp(settings.ip)} in ${subnet}` : `in ${subnet}`;
  const why = site.link.length > 0
    ? `cannot reach it from ${site.camera.interface}. Give that port an address in ${subnet}`
    : "may have no way to it and back. Check the routes and the camera's gateway";
  return [`After its next power-on the camera is ${where}, where this host ${why}.`];
}

function nameWarnings({ others }: Site, name: string | undefined): string[] {
  if (!name) return [];
  const namesake = others.find((other) => answersTo(other, name));
  const why = namesake
    ? `${describeCamera(namesake)} answers to it too`
    : isAddress(name) && "it is taken for an address";
  return why ? [`The name ${quoted(name)} cannot select this camera, since ${why}.`] : [];
}

/** The address at which to talk to a camera that cannot be reached at its own. */
async function addressToLend(
  site: Site,
  lasting: IpSettings | undefined,
  options: NetworkOptions,
): Promise<IpSettings> {
  if (options.temporaryIp === undefined) return lasting ?? await findFreeAddress(site, options);
  const lent = parseStaticAddress({ ip: options.temporaryIp }, site.link);
  if (!sharesSubnet(lent, site.link)) {
    const message = `The temporary address ${options.temporaryIp} is outside the subnet of ` +
      `${site.camera.interface}. Choose one in ${site.link.map(formatSubnet).join(" or ")}.`;
    throw new GigeError("bad-parameter", message);
  }
  await refuseTakenAddress(site, lent, options);
  return lent;
}

/** The new static address, if the camera can be moved there at once. If not, may add a warning. */
async function addressToApply(
  site: Site,
  persistent: IpSettings | undefined,
  warnings: string[],
  limit: Abortable,
): Promise<IpSettings | undefined> {
  if (!persistent || !sharesSubnet(persistent, site.link)) return undefined;
  const isOwn = persistent.ip === parseIp(site.camera.ip);
  if (isOwn || !(await probeAddresses(site, [persistent.ip], limit))[0]) return persistent;
  warnings.push(
    `Some device has ${formatIp(persistent.ip)}, or had it a moment ago, so the camera takes it ` +
      "only at its next power-on. Make sure that it is free by then.",
  );
}

async function visit(
  name: string | undefined,
  changes: StoredChanges,
  options: NetworkChanges,
): Promise<NetworkSettings> {
  const limit = { signal: options.signal };
  const site = await findSite(name, limit);
  const warnings = nameWarnings(site, options.userName);
  if (changes.persistent) await refuseTakenAddress(site, changes.persistent, limit);
  const lasting = await addressToApply(site, changes.persistent, warnings, limit);
  const lent = needsLentAddress(site) ? await addressToLend(site, lasting, options) : undefined;
  // From here on a signal is ignored, so that the camera is never left half changed.
  checkSignal(options.signal);
  let camera = lent ? await moveCamera(site, lent) : site.camera;
  let destination = currentSettings(site.camera);
  let stored: StoredSettings;
  let userName: string;
  try {
    const writes = Object.values(changes).some(Boolean);
    [stored, userName] = await withRegisters(camera, writes, async (session, littleEndian) => {
      if (writes) await writeStored(session.client, changes, littleEndian);
      return [await readStored(session.client), (await session.identify()).info.userName] as const;
    });
    destination = lasting ?? destination;
  } catch (error) {
    if (!lent || !(error instanceof GigeError) || error.code !== "timeout") throw error;
    const message =
      `${error.message} That address was lent to the camera from ${site.camera.ip}. ` +
      "Name another with --temporary-ip or the temporaryIp option.";
    throw new GigeError("timeout", message, error);
  } finally {
    if (JSON.stringify(destination) !== JSON.stringify(currentSettings(camera))) {
      await moveCamera(site, destination).then((moved) => camera = moved, () => {
        const missed = formatIp(destination.ip);
        warnings.push(`The camera did not confirm its move from ${camera.ip} to ${missed}.`);
      });
    }
  }
  const { mode, supportedModes, persistent } = stored;
  return {
    camera: { ...camera, userName },
    mode,
    supportedModes,
    static: persistent?.ip
      ? {
        ip: formatIp(persistent.ip),
        subnetMask: formatIp(persistent.mask),
        gateway: formatIp(persistent.gateway),
      }
      : undefined,
    warnings: [...warnings, ...reachWarnings(site, stored)],
  };
}

/**
 * Sets a camera's lasting IP configuration and its name, and reads them back. `camera` is as for
 * `Camera.open`, and may be in the wrong subnet. It moves to a static address at once if this host
 * can reach it there. Any other change of address takes effect at its next power-on.
 */
export async function setNetworkSettings(
  camera: string | undefined,
  changes: NetworkChanges,
): Promise<NetworkSettings> {
  checkSignal(changes.signal);
  try {
    return await visit(camera, parseChanges(changes), changes);
  } catch (error) {
    throw error === changes.signal?.reason ? error : toGigeError(error);
  }
}

/** Reads a camera's lasting IP configuration and its name, also if it is in the wrong subnet. */
export function getNetworkSettings(
  camera?: string,
  { signal, temporaryIp }: NetworkOptions = {},
): Promise<NetworkSettings> {
  return setNetworkSettings(camera, { signal, temporaryIp });
}
