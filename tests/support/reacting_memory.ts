// A camera's memory with firmware behind it: a write can clamp, reset or start something.

import { words } from "../../transport/common/bytes.ts";
import { connect, description, Memory, node, register } from "./genicam.ts";

export class ReactingMemory extends Memory {
  /** Every register write, as [address, value]. */
  writes = [];
  /** By address: called with each written value, after it has been stored. */
  onWrite = {};
  /** By address: called before each register read. It may throw. */
  onRead = {};

  put(address, value) {
    return this.poke(address, words(value));
  }

  writesTo(address) {
    return this.writes.filter(([at]) => at === address).map(([, value]) => value);
  }

  async readRegister(address) {
    this.onRead[address]?.();
    return await super.readRegister(address);
  }

  async writeRegister(address, value) {
    await super.writeRegister(address, value);
    this.writes.push([address, value]);
    this.onWrite[address]?.(value);
  }

  /** Makes the command at `address` run for a number of polls, and then calls `finish`. */
  finishAfter(address, polls, finish = () => {}) {
    let left = Infinity;
    this.onWrite[address] = () => left = polls;
    this.onRead[address] = () => {
      if (left-- !== 0) return;
      this.put(address, 0);
      finish();
    };
  }
}

export function reactingCamera(...nodes) {
  const memory = new ReactingMemory();
  return { memory, map: connect(description(...nodes), memory) };
}

/** A feature of any type on a register of its own. Its Standard name space makes it listed. */
export function feature(tag, name, address, fields = {}, ...raw) {
  const own = tag === "Command" ? { CommandValue: 1, ...fields } : fields;
  return node(tag, name, { pValue: `${name}Reg`, ...own }, ...raw)
    .replace(">", ' NameSpace="Standard">') + register("IntReg", `${name}Reg`, address);
}

export function category(...names) {
  return node("Category", "Root", { pFeature: names });
}
