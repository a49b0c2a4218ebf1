// Sets a camera's packet size, and finds the largest that the path carries by asking the camera
// for test packets.

import { ignoreRefusal } from "./refusals.ts";
import type { RegisterAccess } from "../genicam/port.ts";
import { PacketSizeBit, Register } from "../protocol/registers.ts";

type Registers = Pick<RegisterAccess, "readRegister" | "writeRegister">;

/** Waits briefly for a test packet, and tells whether one with this IP size came. */
export type TestPacketWatch = (size: number) => Promise<boolean>;

/** The sizes that a camera's description allows: `min`, and every `inc` bytes above it. */
export interface SizeSteps {
  min: number;
  inc: number;
}

export const STANDARD_PACKET_SIZE = 1500;

/** Every IPv4 path carries the first. The others are for cameras that cannot send so little. */
const SMALL_SIZES = [576, 1024, 1400, STANDARD_PACKET_SIZE];
/** Some cameras take only multiples of one of these, whatever their description says. */
const ROUNDINGS = [4, 8, 16, 32, 64, 100, 128, 256, 500, 512, 1024];
const FINEST_STEP = ROUNDINGS[0];
/** One test packet may be lost by chance. */
const TRIES = 2;
const FLAG_BITS = 0x7FFF_0000;

export async function readPacketSize(camera: Pick<Registers, "readRegister">): Promise<number> {
  return await camera.readRegister(Register.packetSize) & 0xFFFF;
}

/** Returns the size in force: cameras round and clamp while they report success. */
export async function writePacketSize(camera: Registers, size: number): Promise<number> {
  const flags = await camera.readRegister(Register.packetSize) & FLAG_BITS;
  await camera.writeRegister(Register.packetSize, flags | size);
  return await readPacketSize(camera);
}

/**
 * Sets the largest size that the camera takes without going above `limit`, and returns it.
 * Undefined if it takes none.
 */
export async function setPacketSizeAtMost(
  camera: Registers,
  limit: number,
  steps?: SizeSteps,
): Promise<number | undefined> {
  const described = steps && steps.inc > 1 ? [limit - (limit - steps.min) % steps.inc] : [];
  // The size in force needs no rounding: the camera is known to take it.
  const present = await readPacketSize(camera) === limit ? [limit] : [];
  const rounded = ROUNDINGS.map((step) => limit - limit % step).sort((a, b) => b - a);
  for (const size of new Set([...present, ...described, ...rounded])) {
    if (size <= 0 || size > limit) continue;
    const actual = await writePacketSize(camera, size).catch(ignoreRefusal);
    if (actual && actual <= limit) return actual;
  }
}

/** Asks for up to `tries` test packets of the size in force, and tells whether one came. */
export async function testPacketArrives(
  camera: Registers,
  arrives: TestPacketWatch,
  tries: number,
): Promise<boolean> {
  const value = await camera.readRegister(Register.packetSize) & ~PacketSizeBit.fireTest;
  const fire = (value | PacketSizeBit.fireTest | PacketSizeBit.doNotFragment) >>> 0;
  let arrived = false;
  for (let tried = 0; tried < tries && !arrived; tried++) {
    const write = camera.writeRegister(Register.packetSize, fire);
    if (!await write.then(() => true, ignoreRefusal)) return false;
    arrived = await arrives(value & 0xFFFF);
  }
  await camera.writeRegister(Register.packetSize, value);
  return arrived;
}

/**
 * Sets the largest packet size up to `limit` that reaches us. That takes one test packet if the
 * limit itself fits. `probed` is false if no test packet of any size came; the camera's own size is
 * then kept, within the limit.
 */
export async function negotiatePacketSize(
  camera: Registers,
  limit: number,
  arrives: TestPacketWatch,
  steps?: SizeSteps,
): Promise<{ size: number; probed: boolean }> {
  const original = await readPacketSize(camera);
  const set = (size: number): Promise<number | undefined> =>
    setPacketSizeAtMost(camera, size, steps);

  // The limit goes first, because some cameras send only one test packet.
  const top = await set(limit);
  if (top && await testPacketArrives(camera, arrives, 1)) return { size: top, probed: true };

  // A small packet tells a narrow path from a camera that sends no test packets.
  let best: number | undefined;
  for (const size of SMALL_SIZES) if (size < limit) best ??= await set(size);
  if (!best || !await testPacketArrives(camera, arrives, 1)) {
    const size = await set(Math.min(original || STANDARD_PACKET_SIZE, limit));
    return { size: size ?? await readPacketSize(camera), probed: false };
  }

  // Bisection, after the likeliest sizes: the limit again, in case its packet was lost by chance,
  // then 1500, and a little more, since most paths that carry 1500 carry no more.
  const likeliest = [top ?? limit, STANDARD_PACKET_SIZE, STANDARD_PACKET_SIZE + FINEST_STEP];
  let fits = best;
  let tooLarge = likeliest[0] + FINEST_STEP;
  while (tooLarge - fits > FINEST_STEP) {
    const halfway = fits + Math.ceil((tooLarge - fits) / 2 / FINEST_STEP) * FINEST_STEP;
    const size = likeliest.find((size) => size > fits && size < tooLarge) ?? halfway;
    const actual = await set(size);
    if (!actual) tooLarge = size;
    else if (actual > best && !await testPacketArrives(camera, arrives, TRIES)) tooLarge = actual;
    else [fits, best] = [size, Math.max(best, actual)];
  }
  return { size: await writePacketSize(camera, best), probed: true };
}
