import { forceIp } from "../../mod.ts";
import { addCommand, type Command } from "./shared/command.ts";
import { showCameras } from "./discover.ts";

interface Flags {
  json?: boolean;
  interface?: string;
  mask: string;
  gateway: string;
}

export function registerForceip(program: Command): void {
  addCommand(
    program,
    "forceip <mac> <ip>",
    "Give a camera an address, by broadcast. It lasts until the camera is switched off.",
    "forceip 00:30:53:01:02:03 192.0.2.10",
  )
    .option("--mask <mask>", "the subnet mask", "255.255.255.0")
    .option("--gateway <ip>", "the gateway", "0.0.0.0")
    .option("--interface <name>", "broadcast only on this interface")
    .action(async (mac: string, ip: string, { mask, gateway, ...flags }: Flags) => {
      const options = { mac, ip, subnetMask: mask, gateway, interface: flags.interface };
      showCameras([await forceIp(options)], flags.json);
    });
}
