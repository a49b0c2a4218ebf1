// The bootstrap registers in which a camera keeps its IP configuration and its name through a power
// cut. They are the same in every camera, while descriptions name them differently or omit them.

import { fieldText } from "../../transport/common/bytes.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { quoted } from "../../transport/common/text.ts";
import { ignoreRefusal, readOptional } from "../../transport/control/refusals.ts";
import { devicePort, type RegisterAccess } from "../../transport/genicam/port.ts";
import { formatIp } from "../../transport/protocol/address.ts";
import { DEVICE_TEXTS } from "../../transport/protocol/gvcp.ts";
import { HAS_USER_NAME, IpConfig, IpRegister } from "../../transport/protocol/ip_registers.ts";
import { Capability, Register } from "../../transport/protocol/registers.ts";
import type { IpSettings } from "./address_rules.ts";

/** How a camera gets its address at power-on. With "dhcp" it falls back to link-local. */
export type IpMode = "static" | "dhcp" | "link-local";

export const MODE_BITS: Record<IpMode, number> = {
  static: IpConfig.persistent,
  dhcp: IpConfig.dhcp,
  "link-local": IpConfig.linkLocal,
};

/** In the order in which a camera tries them. */
const MODES = Object.keys(MODE_BITS) as IpMode[];

export interface StoredSettings {
  mode: IpMode;
  supportedModes: IpMode[];
  /** Undefined if the camera refuses to say. */
  persistent: IpSettings | undefined;
}

export interface StoredChanges {
  mode?: IpMode;
  persistent?: IpSettings;
  /** As `encodeUserName` gives it. */
  userName?: Uint8Array;
}

const PERSISTENT_REGISTERS: [keyof IpSettings, number, string][] = [
  ["ip", IpRegister.persistentIp, "static address"],
  ["mask", IpRegister.persistentMask, "static subnet mask"],
  ["gateway", IpRegister.persistentGateway, "static gateway"],
];

function modeOf(config: number): IpMode {
  return MODES.find((mode) => config & MODE_BITS[mode]) ?? "link-local";
}

export async function readStored(camera: RegisterAccess): Promise<StoredSettings> {
  const mode = modeOf(await camera.readRegister(IpRegister.config));
  const supported = await readOptional(camera, IpRegister.supportedConfig) ?? 0;
  const values = [];
  for (const [, address] of PERSISTENT_REGISTERS) values.push(await readOptional(camera, address));
  const [ip, mask = 0, gateway = 0] = values;
  return {
    mode,
    supportedModes: MODES.filter((one) => supported & MODE_BITS[one]),
    persistent: ip === undefined ? undefined : { ip, mask, gateway },
  };
}

/** One stored value, as text, so that it can be compared and shown. */
interface Change {
  what: string;
  wanted: string;
  write(): Promise<void>;
  read(): Promise<string>;
  /** Reads the value as it is, and returns a function that writes it again. */
  keep(): Promise<() => Promise<void>>;
}

function registerChange(
  camera: RegisterAccess,
  address: number,
  value: number,
  what: string,
  show: (value: number) => string,
): Change {
  return {
    what,
    wanted: show(value),
    write: () => camera.writeRegister(address, value),
    read: async () => show(await camera.readRegister(address)),
    async keep(): Promise<() => Promise<void>> {
      const before = await camera.readRegister(address);
      return () => camera.writeRegister(address, before);
    },
  };
}

async function modeChange(camera: RegisterAccess, mode: IpMode): Promise<Change> {
  const { supportedModes } = await readStored(camera);
  // A camera that lists no mode at all has left the register empty, so it is tried.
  if (supportedModes.length > 0 && !supportedModes.includes(mode)) {
    throw new GigeError(
      "unsupported",
      `This camera has no IP mode ${mode}. It offers: ${supportedModes.join(", ")}.`,
    );
  }
  // Link-local stays on as the last resort, and the bits for PAUSE frames stay as they are.
  const kept = await camera.readRegister(IpRegister.config) &
    ~(IpConfig.persistent | IpConfig.dhcp);
  const config = (kept | IpConfig.linkLocal | MODE_BITS[mode]) >>> 0;
  return registerChange(camera, IpRegister.config, config, "IP mode", modeOf);
}

async function nameChange(
  camera: RegisterAccess,
  name: Uint8Array,
  littleEndianDevice: boolean,
): Promise<Change> {
  const capability = await readOptional(camera, Register.capability) ?? 0;
  if (capability !== 0 && !(capability & HAS_USER_NAME)) {
    const message = "This camera has no user-defined name. Use its serial number or MAC.";
    throw new GigeError("unsupported", message);
  }
  const writeMemory = (capability & Capability.writeMemory) !== 0;
  const port = devicePort(camera, { littleEndianDevice, legacy: false, writeMemory });
  const [address, size] = DEVICE_TEXTS.userName;
  return {
    what: "name",
    wanted: quoted(fieldText(name)),
    write: () => port.write(address, name),
    read: async () => quoted(fieldText(await port.read(address, size))),
    async keep(): Promise<() => Promise<void>> {
      const before = await port.read(address, size);
      return () => port.write(address, before);
    },
  };
}

/** Writes each value and reads it back. If one fails, those before it are put back. */
export async function writeStored(
  camera: RegisterAccess,
  { mode, persistent, userName }: StoredChanges,
  littleEndian: boolean,
): Promise<void> {
  const changes = [
    ...userName ? [await nameChange(camera, userName, littleEndian)] : [],
    ...persistent
      ? PERSISTENT_REGISTERS.map(([key, address, what]) =>
        registerChange(camera, address, persistent[key], what, formatIp)
      )
      : [],
    // The mode comes last, so that a power cut cannot leave half an address in force.
    ...mode ? [await modeChange(camera, mode)] : [],
  ];
  const undo: (() => Promise<void>)[] = [];
  for (const change of changes) {
    let problem: GigeError | undefined;
    try {
      undo.unshift(await change.keep());
      await change.write();
      const actual = await change.read();
      const message = `It reads back as ${actual}.`;
      if (actual !== change.wanted) problem = new GigeError("feature-refused", message);
    } catch (error) {
      ignoreRefusal(error);
      problem = error as GigeError;
    }
    if (!problem) continue;
    for (const restore of undo) await restore().catch(ignoreRefusal);
    const message = `The camera did not take the ${change.what} ${change.wanted}, so its earlier ` +
      `settings were written again. ${problem.message}`;
    throw new GigeError(problem.code, message, problem);
  }
}
