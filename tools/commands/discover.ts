import { discover, type DiscoveredCamera } from "../../mod.ts";
import { note, print, printJson, table } from "../output/terminal.ts";
import { addCommand, type Command, integerIn } from "./shared/command.ts";

interface Flags {
  json?: boolean;
  interface?: string;
  timeout?: number;
}

export function showCameras(cameras: DiscoveredCamera[], json: boolean | undefined): void {
  if (json) printJson({ cameras });
  else if (cameras.length > 0) {
    print(...table([
      ["Address", "Vendor", "Model", "Serial", "Name", "MAC", "Interface"],
      ...cameras.map((camera) => {
        const { address, vendor, model, serialNumber, userName, mac } = camera;
        return [address, vendor, model, serialNumber, userName, mac, camera.interface ?? ""];
      }),
    ]));
  }
  for (const { ip, mac, interface: name } of cameras.filter(({ reachable }) => !reachable)) {
    note(`warning: ${ip} is outside the subnet of ${name}. Run: gigerx forceip ${mac} NEW_ADDRESS`);
  }
}

export function registerDiscover(program: Command): void {
  addCommand(
    program,
    "discover [address]",
    "List cameras: by broadcast on every interface, or by asking one address.",
    "discover",
    "discover 192.0.2.10",
  )
    .option("--interface <name>", "broadcast only on this interface")
    .option("--timeout <ms>", "how long to collect answers", integerIn(1, 60_000), 1000)
    .action(async (address: string | undefined, flags: Flags) => {
      const cameras = await discover({
        address,
        interface: flags.interface,
        timeout: flags.timeout,
      });
      showCameras(cameras, flags.json);
      if (cameras.length > 0) return;
      note('No camera answered. Check power and cable; "gigerx doctor" checks this host.');
      if (address !== undefined) Deno.exitCode = 1;
    });
}
