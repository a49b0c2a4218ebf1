// The host's network cards, which GenTL calls interfaces.

import { type HostInterface, hostInterfaces } from "../../../transport/network/interfaces.ts";
import { formatIp } from "../../../transport/protocol/address.ts";
import { Info, type InfoTable, TRANSPORT_TYPE } from "../standard.ts";

export interface NetworkCard {
  /** The system's name for it, which is also its GenTL id. */
  name: string;
  mac: string;
  /** At least one. */
  addresses: HostInterface[];
}

export function networkCards(): NetworkCard[] {
  const macs = new Map(Deno.networkInterfaces().map(({ name, mac }) => [name, mac]));
  return [...Map.groupBy(hostInterfaces(), ({ name }) => name)]
    .map(([name, addresses]) => ({ name, mac: macs.get(name) ?? "", addresses }));
}

export function interfaceInfo({ name, addresses }: NetworkCard): InfoTable {
  return {
    0: () => Info.string(name),
    1: () => Info.string(`${name} (${addresses.map(({ ip }) => formatIp(ip)).join(", ")})`),
    2: () => Info.string(TRANSPORT_TYPE),
  };
}
