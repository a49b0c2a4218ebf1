// Reads what `doctor` judges. It changes nothing, and a fact that cannot be read is undefined.

import { hostSystem, type SystemName } from "../../transport/common/system_advice.ts";
import { type HostInterface, visibleInterfaces } from "../../transport/network/interfaces.ts";
import {
  type HostPort,
  hostPorts,
  kernelNumber,
  portName,
  reversePathFilter,
} from "../../transport/network/ports.ts";
import {
  adapterFacts,
  ffiObstacle,
  grantedSocketBuffer,
  readKernelFile,
  ringObstacle,
} from "../../transport/sockets/host.ts";
import { type Survey, surveyNetwork } from "../../receiver/investigation/no_answer.ts";
import { type CameraFacts, readCameraFacts } from "./camera_facts.ts";

/** The size that `doctor` asks for, and advises where the system grants too little. */
export const ADVISED_QUEUE = 32 << 20;

export interface InterfaceFacts extends HostInterface {
  mtu: number | undefined;
  speedMbps: number | undefined;
  rpFilter: number | undefined;
  /** Since the interface came up: packets that the card had no room for, and damaged ones. */
  overruns: number | undefined;
  errors: number | undefined;
}

export interface HostFacts {
  linux: boolean;
  system: SystemName;
  /** The socket buffer that a program gets if it asks for a large one. */
  socketBuffer: number | undefined;
  /** Why each fast back end cannot run, if it cannot. */
  socketObstacle: string | undefined;
  ringObstacle: string | undefined;
  rmemMax: number | undefined;
  udpBufferErrors: number | undefined;
  interfaces: InterfaceFacts[];
  ports: HostPort[];
  /** The camera whose address was given. */
  camera: CameraFacts | undefined;
  /** Without an address: what a broadcast brought. */
  survey: Survey | undefined;
}

function udpBufferErrors(): number | undefined {
  const [names, values] = readKernelFile("/proc/net/snmp").split("\n")
    .filter((line) => line.startsWith("Udp:")).map((line) => line.split(" "));
  return values && Number(values[names.indexOf("RcvbufErrors")]);
}

function readInterfaceFacts(entry: HostInterface): InterfaceFacts {
  const { mtu, speedMbps, overruns, errors } = adapterFacts(entry);
  return {
    ...entry,
    mtu,
    speedMbps,
    rpFilter: reversePathFilter(portName(entry)),
    overruns,
    errors,
  };
}

export async function gatherFacts(address: string | undefined): Promise<HostFacts> {
  const ports = hostPorts();
  return {
    linux: Deno.build.os === "linux",
    system: hostSystem(),
    socketBuffer: grantedSocketBuffer(ADVISED_QUEUE),
    socketObstacle: ffiObstacle(),
    ringObstacle: ringObstacle(),
    rmemMax: kernelNumber("/proc/sys/net/core/rmem_max"),
    udpBufferErrors: udpBufferErrors(),
    interfaces: visibleInterfaces().map(readInterfaceFacts),
    ports,
    camera: address === undefined ? undefined : await readCameraFacts(address),
    survey: address === undefined && ports.length > 0 ? await surveyNetwork() : undefined,
  };
}
