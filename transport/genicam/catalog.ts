// What can be looked up without a camera: the features meant for users, their selectors, and
// which of them live in a chunk or an event.

import { type FeatureEntry, isSelectorName } from "./features.ts";
import { followValuePointers, isRegister, portId, typeOf } from "./kinds.ts";
import { MAX_NODE_DEPTH } from "./limits.ts";
import { append, type Node } from "./xml.ts";

/** The fields through which one node's value depends on another's. */
const VALUE_POINTERS = ["pValue", "pValueIndexed", "pValueDefault", "pVariable", "pIndex", "pPort"];

/** The fields through which a node inherits the selectors of another. */
const SELECTOR_POINTERS = ["pValue", "pValueIndexed", "pValueDefault", "pVariable"];

type IdTag = "ChunkID" | "EventID";

export class Catalog {
  readonly features = new Map<string, FeatureEntry>();
  readonly #nodes: ReadonlyMap<string, Node>;
  /** Chunk ports that read their id from another node. */
  readonly portsWithIdPointer: Node[] = [];
  /** For each node, the nodes that name it in pSelected. */
  readonly #selectors = new Map<string, string[]>();
  /** Ports by their kind and id. */
  readonly #ports = new Map<string, Node[]>();
  readonly #featuresByPort = new Map<Node, Node[]>();
  readonly #inheritedSelectors = new Map<Node, string[]>();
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
      for (const { text } of node.ownFields("pSelected")) append(this.#selectors, text, node.name);
      if (node.field("pChunkID") !== undefined) this.portsWithIdPointer.push(node);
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
      for (const { text } of node.ownFields("pFeature").toReversed()) {
        stack.push({ name: text, category: node.name });
      }
    }
  }

  /** The features that the XML names as selecting this one, or a node that its value comes from. */
  selectorsOf(name: string): string[] {
    const node = this.#nodes.get(name);
    if (!node) return [];
    let selectors = this.#inheritedSelectors.get(node);
    if (!selectors) {
      const sources = new Set([node]);
      for (const source of sources) {
        if (sources.size > MAX_NODE_DEPTH) break;
        // The variables of a converter only scale its value: they do not hold it.
        const tags = source.field("pValue") ? ["pValue"] : SELECTOR_POINTERS;
        for (const { text } of tags.flatMap((tag) => source.fields(tag))) {
          const next = this.#nodes.get(text);
          if (next) sources.add(next);
        }
      }
      const names = [...sources].flatMap((source) => this.#selectors.get(source.name) ?? []);
      selectors = [...new Set(names)].filter((selector) => selector !== name);
      this.#inheritedSelectors.set(node, selectors);
    }
    return [...selectors];
  }

  /** Whether the feature's value is kept on the host, so that setting it leaves the camera alone. */
  isKeptOnHost(name: string): boolean {
    const node = this.#nodes.get(name);
    return node !== undefined &&
      followValuePointers(this.#nodes, node).every((link) =>
        !isRegister(link) && !link.field("pValueCopy") && !link.field("pIndex")
      );
  }

  /** Those of `selectorsOf` that only choose an instance, and theirs in turn, outermost first. */
  selectorChainOf(name: string): string[] {
    const seen = new Set([name]);
    const chain: string[] = [];
    const addSelectorsOf = (inner: string): void => {
      for (const selector of this.selectorsOf(inner)) {
        if (seen.has(selector) || seen.size > MAX_NODE_DEPTH) continue;
        if (!isSelectorName(selector) && !this.isKeptOnHost(selector)) continue;
        seen.add(selector);
        addSelectorsOf(selector);
        chain.push(selector);
      }
    };
    addSelectorsOf(name);
    return chain;
  }

  /** For each node, the nodes whose values depend on it directly. */
  #findDependents(): Map<Node, Node[]> {
    const dependents = new Map<Node, Node[]>();
    const all = new Set(this.#nodes.values());
    for (const node of all) {
      if (node.base) {
        append(dependents, node.base, node);
        all.add(node.base);
      }
      for (const { text } of VALUE_POINTERS.flatMap((tag) => node.ownFields(tag))) {
        const source = this.#nodes.get(text);
        if (source) append(dependents, source, node);
      }
    }
    return dependents;
  }

  portsWithId(tag: IdTag, id: number): readonly Node[] {
    return this.#ports.get(tag + id) ?? [];
  }

  /** The features whose values come from this chunk or event port. */
  featuresIn(port: Node): Node[] {
    let features = this.#featuresByPort.get(port);
    if (!features) {
      this.#dependents ??= this.#findDependents();
      const reached = new Set([port]);
      for (const node of reached) this.#dependents.get(node)?.forEach((user) => reached.add(user));
      features = [...reached].filter((node) => this.features.has(node.name) && typeOf(node));
      this.#featuresByPort.set(port, features);
    }
    return features;
  }
}
