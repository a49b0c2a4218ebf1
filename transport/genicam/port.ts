// Adapts the control protocol's whole-word reads and writes to the byte ranges of a description.

import { hex, u32, words } from "../common/bytes.ts";
import { GigeError } from "../common/errors.ts";

/** Device memory as a description sees it: any address, any length. */
export interface RegisterPort {
  read(address: number, length: number): Promise<Uint8Array>;
  write(address: number, bytes: Uint8Array): Promise<void>;
}

/** Device memory as the control protocol offers it: addresses and lengths are multiples of 4. */
export interface RegisterAccess {
  readRegister(address: number): Promise<number>;
  writeRegister(address: number, value: number): Promise<void>;
  readMemory(address: number, length: number): Promise<Uint8Array>;
  writeMemory(address: number, bytes: Uint8Array): Promise<void>;
}

export interface DeviceTraits {
  littleEndianDevice: boolean;
  /** Schema 1.0, in which a 4-byte register is in network order whatever the device is. */
  legacy: boolean;
  /** The device has WRITEMEM. */
  writeMemory: boolean;
}

/** The whole words that cover a range. */
function wordAlignedRange(address: number, length: number): { start: number; size: number } {
  if (!(address >= 0 && address + length <= 2 ** 32)) {
    throw new GigeError(
      "bad-input",
      `The description names address ${hex(address)}, which is outside the camera's memory.`,
    );
  }
  const start = address - address % 4;
  return { start, size: Math.ceil((address + length - start) / 4) * 4 };
}

/** Reads any range of memory, in whole words because some devices refuse anything else. */
export async function readBytes(
  access: RegisterAccess,
  address: number,
  length: number,
): Promise<Uint8Array> {
  const { start, size } = wordAlignedRange(address, length);
  const bytes = await access.readMemory(start, size);
  return bytes.subarray(address - start, address - start + length);
}

export function devicePort(access: RegisterAccess, traits: DeviceTraits): RegisterPort {
  const swapRegisters = traits.littleEndianDevice && !traits.legacy;
  const toValue = (bytes: Uint8Array, swap: boolean): number =>
    u32(swap ? bytes.toReversed() : bytes, 0);

  async function writeWords(start: number, bytes: Uint8Array): Promise<void> {
    if (traits.writeMemory) return await access.writeMemory(start, bytes);
    for (let at = 0; at < bytes.length; at += 4) {
      // These bytes must land in memory order, so the device's true order counts in any schema.
      const value = toValue(bytes.subarray(at, at + 4), traits.littleEndianDevice);
      await access.writeRegister(start + at, value);
    }
  }

  return {
    async read(address: number, length: number): Promise<Uint8Array> {
      const { size } = wordAlignedRange(address, length);
      if (length !== 4 || size !== 4) return await readBytes(access, address, length);
      const bytes = words(await access.readRegister(address));
      return swapRegisters ? bytes.reverse() : bytes;
    },

    async write(address: number, bytes: Uint8Array): Promise<void> {
      const { start, size } = wordAlignedRange(address, bytes.length);
      if (size !== bytes.length) {
        const whole = Uint8Array.from(await access.readMemory(start, size));
        whole.set(bytes, address - start);
        await writeWords(start, whole);
      } else if (size === 4) await access.writeRegister(address, toValue(bytes, swapRegisters));
      else await writeWords(address, bytes);
    },
  };
}
