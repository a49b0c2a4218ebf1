// Notices a camera whose registers come in the other byte order than it declares, by the absurd
// image sizes that it then reports. Models known for this are in known_models.ts.

import { type Features, skipFault } from "../../transport/genicam/features.ts";
import type { DeviceTraits } from "../../transport/genicam/port.ts";

/** What decides whether the four bytes of a register are reversed. */
export type RegisterOrder = Pick<DeviceTraits, "legacy" | "littleEndianDevice">;

/** With its bytes reversed, every size up to this one becomes a size above it. */
const LARGEST_SIZE = 0xFFFF;
const SIZES = ["Width", "Height"];

export function reversed({ legacy, littleEndianDevice }: RegisterOrder): RegisterOrder {
  return { legacy: littleEndianDevice && !legacy, littleEndianDevice: true };
}

/** Whether the camera has an image size that reads as one that no camera could have. */
export async function hasAbsurdSize(features: Pick<Features, "has" | "get">): Promise<boolean> {
  for (const name of SIZES.filter((name) => features.has(name))) {
    // Reversed bytes can also make a size unreadable, by moving the bit that says it is available.
    const size = Number(await features.get(name).catch(skipFault));
    if (!(size >= 1 && size <= LARGEST_SIZE)) return true;
  }
  return false;
}
