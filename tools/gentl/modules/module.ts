// What GenTL's modules have in common. The system opens interfaces, an interface opens devices,
// and a device opens its camera's port and its stream. Closing one closes all that it opened.

import type { Library } from "../channel.ts";
import { EventType, GenTLError, type InfoTable } from "../standard.ts";
import { encodeErrorEvent, LARGEST_EVENT } from "./events.ts";
import { type Port, readDescription } from "./port.ts";

/** How a module reaches the library, and the handle under which the program knows the module. */
export interface Link {
  handle: bigint;
  library: Library;
}

export interface OpenRequest {
  id: string;
  /** GenTL's access flags, for a device. */
  access: number;
  /** A device is asked for its camera's port, not for a stream. */
  isPort: boolean;
  link: Link;
}

export abstract class Module {
  abstract readonly info: InfoTable;
  abstract readonly port: Port;
  protected readonly link: Link;
  #children: Module[] = [];
  #closed: Promise<void> | undefined;

  constructor(link: Link) {
    this.link = link;
  }

  get isClosed(): boolean {
    return this.#closed !== undefined;
  }

  /** The ids of what this module can open, as of the last update. */
  get childIds(): string[] {
    return [];
  }

  childId(index: number): string {
    const ids = this.childIds;
    if (index < ids.length) return ids[index];
    throw new GenTLError(
      "invalidIndex",
      `There is no entry ${index}: the list has ${ids.length}. Update the list and count it first.`,
    );
  }

  /** Says whether the list has changed. */
  updateList(_timeout: number): boolean | Promise<boolean> {
    return false;
  }

  childInfo(_id: string): InfoTable | Promise<InfoTable> {
    return {};
  }

  async open(request: OpenRequest): Promise<Module> {
    const child = await this.createChild(request);
    if (this.isClosed) {
      await child.close();
      throw new GenTLError("invalidHandle", "The parent module was closed meanwhile.");
    }
    this.#children = [...this.#children.filter(({ isClosed }) => !isClosed), child];
    return child;
  }

  async read(address: number, length: number): Promise<Uint8Array> {
    return readDescription(this.port, address, length) ?? await this.port.read(address, length);
  }

  /** Gives the size of the largest data that an event of this type can have. */
  registerEvent(type: number): number | Promise<number> {
    if (type === EventType.error) return LARGEST_EVENT;
    throw new GenTLError("notImplemented", `This module has no events of type ${type}.`);
  }

  close(): Promise<void> {
    return this.#closed ??= Promise.all(this.#children.map((child) => child.close()))
      .then(() => this.release());
  }

  protected createChild(_request: OpenRequest): Module | Promise<Module> {
    throw new GenTLError("notImplemented", "This module has none below it.");
  }

  /** Runs once, after the modules below have closed. It must not fail. */
  protected release(): void | Promise<void> {}

  protected raiseEvent(type: number, payload: Uint8Array): void {
    this.link.library.send({ operation: "event", handle: this.link.handle, code: type, payload });
  }

  /** Raises an error event. From then on, waits under this module fail with the error's text. */
  protected reportFault(error: GenTLError): void {
    this.raiseEvent(EventType.error, encodeErrorEvent(error));
    const payload = new TextEncoder().encode(error.message);
    this.link.library.send({ operation: "fault", handle: this.link.handle, payload });
  }

  protected clearFault(): void {
    this.link.library.send({ operation: "fault", handle: this.link.handle });
  }
}
