import { type NetworkSettings, setNetworkSettings } from "../../mod.ts";
import { note, print, printJson } from "../output/terminal.ts";
import { CAMERA_HELP } from "./shared/camera_argument.ts";
import { addCommand, type Command, Option } from "./shared/command.ts";
import { INTERRUPTED, onInterrupt } from "./shared/interrupt.ts";

interface Flags {
  json?: boolean;
  static?: string;
  mask?: string;
  gateway?: string;
  dhcp?: boolean;
  linkLocal?: boolean;
  name?: string;
  temporaryIp?: string;
}

const AT_POWER_ON = {
  static: "the static address",
  dhcp: "DHCP, or else link-local (169.254.x.x)",
  "link-local": "link-local (169.254.x.x)",
};

function describeAddress({ ip, subnetMask, gateway }: Required<NetworkSettings>["static"]): string {
  return `${ip}, mask ${subnetMask}, ${
    gateway === "0.0.0.0" ? "no gateway" : `gateway ${gateway}`
  }`;
}

function settingLines({ camera, mode, static: stored }: NetworkSettings): string[] {
  const unused = mode === "static" ? "" : " (not in use)";
  return [
    ["camera", `${camera.vendor} ${camera.model}, serial ${camera.serialNumber}`],
    ["MAC", camera.mac],
    ["name", camera.userName || "(none)"],
    ["address now", describeAddress(camera) + (camera.reachable ? "" : " (in another subnet)")],
    ["at power-on", AT_POWER_ON[mode]],
    ["static address", stored ? describeAddress(stored) + unused : "(none)"],
  ].map(([what, value]) => `${what.padEnd(15)} ${value}`);
}

async function ip(camera: string | undefined, flags: Flags): Promise<void> {
  const cancel = new AbortController();
  using _interrupt = onInterrupt(() => cancel.abort());
  try {
    const settings = await setNetworkSettings(camera, {
      mode: flags.dhcp ? "dhcp" : flags.linkLocal ? "link-local" : undefined,
      ip: flags.static,
      subnetMask: flags.mask,
      gateway: flags.gateway,
      userName: flags.name,
      temporaryIp: flags.temporaryIp,
      signal: cancel.signal,
    });
    if (flags.json) printJson(settings);
    else print(...settingLines(settings));
    for (const warning of settings.warnings) note(`warning: ${warning}`);
  } catch (error) {
    if (error !== cancel.signal.reason) throw error;
    Deno.exitCode = INTERRUPTED;
  }
}

export function registerIp(program: Command): void {
  addCommand(
    program,
    "ip",
    "Show or set a camera's lasting IP configuration and its name, also in the wrong subnet.",
    "ip",
    "ip 21234567 --static 192.0.2.10/24 --name left",
    "ip left --dhcp",
  )
    .argument("[camera]", CAMERA_HELP)
    .option(
      "--static <ip>",
      "keep this address, as IP or IP/24, and move there now if it is in reach",
    )
    .option("--mask <mask>", "its subnet mask (default: that of this host's port in that subnet)")
    .option("--gateway <ip>", "its gateway (default: none)")
    .addOption(new Option("--dhcp", "ask a DHCP server at power-on").conflicts("static"))
    .addOption(
      new Option("--link-local", "take an address in 169.254.0.0/16 at power-on")
        .conflicts(["static", "dhcp"]),
    )
    .option("--name <text>", 'its user-defined name, of at most 16 bytes; "" removes it')
    .option("--temporary-ip <ip>", "lent to a camera in the wrong subnet (default: a free one)")
    .action(ip);
}
