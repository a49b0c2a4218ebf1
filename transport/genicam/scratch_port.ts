import type { RegisterPort } from "./port.ts";

/**
 * A view of a camera's memory that keeps writes to itself, for trying out what a change would do.
 * It reads each range from the camera only once.
 */
export class ScratchPort implements RegisterPort {
  readonly #camera: RegisterPort;
  readonly #read = new Map<string, Uint8Array>();
  readonly #written = new Map<number, number>();

  constructor(camera: RegisterPort) {
    this.#camera = camera;
  }

  async read(address: number, length: number): Promise<Uint8Array> {
    const key = `${address}+${length}`;
    const bytes = this.#read.get(key) ?? await this.#camera.read(address, length);
    this.#read.set(key, bytes);
    return bytes.map((byte, at) => this.#written.get(address + at) ?? byte);
  }

  write(address: number, bytes: Uint8Array): Promise<void> {
    bytes.forEach((byte, at) => this.#written.set(address + at, byte));
    return Promise.resolve();
  }
}
