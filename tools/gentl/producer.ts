// Carries out the library's requests, each on the module that its handle names.

import { addressOf, pinned } from "../../transport/sockets/native/c_memory.ts";
import { type Library, type Message, type OutgoingMessage, PROTOCOL_VERSION } from "./channel.ts";
import { eventDataInfo } from "./modules/events.ts";
import type { Module } from "./modules/module.ts";
import { portInfo, urlInfo, urlOf } from "./modules/port.ts";
import { systemInfo, SystemModule } from "./modules/system.ts";
import { answerInfo, GenTLError, Info, type InfoValue } from "./standard.ts";
import { StreamModule } from "./stream/stream_module.ts";

type Reply = Omit<OutgoingMessage, "operation">;

/** The library's number for a camera's port, among the kinds of handle. */
const CAMERA_PORT_KIND = 8n;

const decoder = new TextDecoder();

function asReply(value: InfoValue | void): Reply {
  return value ? { first: BigInt(value.type), payload: value.bytes } : {};
}

export class Producer {
  readonly #library: Library;
  readonly #modules = new Map<bigint, Module>();
  /** The library tries to read these bytes from our memory. */
  readonly #sample = crypto.getRandomValues(pinned(8));
  #libraryPath = "";
  #system: SystemModule | undefined;

  constructor(library: Library) {
    this.#library = library;
  }

  async handle(request: Message): Promise<Reply> {
    const { operation, handle, code, first, payload } = request;
    if (operation === "hello") return this.#greet(request);
    if (operation === "quit") return asReply(await this.close());
    if (operation === "open") return asReply(await this.#open(request));
    if (operation === "eventDataInfo") {
      return asReply(await answerInfo(eventDataInfo(Number(first), payload), code));
    }
    if (operation === "info" && handle === 0n) {
      return asReply(await answerInfo(systemInfo(this.#libraryPath), code));
    }
    return asReply(await this.#askModule(this.#find(handle), request));
  }

  async close(): Promise<void> {
    await this.#system?.close();
  }

  #greet({ code, payload }: Message): Reply {
    this.#libraryPath = decoder.decode(payload);
    if (code !== PROTOCOL_VERSION) {
      throw new GenTLError(
        "error",
        `${this.#libraryPath} belongs to another version of gigerx. Run "gigerx gentl" again.`,
      );
    }
    return { first: BigInt(Deno.pid), second: addressOf(this.#sample), payload: this.#sample };
  }

  #find(handle: bigint): Module {
    const module = this.#modules.get(handle);
    if (module && !module.isClosed) return module;
    throw new GenTLError("invalidHandle", "This module is closed. Open it again.");
  }

  async #open({ handle, code, first, second, payload }: Message): Promise<InfoValue | void> {
    const link = { handle: first, library: this.#library };
    let module: Module;
    if (handle !== 0n) {
      const request = { id: decoder.decode(payload), access: code, link };
      module = await this.#find(handle).open({ ...request, isPort: second === CAMERA_PORT_KIND });
    } else if (this.#system && !this.#system.isClosed) {
      throw new GenTLError("resourceInUse", "The system is open already. Call TLOpen only once.");
    } else {
      module = this.#system = new SystemModule(link, this.#libraryPath);
    }
    for (const [old, { isClosed }] of this.#modules) if (isClosed) this.#modules.delete(old);
    this.#modules.set(first, module);
    if (module instanceof StreamModule) return Info.bytes(module.emptyBufferFacts);
  }

  async #askModule(module: Module, request: Message): Promise<InfoValue | void> {
    const { code, first, second, payload } = request;
    if (module instanceof StreamModule) module.buffers = request.buffers;
    switch (request.operation) {
      case "close":
        return await module.close();
      case "info":
        return await answerInfo(module.info, code);
      case "updateList":
        return Info.bool(await module.updateList(Number(first)));
      case "childCount":
        return Info.uint32(module.childIds.length);
      case "childId":
        return Info.string(module.childId(Number(first)));
      case "childInfo":
        return await answerInfo(await module.childInfo(decoder.decode(payload)), code);
      case "portInfo":
        return await answerInfo(portInfo(module.port), code);
      case "urlInfo":
        return await answerInfo(urlInfo(module.port, Number(first)), code);
      case "urlList":
        return Info.string(`${urlOf(module.port)}\0`);
      case "read":
        return Info.bytes(await module.read(Number(first), Number(second)));
      case "write":
        return await module.port.write(Number(first), payload);
      case "registerEvent":
        return Info.size(await module.registerEvent(code));
      default:
        return await this.#askStream(module as StreamModule, request);
    }
  }

  async #askStream(stream: StreamModule, request: Message): Promise<InfoValue | void> {
    const { operation, code, first, second, payload } = request;
    switch (operation) {
      case "start":
        return Info.bytes(
          await stream.start({
            flags: code,
            frames: Number(first),
            smallestBuffer: Number(second),
            libraryReadsOurMemory: payload[0] === 1,
          }),
        );
      case "stop":
        return await stream.stop(code);
      case "bufferQueued":
        return stream.handleBufferQueued();
      case "flush":
        return await stream.handleFlush();
      default:
        throw new GenTLError("notImplemented", `The producer has no operation ${operation}.`);
    }
  }
}
