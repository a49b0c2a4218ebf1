// Reads what `doctor` judges. It changes nothing, and a fact that cannot be read is undefined.

import { Camera } from "../../mod.ts";
import { GigeError, toGigeError } from "../../transport/common/errors.ts";
import { parseIp } from "../../transport/protocol/address.ts";
import {
  type HostInterface,
  hostInterfaces,
  interfaceMtu,
  localAddressFor,
} from "../../transport/network/interfaces.ts";
import { readPacketSize } from "../../transport/control/packet_size.ts";
import { Capability, Register } from "../../transport/protocol/registers.ts";
import { resolveCamera } from "../../transport/network/resolve.ts";
import { ffiObstacle, libc, readKernelFile } from "../../transport/sockets/libc.ts";
import { openPacketSocket } from "../../transport/sockets/ring_socket.ts";

export interface InterfaceFacts extends HostInterface {
  mtu: number | undefined;
  speedMbps: number | undefined;
  rpFilter: number | undefined;
  /** Since the interface came up: packets that the card had no room for, and damaged ones. */
  overruns: number | undefined;
  errors: number | undefined;
}

export interface CameraFacts {
  ip: number;
  /** This host's address on the way to it. */
  localIp: number | undefined;
  /** Why it could not be read. */
  error?: string;
  name?: string;
  mac?: string;
  subnetMask?: number;
  packetSize?: number;
  speedMbps?: number;
  resends?: boolean;
}

export interface HostFacts {
  linux: boolean;
  /** Why each fast back end cannot run, if it cannot. */
  socketObstacle: string | undefined;
  ringObstacle: string | undefined;
  rmemMax: number | undefined;
  udpBufferErrors: number | undefined;
  interfaces: InterfaceFacts[];
  camera: CameraFacts | undefined;
}

function kernelText(path: string): string {
  // Deno lets only a program with every permission read /proc and /sys itself.
  if (!ffiObstacle()) return readKernelFile(path);
  try {
    return Deno.readTextFileSync(path);
  } catch {
    return "";
  }
}

function kernelNumber(path: string): number | undefined {
  const value = parseInt(kernelText(path));
  return value >= 0 ? value : undefined;
}

function udpBufferErrors(): number | undefined {
  const [names, values] = kernelText("/proc/net/snmp").split("\n")
    .filter((line) => line.startsWith("Udp:")).map((line) => line.split(" "));
  return values && Number(values[names.indexOf("RcvbufErrors")]);
}

function describeInterface(entry: HostInterface): InterfaceFacts {
  const name = entry.name.split(":")[0];
  const line = kernelText("/proc/net/dev").split("\n").find((row) =>
    row.trim().startsWith(`${name}:`)
  );
  // The columns are bytes, packets, errs, drop and fifo; "drop" also counts unknown protocols.
  const [, , errors, , fifo] = line?.split(":")[1].trim().split(/\s+/).map(Number) ?? [];
  const missed = kernelNumber(`/sys/class/net/${name}/statistics/rx_missed_errors`) ?? 0;
  const filters = [name, "all"].map((scope) =>
    kernelNumber(`/proc/sys/net/ipv4/conf/${scope}/rp_filter`)
  );
  return {
    ...entry,
    mtu: interfaceMtu(entry.ip) ?? kernelNumber(`/sys/class/net/${name}/mtu`),
    speedMbps: kernelNumber(`/sys/class/net/${name}/speed`),
    rpFilter: filters[0] === undefined ? undefined : Math.max(filters[0], filters[1] ?? 0),
    overruns: fifo === undefined ? undefined : fifo + missed,
    errors,
  };
}

function ringObstacle(): string | undefined {
  try {
    return ffiObstacle() ?? void libc().close(openPacketSocket());
  } catch (error) {
    return toGigeError(error).message;
  }
}

async function describeCamera(address: string): Promise<CameraFacts> {
  const { ip } = await resolveCamera(address);
  let localIp: number | undefined;
  try {
    localIp = localAddressFor(ip);
    // The fixed registers say all that is needed, so the description is not fetched.
    const xml = "<RegisterDescription/>";
    await using camera = await Camera.open(address, { accessMode: "Monitor", xml });
    const { vendor, model, mac, subnetMask } = camera.info;
    const capability = await camera.readRegister(Register.capability).catch(() => 0);
    const speed = capability & Capability.linkSpeed &&
      await camera.readRegister(Register.linkSpeed);
    return {
      ip,
      localIp,
      name: `${vendor} ${model}`,
      mac,
      subnetMask: parseIp(subnetMask),
      packetSize: await readPacketSize(camera),
      speedMbps: speed || undefined,
      resends: (capability & Capability.resend) !== 0,
    };
  } catch (error) {
    if (!(error instanceof GigeError) || error.code === "permission") throw error;
    return { ip, localIp, error: error.message };
  }
}

export async function gatherFacts(address: string | undefined): Promise<HostFacts> {
  return {
    linux: Deno.build.os === "linux",
    socketObstacle: ffiObstacle(),
    ringObstacle: ringObstacle(),
    rmemMax: kernelNumber("/proc/sys/net/core/rmem_max"),
    udpBufferErrors: udpBufferErrors(),
    interfaces: hostInterfaces().map(describeInterface),
    camera: address === undefined ? undefined : await describeCamera(address),
  };
}
