// The camera's own port, through which the consumer's GenApi reads and writes its features.

import type { Camera } from "../../../mod.ts";
import { hex } from "../../../transport/common/bytes.ts";
import { decodeDescription } from "../../../transport/genicam/description.ts";
import { GenTLError, type InfoTable } from "../standard.ts";
import { type Link, Module } from "./module.ts";
import type { Port } from "./port.ts";

/** Consumers fail on text around the XML and on other encodings, both of which cameras store. */
function cleanDescription(stored: Uint8Array): Uint8Array {
  const xml = decodeDescription(stored).replace(/^<\?xml[^>]*>/, "");
  return new TextEncoder().encode(`<?xml version="1.0" encoding="utf-8"?>${xml}`);
}

function checkRange(address: number, length: number): void {
  if (address + length <= 2 ** 32) return;
  const message = `${length} bytes at ${hex(address)} are outside a camera's 32-bit addresses.`;
  throw new GenTLError("invalidAddress", message);
}

/** `noteCall` is told of each read or write as it begins. */
export function cameraPort(
  camera: Camera,
  { id, isWritable }: Pick<Port, "id" | "isWritable">,
  noteCall: <Result>(call: Promise<Result>) => Promise<Result>,
): Port {
  const { vendor, model, version } = camera.info;
  return {
    id,
    vendor,
    model,
    version,
    module: "Device",
    name: "Device",
    isLittleEndian: camera.littleEndian,
    isWritable,
    description: cleanDescription(camera.description.bytes),
    async read(address: number, length: number): Promise<Uint8Array> {
      checkRange(address, length);
      return await noteCall(camera.readMemory(address, length));
    },
    async write(address: number, bytes: Uint8Array): Promise<void> {
      checkRange(address, bytes.length);
      await noteCall(camera.writeMemory(address, bytes));
    },
  };
}

export class CameraPortModule extends Module {
  readonly info: InfoTable = {};
  readonly port: Port;

  constructor(link: Link, port: Port) {
    super(link);
    this.port = port;
  }
}
