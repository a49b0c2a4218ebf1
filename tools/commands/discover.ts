import { discover, type DiscoveredCamera } from "../../mod.ts";
import { type Cause, describeCauses } from "../../receiver/investigation/investigation.ts";
import {
  surveyNetwork,
  whyNoAnswer,
  whyNoneFound,
  wrongSubnet,
} from "../../receiver/investigation/no_answer.ts";
import { rethrowWithSearchCauses } from "../../receiver/investigation/no_camera.ts";
import { hostPorts } from "../../transport/network/ports.ts";
import { resolveCamera } from "../../transport/network/resolve.ts";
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
  for (const camera of cameras.filter(({ reachable }) => !reachable)) {
    note(`warning: ${describeCauses([wrongSubnet(camera, hostPorts())])}`);
  }
}

/** The cameras found, and if there is none, why. */
async function search(
  address: string | undefined,
  { timeout, interface: only }: Flags,
): Promise<{ cameras: DiscoveredCamera[]; causes: Cause[] }> {
  if (address === undefined) {
    const survey = await surveyNetwork(timeout, only);
    const { cameras } = survey;
    return { cameras, causes: cameras.length > 0 ? [] : whyNoneFound(survey) };
  }
  const cameras = await discover({ address, timeout, interface: only }).catch(
    rethrowWithSearchCauses,
  );
  if (cameras.length > 0) return { cameras, causes: [] };
  return { cameras, causes: await whyNoAnswer((await resolveCamera(address)).ip) };
}

export function registerDiscover(program: Command): void {
  addCommand(
    program,
    "discover [camera]",
    "List cameras: by broadcast on every interface, or by asking one address. A serial number, name or MAC lists those that have it.",
    "discover",
    "discover 192.0.2.10",
  )
    .option("--interface <name>", "broadcast only on this interface")
    .option("--timeout <ms>", "how long to collect answers", integerIn(1, 60_000), 1000)
    .action(async (address: string | undefined, flags: Flags) => {
      const { cameras, causes } = await search(address, flags);
      showCameras(cameras, flags.json);
      if (cameras.length > 0) return;
      note("No camera answered.");
      for (const cause of causes) note(describeCauses([cause]));
      if (address !== undefined) Deno.exitCode = 1;
    });
}
