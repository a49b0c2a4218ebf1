// The simulated camera's IP configuration. It stores the lasting values, and reports whichever
// address it was given. Its sockets stay where they are: only the host can move those.

import { parseIp } from "../../transport/protocol/address.ts";
import { IpConfig, IpRegister } from "../../transport/protocol/ip_registers.ts";
import { Register } from "../../transport/protocol/registers.ts";

/** The registers at power-on, for a camera whose socket is at `socketIp`. */
export function networkRegisters(socketIp: number, startIp?: string): [number, number][] {
  const ip = startIp === undefined ? socketIp : parseIp(startIp);
  const isLinkLocal = startIp?.startsWith("169.254.");
  return [
    [Register.currentIp, ip],
    [
      Register.subnetMask,
      ip >>> 24 === 127 ? 0xFF00_0000 : isLinkLocal ? 0xFFFF_0000 : 0xFFFF_FF00,
    ],
    [IpRegister.supportedConfig, IpConfig.persistent | IpConfig.dhcp | IpConfig.linkLocal],
    [IpRegister.config, IpConfig.dhcp | IpConfig.linkLocal],
  ];
}

/** The standard's names for the lasting configuration, as features on these registers. */
export const NETWORK_FEATURES: [string, number][] = [
  ["GevPersistentIPAddress", IpRegister.persistentIp],
  ["GevPersistentSubnetMask", IpRegister.persistentMask],
  ["GevPersistentDefaultGateway", IpRegister.persistentGateway],
];
