// The settings that opening a camera and streaming may change: noted before, and put back after.

import type { Camera, DeviceInfo, FeatureValue } from "../../mod.ts";
import { FEATURE_NAMES } from "../../receiver/connection/known_models.ts";
import { cameraSettings } from "../../receiver/settings/options.ts";
import { hex } from "../../transport/common/bytes.ts";
import { ControlSession } from "../../transport/control/control_session.ts";
import { ignoreRefusal, readOptional } from "../../transport/control/refusals.ts";
import { formatValue, skipFault } from "../../transport/genicam/features.ts";
import type { CameraEndpoint } from "../../transport/network/interfaces.ts";
import { PacketSizeBit, Privilege, Register } from "../../transport/protocol/registers.ts";

/** In the order of restoring. The heartbeat's are last, since they may shorten our control. */
const CHANGED_REGISTERS = [
  "packetSize",
  "packetDelay",
  "streamDestination",
  "channelConfig",
  "streamConfig",
  "controlConfig",
  "heartbeatTimeout",
] as const;
const REPORTED_REGISTERS = [
  "version",
  "deviceMode",
  "capability",
  "streamCapability",
  "channelCapability",
  "streamChannelCount",
  "linkSpeed",
] as const;
const CHANGED_FEATURES = ["AcquisitionMode", "GevSCFTD", ...FEATURE_NAMES.bigEndianSwitch];

type RegisterName = keyof typeof Register;

/** The camera before anything was written to it. */
export interface FoundState {
  info: DeviceInfo;
  littleEndian: boolean;
  registers: Map<RegisterName, number>;
}

async function withSession<T>(
  endpoint: CameraEndpoint,
  options: Parameters<typeof cameraSettings>[0],
  work: (session: ControlSession) => Promise<T>,
): Promise<T> {
  const session = await ControlSession.open(endpoint, cameraSettings(options));
  try {
    return await work(session);
  } finally {
    await session.closeSocket();
  }
}

async function readSetting(
  { client }: ControlSession,
  name: RegisterName,
): Promise<number | undefined> {
  const value = await readOptional(client, Register[name]);
  return name === "packetSize" && value ? (value & ~PacketSizeBit.fireTest) >>> 0 : value;
}

/** Takes no control, since taking it changes the heartbeat's registers. */
export function readFoundState(
  endpoint: CameraEndpoint,
  options: Parameters<typeof cameraSettings>[0],
): Promise<FoundState> {
  return withSession(endpoint, options, async (session) => {
    const found: FoundState = { ...await session.identify(), registers: new Map() };
    for (const name of [...CHANGED_REGISTERS, ...REPORTED_REGISTERS]) {
      const value = await readSetting(session, name);
      if (value !== undefined) found.registers.set(name, value);
    }
    return found;
  });
}

export function reportedRegisters({ registers }: FoundState): Record<string, string> {
  const known = REPORTED_REGISTERS.filter((name) => registers.has(name));
  return Object.fromEntries(known.map((name) => [name, hex(registers.get(name)!, 8)]));
}

/** Call with the camera closed. Returns the registers that still differ. */
export function restoreRegisters(
  endpoint: CameraEndpoint,
  options: Parameters<typeof cameraSettings>[0],
  { info, registers }: FoundState,
): Promise<string[]> {
  return withSession(endpoint, options, async (session) => {
    const { client } = session;
    const differing = async (): Promise<RegisterName[]> => {
      const names: RegisterName[] = [];
      for (const name of CHANGED_REGISTERS.filter((one) => registers.has(one))) {
        if (await readSetting(session, name) !== registers.get(name)) names.push(name);
      }
      return names;
    };
    if ((await session.identify()).info.mac !== info.mac) return ["all, as another camera answers"];
    const changed = await differing();
    if (changed.length === 0) return [];
    await client.writeRegister(Register.privilege, Privilege.control);
    try {
      for (const name of changed) {
        await client.writeRegister(Register[name], registers.get(name)!).catch(ignoreRefusal);
      }
    } finally {
      await client.writeRegister(Register.privilege, 0).catch(ignoreRefusal);
    }
    // A camera may clear the destination when its controller leaves. It is no setting then.
    return (await differing()).filter((name) => name !== "streamDestination")
      .map((name) => `register ${hex(Register[name])} (was ${hex(registers.get(name)!, 8)})`);
  });
}

export async function readFoundFeatures(camera: Camera): Promise<Map<string, FeatureValue>> {
  const found = new Map<string, FeatureValue>();
  for (const name of CHANGED_FEATURES.filter((one) => camera.has(one))) {
    const value = await camera.get(name).catch(skipFault);
    if (value !== undefined) found.set(name, value);
  }
  return found;
}

/** Call with the stream closed. Returns the features that may still differ. */
export async function restoreFeatures(
  camera: Camera,
  found: Map<string, FeatureValue>,
): Promise<string[]> {
  const left = [];
  for (const [name, value] of found) {
    const holds = async (): Promise<boolean> => await camera.get(name) === value;
    const restore = async (): Promise<boolean> =>
      await holds() || camera.set(name, value).then(holds);
    if (!await restore().catch(() => false)) left.push(`${name} (was ${formatValue(value)})`);
  }
  return left;
}
