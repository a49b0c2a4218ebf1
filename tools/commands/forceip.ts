import { discover, forceIp, GigeError } from "../../mod.ts";
import { rethrowWithSearchCauses } from "../../receiver/investigation/no_camera.ts";
import { CameraNotFound, chooseCamera } from "../../transport/control/camera_choice.ts";
import { tryResolveCamera } from "../../transport/network/resolve.ts";
import { formatIp, parseIp, tryParseMac } from "../../transport/protocol/address.ts";
import { addCameraAndWords } from "./shared/camera_argument.ts";
import { addCommand, type Command } from "./shared/command.ts";
import { showCameras } from "./discover.ts";

interface Flags {
  json?: boolean;
  interface?: string;
  mask: string;
  gateway: string;
}

/** A MAC is taken as it is, since that camera may hear a broadcast although its answers are lost. */
async function macOf(name: string | undefined, only: string | undefined): Promise<string> {
  const mac = name === undefined ? undefined : tryParseMac(name);
  // Twelve bare digits may be a serial number as well.
  if (mac && !/^\w+$/.test(name!)) return mac;
  const host = name === undefined || mac ? undefined : await tryResolveCamera(name);
  try {
    return chooseCamera(await discover({ interface: only }), host ? formatIp(host.ip) : name).mac;
  } catch (error) {
    return mac && error instanceof CameraNotFound ? mac : await rethrowWithSearchCauses(error);
  }
}

async function forceip(words: string[], { mask, gateway, ...flags }: Flags): Promise<void> {
  if (words.length > 2) {
    throw new GigeError("bad-parameter", "There are too many arguments. Give a camera and an IP.");
  }
  const ip = words.at(-1)!;
  [ip, mask, gateway].forEach(parseIp);
  const mac = await macOf(words.at(-2), flags.interface);
  const options = { mac, ip, subnetMask: mask, gateway, interface: flags.interface };
  showCameras([await forceIp(options)], flags.json);
}

export function registerForceip(program: Command): void {
  const command = addCommand(
    program,
    "forceip",
    "Give a camera an address, by broadcast. It lasts until the camera is switched off.",
    "forceip 00:30:53:01:02:03 192.0.2.10",
  );
  addCameraAndWords(command, "<ip>")
    .option("--mask <mask>", "the subnet mask", "255.255.255.0")
    .option("--gateway <ip>", "the gateway", "0.0.0.0")
    .option("--interface <name>", "broadcast only on this interface")
    .action(forceip);
}
