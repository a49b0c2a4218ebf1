// Finds the cameras of one network card: by broadcast, and by the addresses in GIGERX_CAMERAS.

import { cameraSettings } from "../../../receiver/settings/options.ts";
import { toGigeError } from "../../../transport/common/errors.ts";
import { ControlSession } from "../../../transport/control/control_session.ts";
import {
  discover,
  type DiscoveredCamera,
  reachCamera,
} from "../../../transport/control/discovery.ts";
import { localAddressFor, subnetHolds } from "../../../transport/network/interfaces.ts";
import { tryResolveCamera } from "../../../transport/network/resolve.ts";
import { Privilege, Register } from "../../../transport/protocol/registers.ts";
import { Status } from "../../../transport/protocol/status.ts";
import { note } from "../../output/terminal.ts";
import type { NetworkCard } from "./network_cards.ts";

export interface ListedCamera extends DiscoveredCamera {
  /** The MAC address in twelve digits. Where cameras share one, "@" and the address follow. */
  id: string;
}

/** GenTL's access statuses, in the order of their numbers. */
export const ACCESS_STATUSES = [
  "Unknown",
  "ReadWrite",
  "ReadOnly",
  "NoAccess",
  "Busy",
  "OpenReadWrite",
  "OpenReadOnly",
] as const;

export type AccessStatus = typeof ACCESS_STATUSES[number];

/** The standard gives a camera one second to answer a discovery. */
export const LONGEST_SEARCH = 1000;
const SHORTEST_SEARCH = 20;

const warned = new Set<string>();

/** Consumers show only an empty list, so the reason goes to standard error. */
function warnOnce(warning: string): void {
  if (!warned.has(warning)) note(`gigerx: ${warning}`);
  warned.add(warning);
}

async function askByAddress(
  address: string,
  card: NetworkCard,
  timeout: number,
): Promise<DiscoveredCamera[]> {
  try {
    const camera = await tryResolveCamera(address) ?? await reachCamera(address);
    const ownAddress = localAddressFor(camera.ip);
    const isRouted = card.addresses.some(({ ip }) => ip === ownAddress);
    // Link-local ports share a subnet, and the system's route may name the wrong one.
    if (!isRouted && !card.addresses.some((own) => subnetHolds(own, camera.ip))) return [];
    const found = await discover({ address, timeout });
    if (found.length === 0) warnOnce(`GIGERX_CAMERAS: No camera answers at ${address}.`);
    return found.filter((answer) => answer.interface ? answer.interface === card.name : isRouted);
  } catch (error) {
    warnOnce(`GIGERX_CAMERAS: ${toGigeError(error).message}`);
    return [];
  }
}

export function withIds(cameras: DiscoveredCamera[]): ListedCamera[] {
  const distinct = [...new Map(cameras.map((one) => [`${one.mac} ${one.address}`, one])).values()];
  return distinct.map((camera) => {
    const isShared = distinct.some((other) => other !== camera && other.mac === camera.mac);
    const id = camera.mac.replaceAll(":", "") + (isShared ? `@${camera.address}` : "");
    return { ...camera, id };
  });
}

export async function searchCameras(card: NetworkCard, limit: number): Promise<ListedCamera[]> {
  const timeout = Math.max(SHORTEST_SEARCH, Math.min(limit, LONGEST_SEARCH));
  const addresses = (Deno.env.get("GIGERX_CAMERAS") ?? "").split(/[\s,;]+/).filter(Boolean);
  const answers = await Promise.all([
    ...addresses.map((address) => askByAddress(address, card, timeout)),
    // One card that cannot broadcast must not end a consumer's listing of the others.
    discover({ interface: card.name, timeout }).catch((error) => {
      warnOnce(`Interface ${card.name} cannot be searched: ${toGigeError(error).message}`);
      return [];
    }),
  ]);
  return withIds(answers.flat());
}

/** Asks a camera that is not open here whether another program controls it. */
export async function probeAccess(camera: DiscoveredCamera): Promise<AccessStatus> {
  if (!camera.reachable) return "NoAccess";
  const settings = cameraSettings({ accessMode: "Monitor", readTimeout: 100 });
  const session = await ControlSession.open(await reachCamera(camera.address), settings);
  try {
    const privilege = await session.client.readRegister(Register.privilege);
    return privilege & (Privilege.control | Privilege.exclusive) ? "Busy" : "ReadWrite";
  } catch (error) {
    return toGigeError(error).status === Status.accessDenied ? "Busy" : "Unknown";
  } finally {
    await session.closeSocket();
  }
}
