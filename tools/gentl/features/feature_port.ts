// A module's features as registers, which is how a consumer's GenApi reads and writes them.

import { fieldText, hex } from "../../../transport/common/bytes.ts";
import { VERSION } from "../../output/version.ts";
import type { Port, PortIdentity } from "../modules/port.ts";
import { GenTLError, MODEL, VENDOR } from "../standard.ts";
import type { Categories, Feature, Value } from "./feature.ts";
import { describeFeatures, REGISTER_SPACING, registerLength } from "./feature_xml.ts";

function encodeValue(feature: Feature, value: Value): Uint8Array {
  const bytes = new Uint8Array(registerLength(feature));
  const view = new DataView(bytes.buffer);
  if (feature.type === "String") new TextEncoder().encodeInto(String(value), bytes.subarray(0, -1));
  else if (feature.type === "Float") view.setFloat64(0, Number(value), true);
  else view.setBigInt64(0, BigInt(feature.entries?.indexOf(String(value)) ?? value), true);
  return bytes;
}

function decodeValue({ name, type, entries }: Feature, bytes: Uint8Array): Value {
  if (type === "String") return fieldText(bytes);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  if (type === "Float") return view.getFloat64(0, true);
  const number = Number(view.getBigInt64(0, true));
  if (!entries) return type === "Boolean" ? number !== 0 : number;
  if (number in entries) return entries[number];
  throw new GenTLError("invalidValue", `${name} has no entry ${number}.`);
}

export class FeaturePort implements Port {
  readonly id: string;
  readonly module: PortIdentity["module"];
  readonly name: string;
  readonly vendor = VENDOR;
  readonly model = MODEL;
  readonly version = VERSION;
  readonly isLittleEndian = true;
  readonly isWritable = true;
  readonly description: Uint8Array;
  readonly #features: Feature[];

  constructor(identity: Pick<PortIdentity, "id" | "module" | "name">, categories: Categories) {
    ({ id: this.id, module: this.module, name: this.name } = identity);
    this.#features = Object.values(categories).flat();
    const xml = describeFeatures(this.module, this.name, categories);
    this.description = new TextEncoder().encode(xml);
  }

  async read(address: number, length: number): Promise<Uint8Array> {
    const feature = this.#featureAt(address, length);
    const start = address % REGISTER_SPACING;
    return encodeValue(feature, await feature.get()).subarray(start, start + length);
  }

  async write(address: number, bytes: Uint8Array): Promise<void> {
    const feature = this.#featureAt(address, bytes.length);
    if (!feature.set) throw new GenTLError("accessDenied", `${feature.name} can only be read.`);
    if (address % REGISTER_SPACING !== 0 || feature.type !== "String" && bytes.length !== 8) {
      throw new GenTLError(
        "invalidAddress",
        `Write the whole register of ${feature.name} at once.`,
      );
    }
    await feature.set(decodeValue(feature, bytes));
  }

  #featureAt(address: number, length: number): Feature {
    const feature = this.#features.at(Math.floor(address / REGISTER_SPACING));
    if (feature && address % REGISTER_SPACING + length <= registerLength(feature)) return feature;
    throw new GenTLError(
      "invalidAddress",
      `${this.name} has no register of ${length} bytes at ${hex(address)}. See its description.`,
    );
  }
}
