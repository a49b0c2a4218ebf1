// transport/genicam interprets a camera's GenICam description: an XML file whose nodes say how each
// feature, such as Width, maps to registers. It runs on the caller's thread and reaches the camera
// only through a RegisterPort. NodeMap, in this file, is the way in.
//
// description.ts fetches the file and xml.ts parses it. Each get or set is then one Call (call.ts),
// which follows the nodes down to the registers through read.ts and write.ts.

import { GigeError } from "../common/errors.ts";
import { quoted } from "../common/text.ts";
import { explainState, readState } from "./access.ts";
import { Call, type CallOptions, type Graph } from "./call.ts";
import { Catalog } from "./catalog.ts";
import { isCommandDone, sendCommand, waitForCommand } from "./commands.ts";
import { holdsValue } from "./comparison.ts";
import { type Dependencies, findDependencies, type Restriction } from "./dependencies.ts";
import { availableEntryNames } from "./enumerations.ts";
import { findEventNames } from "./event_names.ts";
import {
  type FeatureEntry,
  type FeatureInfo,
  type Features,
  type FeatureType,
  type FeatureValue,
  isFeatureFault,
  type SetOptions,
  skipFault,
} from "./features.ts";
import { typeOf } from "./kinds.ts";
import { toCallerNumber } from "./numbers.ts";
import type { RegisterPort } from "./port.ts";
import { readNumber, readRange } from "./read.ts";
import { ScratchPort } from "./scratch_port.ts";
import { suggest } from "../common/suggest.ts";
import { UndoLog } from "./undo_log.ts";
import { readValue, writeValue } from "./values.ts";
import { checkReportedError } from "./write.ts";
import { type Description, type Node, parseDescription } from "./xml.ts";

export type { FeatureEntry, FeatureInfo, Features, FeatureValue };

async function requireAccess(call: Call, node: Node, right: "R" | "W"): Promise<void> {
  const state = await readState(call, node);
  if (!state.access.includes(right)) throw new GigeError("feature-refused", explainState(state));
}

/** A camera's features, as its description defines them. */
export class NodeMap implements Features {
  readonly #graph: Graph;
  readonly #catalog: Catalog;
  #eventNames?: Map<number, string>;
  #queue: Promise<unknown> = Promise.resolve();

  private constructor(graph: Graph, catalog = new Catalog(graph.nodes)) {
    this.#graph = graph;
    this.#catalog = catalog;
  }

  /** Without `connect`, the map can list features but cannot reach their registers. */
  static parse(
    xml: string,
    connect?: (header: Omit<Description, "nodes">) => RegisterPort,
  ): NodeMap {
    const { nodes, ...header } = parseDescription(xml);
    return new NodeMap({ nodes, variables: new Map(), device: connect?.(header) });
  }

  /** True for any node with a value, listed or not, and whether or not this model implements it. */
  has(name: string): boolean {
    return this.typeOf(name) !== undefined;
  }

  list(): FeatureEntry[] {
    return Array.from(this.#catalog.features.values(), (entry) => ({ ...entry }));
  }

  get(name: string): Promise<FeatureValue> {
    return this.#run("read", name, async (call, node) => {
      if (node.tag === "Command" && (await readState(call, node)).access === "WO") return true;
      await requireAccess(call, node, "R");
      return await readValue(call, node);
    });
  }

  async set(name: string, value: FeatureValue, options: SetOptions = {}): Promise<void> {
    options.signal?.throwIfAborted();
    await this.#write(name, value);
    const node = this.#graph.nodes.get(name)!;
    if (node.tag !== "Command") return;
    await waitForCommand(node, () => this.#run("wait for", name, isCommandDone), options);
    await this.#run("execute", name, checkReportedError);
  }

  /** Reads a feature and tells whether it holds `wanted`, allowing for the nearest valid step. */
  compare(name: string, wanted: FeatureValue): Promise<{ actual: FeatureValue; holds: boolean }> {
    return this.#run("read", name, async (call, node) => {
      await requireAccess(call, node, "R");
      const actual = await readValue(call, node);
      return { actual, holds: await holdsValue(call, node, actual, wanted) };
    });
  }

  /**
   * Runs `work` with a selector set to `value`. Afterwards, also after a failure, every register
   * that this changed has its old bytes again.
   */
  async withSelector<T>(name: string, value: FeatureValue, work: () => Promise<T>): Promise<T> {
    const original = await this.get(name);
    if (original === value) return await work();
    const undoLog = new UndoLog(this.#graph.variables);
    try {
      await this.#write(name, value, { undoLog });
      return await work();
    } finally {
      if (undoLog.hasWriteOnlyRegister) await this.#write(name, original).catch(skipFault);
      await this.#run("restore", name, () => undoLog.restore(this.#graph.device)).catch((error) => {
        if (!isFeatureFault(error)) throw error;
        // Not a feature's own error code, so that a save or a load stops instead of going on.
        throw new GigeError("system", `${error.message} Set it back to ${original}.`, error);
      });
    }
  }

  /**
   * Sends the writes of a `set` to `device` instead of the camera, without checking access or
   * locks. Host variables are left as they are.
   */
  async rehearse(name: string, value: FeatureValue, device: RegisterPort): Promise<void> {
    if (!this.has(name)) throw this.#unknownFeatureError(name);
    const call = new Call({ ...this.#graph, variables: new Map(this.#graph.variables), device });
    await writeValue(call, call.node(name), value);
  }

  /** A copy on which features can be set without any change to this map or to the camera. */
  scratchCopy(): NodeMap {
    const { nodes, variables, device } = this.#graph;
    const graph = {
      nodes,
      variables: new Map(variables),
      device: device && new ScratchPort(device),
    };
    return new NodeMap({ ...this.#graph, ...graph }, this.#catalog);
  }

  /** The settings that this feature's lock, availability or limits depend on. */
  dependencies(name: string, restriction: Restriction): Dependencies {
    const settings = this.list().filter(({ type }) => type !== "Command").map(({ name }) => name);
    return findDependencies(this.#graph.nodes, settings, name, restriction);
  }

  /** The selectors that choose an instance of this feature, and theirs in turn, outermost first. */
  selectorChainOf(name: string): string[] {
    return this.#catalog.selectorChainOf(name);
  }

  /** Whether the feature's value is kept on the host, so that setting it leaves the camera alone. */
  isKeptOnHost(name: string): boolean {
    return this.#catalog.isKeptOnHost(name);
  }

  /** The vendor's words on a feature, in one line. The camera is not asked. */
  descriptionOf(name: string): string | undefined {
    const node = this.#graph.nodes.get(name);
    return (node?.field("Description") || node?.field("ToolTip"))?.replace(/\s+/g, " ");
  }

  /** Undefined for a name that is no feature. */
  typeOf(name: string): FeatureType | undefined {
    const node = this.#graph.nodes.get(name);
    return node && typeOf(node);
  }

  /** Resolves once the camera has taken the command; `get` tells whether it has finished. */
  execute(name: string): Promise<void> {
    return this.#run("execute", name, async (call, node) => {
      if (node.tag !== "Command") {
        throw new GigeError("feature-refused", "it is not a command. Set it to a value instead.");
      }
      await requireAccess(call, node, "W");
      await sendCommand(call, node);
      await checkReportedError(call, node);
    });
  }

  describe(name: string): Promise<FeatureInfo> {
    return this.#run("describe", name, async (call, node) => {
      const { access, lockedBy } = await readState(call, node);
      const info: FeatureInfo = {
        ...this.#catalog.features.get(name) ?? { name, type: typeOf(node)! },
        access,
        locked: lockedBy !== undefined,
        selectors: this.#catalog.selectorsOf(name),
        streamable: node.field("Streamable") === "Yes",
      };
      const description = this.descriptionOf(name);
      const unit = node.field("Unit") ||
        this.#graph.nodes.get(node.field("pValue") ?? "")?.field("Unit");
      if (description) info.description = description;
      if (unit) info.unit = unit;
      if (access === "NA" || access === "NI") return info;
      if (info.type === "Enumeration") info.entries = await availableEntryNames(call, node);
      if (info.type === "Integer" || info.type === "Float") {
        const range = await readRange(call, node).catch(skipFault);
        for (const key of ["min", "max", "inc"] as const) {
          if (range?.[key] !== undefined) info[key] = toCallerNumber(range[key]);
        }
      }
      return info;
    });
  }

  /** The features that these chunks carry. Those that cannot be evaluated are left out. */
  async chunkValues(
    chunks: { id: number; data: Uint8Array }[],
  ): Promise<Record<string, FeatureValue>> {
    const portData = new Map<Node, Uint8Array>();
    for (const { id, data } of chunks) {
      for (const port of this.#catalog.portsWithId("ChunkID", id)) portData.set(port, data);
    }
    for (const port of this.#catalog.portsWithIdPointer) {
      const idNode = this.#graph.nodes.get(port.field("pChunkID")!);
      const id = idNode && await readNumber(new Call(this.#graph), idNode).catch(skipFault);
      // A signed register gives an id from 0x80000000 up as a negative number.
      const chunk = chunks.findLast((chunk) => id !== undefined && chunk.id === Number(id) >>> 0);
      if (chunk) portData.set(port, chunk.data);
    }
    return await this.#readPortFeatures(portData);
  }

  /** The features that an event carries. `item` starts at the event item's first byte. */
  eventValues(id: number, item: Uint8Array): Promise<Record<string, FeatureValue>> {
    const ports = this.#catalog.portsWithId("EventID", id);
    return this.#readPortFeatures(new Map(ports.map((port) => [port, item])));
  }

  eventName(id: number): string | undefined {
    return (this.#eventNames ??= findEventNames(this.#graph.nodes, this.#catalog)).get(id);
  }

  /** Availability is not checked: the data has arrived, and checking would cost register reads. */
  async #readPortFeatures(portData: Map<Node, Uint8Array>): Promise<Record<string, FeatureValue>> {
    const call = new Call(this.#graph, { portData });
    const values: [string, FeatureValue][] = [];
    for (
      const node of new Set([...portData.keys()].flatMap((port) => this.#catalog.featuresIn(port)))
    ) {
      // The frame already holds the image; a copy of it would only cost time.
      if (node.name === "ChunkImage") continue;
      const value = await readValue(call, node).catch(skipFault);
      if (value !== undefined) values.push([node.name, value]);
    }
    return Object.fromEntries(values);
  }

  #write(name: string, value: FeatureValue, options?: CallOptions): Promise<void> {
    return this.#run("set", name, async (call, node) => {
      await requireAccess(call, node, "W");
      await writeValue(call, node, value);
    }, options);
  }

  #unknownFeatureError(name: string): GigeError {
    const similar = suggest(name, [...this.#catalog.features.keys()]);
    const next = similar.length > 0
      ? `Did you mean ${similar.join(" or ")}?`
      : "List its features with gigerx features.";
    return new GigeError("unknown-feature", `The camera has no feature ${quoted(name)}. ${next}`);
  }

  /** Calls run one at a time and in order, so that none splits another's read-modify-write. */
  #run<T>(
    verb: string,
    name: string,
    work: (call: Call, node: Node) => Promise<T>,
    options?: CallOptions,
  ): Promise<T> {
    if (!this.has(name)) return Promise.reject(this.#unknownFeatureError(name));
    const result = this.#queue.then(() =>
      work(new Call(this.#graph, options), this.#graph.nodes.get(name)!)
    )
      .catch((error) => {
        if (!isFeatureFault(error)) throw error;
        // Names and values from the XML may hold line breaks.
        const message = `Cannot ${verb} ${name}: ${error.message}`.replace(/\s+/g, " ");
        throw new GigeError(error.code, message, error);
      });
    this.#queue = result.catch(() => {});
    return result;
  }
}
