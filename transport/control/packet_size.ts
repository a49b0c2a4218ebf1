import { ignoreRefusal } from "./control_session.ts";
import type { RegisterAccess } from "../genicam/port.ts";
import { PacketSizeBit, Register } from "../protocol/registers.ts";

/** Every IPv4 path carries this much. */
const SMALLEST = 576;
const STANDARD = 1500;
/** Some cameras refuse other sizes, whatever their description says. */
const STEP = 4;
const TRIES = 2;

/** Waits briefly for a test packet, and tells whether one with this IP size came. */
export type TestPacketWatch = (size: number) => Promise<boolean>;

export async function readPacketSize(
  camera: Pick<RegisterAccess, "readRegister">,
): Promise<number> {
  return await camera.readRegister(Register.packetSize) & 0xFFFF;
}

/** Returns the size in force: cameras round and clamp while they report success. */
export async function writePacketSize(camera: RegisterAccess, size: number): Promise<number> {
  const flags = await camera.readRegister(Register.packetSize) & 0x7FFF_0000;
  await camera.writeRegister(Register.packetSize, flags | size);
  return await readPacketSize(camera);
}

/**
 * Sets the largest packet size up to `limit` that reaches us, by bisection. `probed` is false if
 * the camera sent no test packet at all; its size is then kept, within the limit.
 */
export async function negotiatePacketSize(
  camera: RegisterAccess,
  limit: number,
  arrives: TestPacketWatch,
): Promise<{ size: number; probed: boolean }> {
  const original = await camera.readRegister(Register.packetSize) & 0x7FFF_FFFF;
  const flags = original & 0x7FFF_0000;

  /** A refusal may only mean that the camera wants a rounder size. */
  async function fire(size: number): Promise<boolean> {
    const value = PacketSizeBit.fireTest | PacketSizeBit.doNotFragment | flags;
    for (const rounded of new Set([STEP, 8, 16, 64].map((step) => size - size % step))) {
      const write = camera.writeRegister(Register.packetSize, (value | rounded) >>> 0);
      if (await write.then(() => true, ignoreRefusal)) return true;
    }
    return false;
  }

  /** The size that came through, which the camera may have rounded; 0 if none did. */
  async function probe(size: number): Promise<number> {
    for (let tries = 0; tries < TRIES; tries++) {
      if (!await fire(size)) return 0;
      const actual = await readPacketSize(camera);
      if (actual <= limit && await arrives(actual)) return actual;
    }
    return 0;
  }

  // The likeliest sizes go first: some cameras send only one test packet.
  let tooLarge = limit - limit % STEP;
  let best = await probe(tooLarge);
  if (best === 0) {
    for (const size of [STANDARD, SMALLEST]) {
      if (best === 0 && size < tooLarge && (best = await probe(size)) === 0) tooLarge = size;
    }
    for (let fits = best; best > 0 && tooLarge - fits > STEP;) {
      // Most paths that carry 1500 carry no more, which one probe shows.
      const half = fits + Math.max(STEP, Math.floor((tooLarge - fits) / 2 / STEP) * STEP);
      const size = fits === STANDARD ? fits + STEP : half;
      const through = await probe(size);
      if (through === 0) tooLarge = size;
      else [fits, best] = [size, Math.max(best, through)];
    }
  }
  // Each probe overwrote the register.
  const chosen = best || Math.min(original & 0xFFFF, limit - limit % STEP);
  await camera.writeRegister(Register.packetSize, flags | chosen);
  return { size: await readPacketSize(camera), probed: best > 0 };
}
