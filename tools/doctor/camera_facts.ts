// Reads one camera for `doctor`, as a monitor: it takes no control and writes nothing.

import { Connection } from "../../receiver/connection/connection.ts";
import {
  acquisitionCauses,
  readAcquisitionSettings,
} from "../../receiver/investigation/acquisition.ts";
import { type Cause, unknownCause } from "../../receiver/investigation/investigation.ts";
import { whyNoAnswer, wrongSubnet } from "../../receiver/investigation/no_answer.ts";
import { rethrowWithSearchCauses } from "../../receiver/investigation/no_camera.ts";
import { cameraSettings } from "../../receiver/settings/options.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { CameraOutOfReach } from "../../transport/control/camera_choice.ts";
import { reachCamera } from "../../transport/control/discovery.ts";
import { isFeatureFault } from "../../transport/genicam/features.ts";
import {
  type CameraEndpoint,
  localAddressFor,
  routedInterface,
} from "../../transport/network/interfaces.ts";
import { hostPorts } from "../../transport/network/ports.ts";
import { parseIp } from "../../transport/protocol/address.ts";
import { Capability, Register } from "../../transport/protocol/registers.ts";

export interface CameraFacts {
  ip: number;
  /** This host's address on the way to it. Undefined if it does not answer. */
  localIp?: number;
  /** The interface that the system routes it through, if it answers only on another. */
  misroutedThrough?: string;
  /** Why it could not be read. */
  failure?: { message: string; causes: Cause[] };
  name?: string;
  packetSize?: number;
  speedMbps?: number;
  resends?: boolean;
  /** Its settings that would hold the first frame back. */
  delays?: Cause[];
}

/** A setting that holds a frame back for this many ms is worth a word. */
const NOTABLE_DELAY = 1000;
const EMPTY_DESCRIPTION = "<RegisterDescription/>";

async function readAsMonitor(endpoint: CameraEndpoint, xml?: string): Promise<CameraFacts> {
  const camera = new Connection(endpoint, cameraSettings({ accessMode: "Monitor" }));
  try {
    await camera.open({ xml });
    const speed = camera.can(Capability.linkSpeed) && await camera.readOptional(Register.linkSpeed);
    const packetSize = await camera.readOptional(Register.packetSize);
    const progress = { silentFor: NOTABLE_DELAY, framesSinceStart: 0, triggerSent: false };
    return {
      ip: endpoint.ip,
      localIp: localAddressFor(endpoint.ip, endpoint.via),
      misroutedThrough: endpoint.via && routedInterface(endpoint.ip)?.name,
      name: `${camera.info.vendor} ${camera.info.model}`,
      packetSize: packetSize && packetSize & 0xFFFF,
      speedMbps: speed || undefined,
      resends: camera.can(Capability.resend),
      delays: acquisitionCauses(await readAcquisitionSettings(camera.nodes), progress),
    };
  } finally {
    await camera.close();
  }
}

export async function readCameraFacts(address: string): Promise<CameraFacts> {
  let endpoint: CameraEndpoint;
  try {
    endpoint = await reachCamera(address);
  } catch (error) {
    if (!(error instanceof CameraOutOfReach)) return await rethrowWithSearchCauses(error);
    const causes = [wrongSubnet(error.camera, hostPorts())];
    return { ip: parseIp(error.camera.ip), failure: { message: error.message, causes } };
  }
  try {
    // The standard's own registers can be judged even if the description cannot be had.
    return await readAsMonitor(endpoint).catch((error) => {
      if (!isFeatureFault(error) && error.code !== "unsupported") throw error;
      return readAsMonitor(endpoint, EMPTY_DESCRIPTION);
    });
  } catch (error) {
    if (!(error instanceof GigeError) || error.code === "permission") throw error;
    const causes = error.code === "timeout" ? await whyNoAnswer(endpoint.ip) : [
      unknownCause("it answers, but refuses to be read.", "Close any program that has it open."),
    ];
    return { ip: endpoint.ip, failure: { message: error.message, causes } };
  }
}
