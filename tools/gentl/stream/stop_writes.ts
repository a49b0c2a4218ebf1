// harvesters gives up closing a camera if its AcquisitionStop fails. So once the camera or this
// process is gone, the library lets that command's writes succeed. The stream has ended anyway.

import { type Camera, nodesOf } from "../../../receiver/camera.ts";
import { LOCK_FEATURE } from "../../../receiver/connection/acquisition.ts";
import { skipFault } from "../../../transport/genicam/features.ts";
import type { RegisterPort } from "../../../transport/genicam/port.ts";
import { littleEndian } from "../standard.ts";

const STOP_FEATURES = { AcquisitionStop: 1, AcquisitionAbort: 1, [LOCK_FEATURE]: 0 };

/** Each write as its address and its length, in four bytes each, and then its bytes. */
export async function encodeStopWrites(camera: Camera): Promise<Uint8Array> {
  const encoded: number[] = [];
  const recorder: RegisterPort = {
    read: (address, length) => camera.readMemory(address, length),
    write(address: number, bytes: Uint8Array): Promise<void> {
      encoded.push(...littleEndian(address, 4), ...littleEndian(bytes.length, 4), ...bytes);
      return Promise.resolve();
    },
  };
  for (const [name, value] of Object.entries(STOP_FEATURES)) {
    if (camera.has(name)) await nodesOf(camera).rehearse(name, value, recorder).catch(skipFault);
  }
  return Uint8Array.from(encoded);
}
