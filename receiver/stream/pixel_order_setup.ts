// The camera's switches for the byte order of wide pixels. What the frames themselves show about it
// is judged in ../image/byte_order.ts.

import { ignoreRefusal } from "../../transport/control/refusals.ts";
import { skipFault } from "../../transport/genicam/features.ts";
import { PacketSizeBit } from "../../transport/protocol/registers.ts";
import type { Connection } from "../connection/connection.ts";
import { FEATURE_NAMES } from "../connection/known_models.ts";
import { readFirst } from "../investigation/investigation.ts";

/**
 * Switches big-endian pixels off, unless this program switched them on. `sizeRegister` is the
 * address of the stream channel's packet size register, which holds the standard's switch.
 */
export async function askForLittleEndian(camera: Connection, sizeRegister: number): Promise<void> {
  const value = await camera.readRegister(sizeRegister);
  if (value & ~(camera.lastWritten.get(sizeRegister) ?? 0) & PacketSizeBit.bigEndian) {
    const cleared = value & ~(PacketSizeBit.bigEndian | PacketSizeBit.fireTest);
    await camera.writeRegister(sizeRegister, cleared).catch(ignoreRefusal);
  }
  const own = await readFirst(camera.nodes, FEATURE_NAMES.bigEndianSwitch);
  if (own?.value === true && !camera.journal.has(own.name)) {
    await camera.nodes.set(own.name, false).catch(skipFault);
  }
}

/** Whether the camera's switches, or what is known of its model, make it send big-endian. */
export async function sendsBigEndian(camera: Connection, sizeRegister: number): Promise<boolean> {
  return camera.quirks.bigEndianPixels === true ||
    (await camera.readRegister(sizeRegister) & PacketSizeBit.bigEndian) !== 0 ||
    (await readFirst(camera.nodes, FEATURE_NAMES.bigEndianSwitch))?.value === true;
}
