import { GigeError } from "../common/errors.ts";
import { quoted } from "../common/text.ts";
import { explainState, readState } from "./access.ts";
import { Call, type Graph } from "./call.ts";
import { Catalog } from "./catalog.ts";
import {
  type FeatureEntry,
  type FeatureInfo,
  type Features,
  type FeatureValue,
  isFeatureFault,
  skipFault,
} from "./features.ts";
import { portId, typeOf } from "./kinds.ts";
import { narrow } from "./numbers.ts";
import type { RegisterPort } from "./port.ts";
import { readRange } from "./read.ts";
import { suggest } from "../common/suggest.ts";
import { availableEntries, executeCommand, readValue, writeValue } from "./values.ts";
import { type Node, parseDescription } from "./xml.ts";

export type { FeatureEntry, FeatureInfo, Features, FeatureValue };

async function demand(call: Call, node: Node, right: "R" | "W"): Promise<void> {
  const state = await readState(call, node);
  if (!state.access.includes(right)) throw new GigeError("feature-refused", explainState(state));
}

/** A camera's features, as its description defines them. */
export class NodeMap implements Features {
  readonly #graph: Graph;
  readonly #catalog: Catalog;
  #queue: Promise<unknown> = Promise.resolve();

  private constructor(graph: Graph) {
    this.#graph = graph;
    this.#catalog = new Catalog(graph.nodes);
  }

  /** Without `connect`, the map can list features but cannot reach their registers. */
  static parse(xml: string, connect?: (schema: { legacy: boolean }) => RegisterPort): NodeMap {
    const { nodes, legacy } = parseDescription(xml);
    return new NodeMap({ nodes, variables: new Map(), device: connect?.({ legacy }) });
  }

  /** True for any node with a value, listed or not, and whether or not this model implements it. */
  has(name: string): boolean {
    const node = this.#graph.nodes.get(name);
    return node !== undefined && typeOf(node) !== undefined;
  }

  list(): FeatureEntry[] {
    return Array.from(this.#catalog.features.values(), (entry) => ({ ...entry }));
  }

  get(name: string): Promise<FeatureValue> {
    return this.#run("read", name, async (call, node) => {
      if (node.tag === "Command" && (await readState(call, node)).access === "WO") return true;
      await demand(call, node, "R");
      return await readValue(call, node);
    });
  }

  set(name: string, value: FeatureValue): Promise<void> {
    return this.#run("set", name, async (call, node) => {
      await demand(call, node, "W");
      await writeValue(call, node, value);
    });
  }

  /** Resolves once the camera has taken the command; `get` tells whether it has finished. */
  execute(name: string): Promise<void> {
    return this.#run("execute", name, async (call, node) => {
      if (node.tag !== "Command") {
        throw new GigeError("feature-refused", "it is not a command. Set it to a value instead.");
      }
      await demand(call, node, "W");
      await executeCommand(call, node);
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
      const description = node.field("Description") || node.field("ToolTip");
      const unit = node.field("Unit") ||
        this.#graph.nodes.get(node.field("pValue") ?? "")?.field("Unit");
      if (description) info.description = description.replace(/\s+/g, " ");
      if (unit) info.unit = unit;
      if (access === "NA" || access === "NI") return info;
      if (info.type === "Enumeration") info.entries = await availableEntries(call, node);
      if (info.type === "Integer" || info.type === "Float") {
        const range = await readRange(call, node).catch(skipFault);
        for (const key of ["min", "max", "inc"] as const) {
          if (range?.[key] !== undefined) info[key] = narrow(range[key]);
        }
      }
      return info;
    });
  }

  /** The features that these chunks carry. Those that cannot be evaluated are left out. */
  chunkValues(chunks: { id: number; data: Uint8Array }[]): Promise<Record<string, FeatureValue>> {
    return this.#carriedValues("ChunkID", new Map(chunks.map(({ id, data }) => [id, data])));
  }

  /** The features that an event carries. `item` starts at the event item's first byte. */
  eventValues(id: number, item: Uint8Array): Promise<Record<string, FeatureValue>> {
    return this.#carriedValues("EventID", new Map([[id, item]]));
  }

  eventName(id: number): string | undefined {
    return this.#catalog.eventName(id);
  }

  /** Asks nothing about availability: the data is here, and asking would cost register reads. */
  async #carriedValues(
    tag: "ChunkID" | "EventID",
    data: Map<number, Uint8Array>,
  ): Promise<Record<string, FeatureValue>> {
    const call = new Call(this.#graph, (port) => data.get(portId(port, tag) ?? NaN));
    const values: [string, FeatureValue][] = [];
    for (
      const node of new Set([...data.keys()].flatMap((id) => this.#catalog.carriedBy(tag, id)))
    ) {
      // The frame already holds the image; a copy of it would only cost time.
      if (node.name === "ChunkImage") continue;
      const value = await readValue(call, node).catch(skipFault);
      if (value !== undefined) values.push([node.name, value]);
    }
    return Object.fromEntries(values);
  }

  #unknown(name: string): GigeError {
    const near = suggest(name, [...this.#catalog.features.keys()]);
    const next = near.length > 0
      ? `Did you mean ${near.join(" or ")}?`
      : "List its features with gigerx features.";
    return new GigeError("unknown-feature", `The camera has no feature ${quoted(name)}. ${next}`);
  }

  /** Calls run one at a time and in order, so that none splits another's read-modify-write. */
  #run<T>(verb: string, name: string, work: (call: Call, node: Node) => Promise<T>): Promise<T> {
    if (!this.has(name)) return Promise.reject(this.#unknown(name));
    const result = this.#queue.then(() => work(new Call(this.#graph), this.#graph.nodes.get(name)!))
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
