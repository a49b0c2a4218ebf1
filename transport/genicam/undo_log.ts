// Puts registers and host variables back after selectors were moved to look at other instances.
//
// Setting a selector to its old value is not enough. A selector can share a register with a
// setting (Point Grey's TriggerSelector and TriggerOverlap), and then only the old bytes restore
// both.

import type { Numeric } from "./numbers.ts";
import type { RegisterPort } from "./port.ts";
import type { Node } from "./xml.ts";

export class UndoLog {
  /** Some register could not be read before it was written, so `restore` cannot put it back. */
  hasWriteOnlyRegister = false;
  readonly #variables: Map<Node, Numeric | string>;
  readonly #oldVariables = new Map<Node, Numeric | string | undefined>();
  readonly #oldRegisters: { address: number; bytes: Uint8Array }[] = [];

  constructor(variables: Map<Node, Numeric | string>) {
    this.#variables = variables;
  }

  noteVariable(field: Node): void {
    if (!this.#oldVariables.has(field)) this.#oldVariables.set(field, this.#variables.get(field));
  }

  /** `bytes` is undefined for a write-only register. */
  noteRegister(address: number, bytes: Uint8Array | undefined): void {
    if (bytes) this.#oldRegisters.push({ address, bytes });
    else this.hasWriteOnlyRegister = true;
  }

  /** Restores the newest write first. If a register fails, the others are restored all the same. */
  async restore(device: RegisterPort | undefined): Promise<void> {
    for (const [field, value] of this.#oldVariables) {
      if (value === undefined) this.#variables.delete(field);
      else this.#variables.set(field, value);
    }
    const errors: unknown[] = [];
    for (const { address, bytes } of this.#oldRegisters.toReversed()) {
      // A write that the camera refused changed nothing, and writing back could be refused too.
      const current = await device?.read(address, bytes.length).catch(() => undefined);
      if (current?.every((byte, at) => byte === bytes[at])) continue;
      await device?.write(address, bytes).catch((error) => errors.push(error));
    }
    if (errors.length > 0) throw errors[0];
  }
}
