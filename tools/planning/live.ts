// Reads what a camera needs, and writes what was planned for it.

import type { Camera } from "../../mod.ts";
import { GigeError } from "../../transport/common/errors.ts";
import { Capability, EXTENDED_IDS, Register } from "../../transport/protocol/registers.ts";
import type { CameraDemand, CameraPlan } from "./plan.ts";

const RATE_FEATURES = ["AcquisitionFrameRate", "AcquisitionFrameRateAbs"];
/** What the camera really does, where it says: exposure can hold it below the rate that is set. */
const RESULTING_RATE_FEATURES = ["ResultingFrameRate", "ResultingFrameRateAbs"];

async function optional(camera: Camera, name: string): Promise<unknown> {
  if (!camera.has(name)) return undefined;
  return await camera.get(name).catch(unlessRefused);
}

/** For `catch`: a feature or register that the camera refuses reads as undefined. */
function unlessRefused(error: unknown): undefined {
  const refused = error instanceof GigeError &&
    (error.code === "feature-refused" || error.code === "camera-status");
  if (!refused) throw error;
}

async function frameRateOf(camera: Camera, address: string): Promise<number> {
  // A rate that is set and in force comes first: the resulting one falls with today's delays.
  const inForce = await optional(camera, "AcquisitionFrameRateEnable") !== false;
  for (const name of [...inForce ? RATE_FEATURES : [], ...RESULTING_RATE_FEATURES]) {
    const rate = Number(await optional(camera, name));
    if (rate > 0) return rate;
  }
  throw new GigeError(
    "bad-parameter",
    `The camera at ${address} does not tell its frame rate. Write ${address}@RATE.`,
  );
}

export async function readDemand(
  camera: Camera,
  address: string,
  frameRate?: number,
): Promise<CameraDemand> {
  const config = await camera.readRegister(Register.streamConfig).catch(unlessRefused) ?? 0;
  const delay = camera.has("GevSCPD") ? await camera.describe("GevSCPD") : undefined;
  return {
    payloadBytes: Number(await camera.get("PayloadSize")),
    frameRate: frameRate ?? await frameRateOf(camera, address),
    packetSize: await camera.readRegister(Register.packetSize) & 0xFFFF,
    chunks: await optional(camera, "ChunkModeActive") === true,
    extendedIds: (config & EXTENDED_IDS) !== 0,
    tickFrequency: Number(camera.tickFrequency) || undefined,
    maxDelayTicks: Number(delay?.max) || undefined,
  };
}

/** The speed of the camera's own port in Mbit/s, if it tells. */
export async function readLinkSpeed(camera: Camera): Promise<number | undefined> {
  const capability = await camera.readRegister(Register.capability).catch(unlessRefused) ?? 0;
  if (!(capability & Capability.linkSpeed)) return undefined;
  const mbps = await camera.readRegister(Register.linkSpeed).catch(unlessRefused) ?? 0;
  return mbps >= 10 && mbps <= 100_000 ? mbps : undefined;
}

/** Writes the plan, and returns what the camera then holds; null for a feature that it lacks. */
export async function applyPlan(
  camera: Camera,
  plan: CameraPlan,
  reservePercent: number,
): Promise<Record<string, number | null>> {
  const size = await camera.readRegister(Register.packetSize) & 0x7FFF_FFFF;
  if ((size & 0xFFFF) !== plan.packetSize) {
    await camera.writeRegister(Register.packetSize, size & ~0xFFFF | plan.packetSize);
  }
  await camera.writeRegister(Register.packetDelay, plan.interPacketDelayTicks);
  const applied: Record<string, number | null> = {
    GevSCPSPacketSize: await camera.readRegister(Register.packetSize) & 0xFFFF,
    GevSCPD: await camera.readRegister(Register.packetDelay),
  };
  const features = {
    GevSCFTD: plan.frameTransmissionDelayTicks,
    GevSCBWR: Math.floor(reservePercent),
  };
  for (const [name, value] of Object.entries(features)) {
    if (camera.has(name)) await camera.set(name, value);
    applied[name] = camera.has(name) ? Number(await camera.get(name)) : null;
  }
  return applied;
}
