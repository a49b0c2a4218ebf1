// What can be looked up without a camera: the features meant for users, their selectors, and
// which of them live in a chunk or an event.

import type { FeatureEntry } from "./features.ts";
import { portId, typeOf } from "./kinds.ts";
import { append, type Node } from "./xml.ts";

/** The fields through which one node's value depends on another's. */
const VALUE_POINTERS = ["pValue", "pValueIndexed", "pValueDefault", "pVariable", "pIndex", "pPort"];

type IdTag = "ChunkID" | "EventID";

export class Catalog {
  readonly features = new Map<string, FeatureEntry>();
  readonly #nodes: ReadonlyMap<string, Node>;
  readonly #selectors = new Map<string, string[]>();
  /** Ports by their kind and id. */
  readonly #ports = new Map<string, Node[]>();
  readonly #carried = new Map<string, Node[]>();
  #dependents?: Map<Node, Node[]>;

  constructor(nodes: ReadonlyMap<string, Node>) {
    this.#nodes = nodes;
    this.#addCategories();
    const uncategorised = this.features.size === 0;
    for (const node of nodes.values()) {
      const isPublic = node.tag === typeOf(node) &&
        (node.attributes.NameSpace === "Standard" || node.field("Streamable") === "Yes" ||
          node.name === "TLParamsLocked");
      if (uncategorised || isPublic) this.#add(node);
      for (const { text } of node.own("pSelected")) append(this.#selectors, text, node.name);
      for (const tag of ["ChunkID", "EventID"] as const) {
        const id = portId(node, tag);
        if (id !== undefined) append(this.#ports, tag + id, node);
      }
    }
  }

  #add(node: Node, category?: string): void {
    const { name } = node, type = typeOf(node);
    if (!type || this.features.has(name)) return;
    this.features.set(name, category ? { name, type, category } : { name, type });
  }

  /** Depth first from Root, and then any category that Root leaves out. */
  #addCategories(): void {
    const categories = [...this.#nodes.values()].filter((node) => node.tag === "Category");
    const stack: { name: string; category?: string }[] = categories.reverse();
    stack.push({ name: "Root" });
    const seen = new Set<Node>();
    for (let next; (next = stack.pop());) {
      const node = this.#nodes.get(next.name);
      if (!node || seen.has(node)) continue;
      seen.add(node);
      this.#add(node, next.category);
      for (const { text } of node.own("pFeature").toReversed()) {
        stack.push({ name: text, category: node.name });
      }
    }
  }

  selectorsOf(name: string): string[] {
    return [...new Set(this.#selectors.get(name))];
  }

  #findDependents(): Map<Node, Node[]> {
    const dependents = new Map<Node, Node[]>();
    const all = new Set(this.#nodes.values());
    for (const node of all) {
      if (node.base) {
        append(dependents, node.base, node);
        all.add(node.base);
      }
      for (const { text } of VALUE_POINTERS.flatMap((tag) => node.own(tag))) {
        const source = this.#nodes.get(text);
        if (source) append(dependents, source, node);
      }
    }
    return dependents;
  }

  /** The features whose values come from the chunk or event with this id. */
  carriedBy(tag: IdTag, id: number): Node[] {
    const ports = this.#ports.get(tag + id);
    if (!ports) return [];
    let carried = this.#carried.get(tag + id);
    if (!carried) {
      this.#dependents ??= this.#findDependents();
      const reached = new Set(ports);
      for (const node of reached) this.#dependents.get(node)?.forEach((up) => reached.add(up));
      carried = [...reached].filter((node) => this.features.has(node.name) && typeOf(node));
      this.#carried.set(tag + id, carried);
    }
    return carried;
  }

  /** The XML has no field for an event's name, so it is taken from the names around it. */
  eventName(id: number): string | undefined {
    for (const { name } of this.carriedBy("EventID", id)) {
      const match = /^(?:Event(.+)|(.+)Event)(?:Timestamp|FrameID)$/.exec(name);
      if (match) return match[1] ?? match[2];
    }
    return this.#ports.get("EventID" + id)?.[0].name.replace(/^(Port)?(Event)?|(Event)?Port$/g, "");
  }
}
