// The working state of one get, set or describe, and its only way to the camera's registers.

import { GigeError } from "../common/errors.ts";
import { quoted } from "../common/text.ts";
import { isDevicePort } from "./kinds.ts";
import { MAX_NODE_DEPTH, MAX_STEPS, MAX_TRANSFER_BYTES, MAX_TRANSFERS } from "./limits.ts";
import type { Numeric } from "./numbers.ts";
import type { RegisterPort } from "./port.ts";
import type { UndoLog } from "./undo_log.ts";
import { descriptionError, type Node } from "./xml.ts";

/** The nodes of one camera and their state, which last from one call to the next. */
export interface Graph {
  nodes: ReadonlyMap<string, Node>;
  /** Values kept on the host, not in the camera. The key is the XML field with the initial value. */
  variables: Map<Node, Numeric | string>;
  device?: RegisterPort;
}

/** A register's position. The address is a bigint because descriptions use all 64 bits. */
export interface RegisterLocation {
  port: Node;
  address: bigint;
  length: number;
}

export interface CallOptions {
  /** The received bytes of chunk and event ports. */
  portData?: ReadonlyMap<Node, Uint8Array>;
  /** Receives the old contents of everything that the call writes. */
  undoLog?: UndoLog;
}

/** A chunk or event value was read while that chunk or event was not at hand. */
export class NoPortDataError extends GigeError {
  constructor() {
    super(
      "feature-refused",
      "its value comes with a frame's chunks or with an event. Read it there.",
    );
  }
}

/** Reading this address of a chunk port gives the chunk's length (GenICam 2.8.16). */
const CHUNK_LENGTH_ADDRESS = 2n ** 63n - 16n;

/** What is being worked out for a node. One node can be in progress for several at once. */
type Aspect = "value" | "access" | "range" | "write" | "bytes";

/**
 * One get, set or describe. It caches results until its next write, so that a register which
 * several formulas use is read once. The cache ends with the call, so no value is ever stale.
 */
export class Call {
  readonly variables: Graph["variables"];
  readonly #graph: Graph;
  readonly #options: CallOptions;
  readonly #inProgress: { aspect: Aspect; node: Node }[] = [];
  readonly #results = new Map<Node, Map<Aspect, unknown>>();
  readonly #registerCache = new Map<string, Uint8Array>();
  /** Work done so far, to compare with the limits. A dry run shares it with its parent. */
  #used = { steps: 0, transfers: 0, bytes: 0 };
  /** Only in a dry run: the writes that were kept from the camera, oldest first. */
  #unsentWrites?: { address: number; bytes: Uint8Array }[];

  constructor(graph: Graph, options: CallOptions = {}) {
    this.#graph = graph;
    this.#options = options;
    this.variables = graph.variables;
  }

  get isDryRun(): boolean {
    return this.#unsentWrites !== undefined;
  }

  /** A call that reads the camera but changes nothing: only its own reads see its writes. */
  startDryRun(): Call {
    const dryRun = new Call({ ...this.#graph, variables: new Map(this.variables) });
    dryRun.#used = this.#used;
    dryRun.#unsentWrites = [];
    return dryRun;
  }

  node(name: string): Node {
    const node = this.#graph.nodes.get(name);
    if (!node) throw descriptionError(`refers to ${quoted(name)} but does not define it`);
    return node;
  }

  /** Throws once the call has done more work than any sound description needs. */
  countSteps(count = 1): void {
    this.#used.steps += count;
    if (this.#used.steps <= MAX_STEPS) return;
    throw descriptionError(`needs more than the limit of ${MAX_STEPS} steps`);
  }

  /** Runs `work` for a node. Every move from node to node passes here, so cycles are caught. */
  async visit<T>(aspect: Aspect, node: Node, work: () => Promise<T>): Promise<T> {
    this.countSteps();
    if (this.#inProgress.some((other) => other.node === node && other.aspect === aspect)) {
      throw descriptionError(`has a cycle through ${quoted(node.name)}`);
    }
    if (this.#inProgress.length >= MAX_NODE_DEPTH) {
      throw descriptionError(`chains more than the limit of ${MAX_NODE_DEPTH} nodes`);
    }
    this.#inProgress.push({ aspect, node });
    try {
      // Continue on a fresh stack: long formulas in a long chain would overflow this one.
      await undefined;
      return await work();
    } finally {
      this.#inProgress.pop();
    }
  }

  /** Like `visit`, but the result is cached until the next write. */
  async visitOnce<T>(aspect: Aspect, node: Node, work: () => Promise<T>): Promise<T> {
    const cached = this.#results.get(node)?.get(aspect);
    this.countSteps();
    if (cached !== undefined) return cached as T;
    const result = await this.visit(aspect, node, work);
    this.#results.set(node, (this.#results.get(node) ?? new Map()).set(aspect, result));
    return result;
  }

  setVariable(field: Node, value: Numeric | string): void {
    this.#options.undoLog?.noteVariable(field);
    this.variables.set(field, value);
    this.#results.clear();
  }

  /** False for a chunk or event port whose data this call was not given. */
  canRead(port: Node): boolean {
    return isDevicePort(port) || Boolean(this.#options.portData?.has(port));
  }

  /** The result is shared with the cache: copy it before changing it. */
  async read(location: RegisterLocation): Promise<Uint8Array> {
    if (!isDevicePort(location.port)) return this.#readPortData(location);
    const address = Number(location.address), { length } = location;
    const key = `${address}+${length}`;
    const bytes = this.#registerCache.get(key) ??
      this.#withUnsentWrites(address, await this.#countTransfer(length).read(address, length));
    this.#registerCache.set(key, bytes);
    return bytes;
  }

  /** `writeOnly` says that the register's old contents cannot be read for the undo log. */
  async write(location: RegisterLocation, bytes: Uint8Array, writeOnly: boolean): Promise<void> {
    if (!isDevicePort(location.port)) throw descriptionError("writes to a chunk or an event");
    const address = Number(location.address);
    this.#options.undoLog?.noteRegister(address, writeOnly ? undefined : await this.read(location));
    this.#results.clear();
    this.#registerCache.clear();
    const device = this.#countTransfer(bytes.length);
    if (this.#unsentWrites) this.#unsentWrites.push({ address, bytes });
    else await device.write(address, bytes);
  }

  #withUnsentWrites(address: number, stored: Uint8Array): Uint8Array {
    return (this.#unsentWrites ?? []).reduce(
      (bytes, write) => bytes.map((byte, at) => write.bytes[address + at - write.address] ?? byte),
      stored,
    );
  }

  #readPortData({ port, address, length }: RegisterLocation): Uint8Array {
    const data = this.#options.portData?.get(port);
    if (!data) throw new NoPortDataError();
    if (address === CHUNK_LENGTH_ADDRESS && length <= 8) {
      return new Uint8Array(BigUint64Array.of(BigInt(data.length)).buffer, 0, length);
    }
    // A negative address counts back from the end of the data.
    const start = Number(address) + (address < 0 ? data.length : 0);
    if (start < 0 || start + length > data.length) throw new NoPortDataError();
    return data.subarray(start, start + length);
  }

  /** Counts one transfer against the limits, and returns the port to make it on. */
  #countTransfer(length: number): RegisterPort {
    this.#used.bytes += length;
    if (++this.#used.transfers > MAX_TRANSFERS || this.#used.bytes > MAX_TRANSFER_BYTES) {
      throw descriptionError(
        `needs more than the limit of ${MAX_TRANSFERS} transfers or ${MAX_TRANSFER_BYTES} bytes`,
      );
    }
    if (this.#graph.device) return this.#graph.device;
    throw new GigeError("feature-refused", "it needs a camera. Open one, not only its XML.");
  }
}
