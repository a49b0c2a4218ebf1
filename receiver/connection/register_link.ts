// The way from the caller's thread to the camera's registers: each access is a call to the control
// worker. Access is refused here while the camera is lost, and writes are refused for a monitor.

import { GigeError } from "../../transport/common/errors.ts";
import { ignoreRefusal } from "../../transport/control/refusals.ts";
import type { RawWrite, StopPlan } from "../../transport/control/stop_sequence.ts";
import type { RegisterAccess } from "../../transport/genicam/port.ts";
import { Register } from "../../transport/protocol/registers.ts";
import type { Controller } from "./controller.ts";

/** The registers that the standard fixes lie below this address. */
const BOOTSTRAP_END = 0xA000;

/** The part of `Connection` that knows nothing of features or streams. */
export abstract class RegisterLink implements RegisterAccess {
  abstract readonly monitor: boolean;
  /** Counts every write sent to the camera. */
  writeCount = 0;
  /** The last value that this program wrote to each bootstrap register. */
  readonly lastWritten: Map<number, number> = new Map();
  protected abstract readonly controller: Controller;

  /** Set from the camera's loss until its return. */
  get lost(): GigeError | undefined {
    return this.controller.lost;
  }

  /** For checks in the background: one short try, which needs no unit. Undefined if refused. */
  async peekRegister(address: number): Promise<number | undefined> {
    return await this.#reader.call("peekRegister", address).catch(ignoreRefusal);
  }

  /** Asks the camera whether it still has a controller. */
  async hasControl(): Promise<boolean> {
    return Boolean(await this.peekRegister(Register.privilege));
  }

  async readRegister(address: number): Promise<number> {
    return await this.#reader.call("readRegister", address);
  }

  async readMemory(address: number, length: number): Promise<Uint8Array> {
    return await this.#reader.call("readMemory", address, length);
  }

  async writeRegister(address: number, value: number): Promise<void> {
    const worker = this.writer;
    this.beforeWrite({ address, value });
    await worker.call("writeRegister", address, value);
    if (address < BOOTSTRAP_END) this.lastWritten.set(address, value);
  }

  async writeMemory(address: number, bytes: Uint8Array): Promise<void> {
    const worker = this.writer;
    this.beforeWrite({ address, value: bytes });
    await worker.call("writeMemory", address, bytes);
  }

  async setStopPlan(plan: StopPlan): Promise<void> {
    await this.controller.worker.call("setStopPlan", plan);
  }

  async runStopSequence(): Promise<void> {
    await this.writer.call("stopAcquisition");
  }

  protected abstract beforeWrite(write: RawWrite): void;

  get #reader(): Controller["worker"] {
    if (this.lost && !this.controller.restoring) throw this.lost;
    return this.controller.worker;
  }

  protected get writer(): Controller["worker"] {
    if (this.monitor) {
      throw new GigeError("permission", "A monitor cannot write. Open with AccessMode Control.");
    }
    this.writeCount++;
    return this.#reader;
  }
}
