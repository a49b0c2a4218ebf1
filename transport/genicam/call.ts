import { GigeError } from "../common/errors.ts";
import { quoted } from "../common/text.ts";
import { isDevicePort } from "./kinds.ts";
import { MAX_NODE_DEPTH, MAX_STEPS, MAX_TRANSFER_BYTES, MAX_TRANSFERS } from "./limits.ts";
import type { Numeric } from "./numbers.ts";
import type { RegisterPort } from "./port.ts";
import { flaw, type Node } from "./xml.ts";

/** What lasts from one call to the next. */
export interface Graph {
  nodes: ReadonlyMap<string, Node>;
  /** Values that live on the host, by the field that gives their first value. */
  variables: Map<Node, Numeric | string>;
  device?: RegisterPort;
}

type Question = "value" | "access" | "range" | "write" | "bytes";

/**
 * One get, set or describe. It remembers answers until its next write, so that shared
 * subexpressions cost one register read, and forgets them at its end, so that none goes stale.
 */
export class Call {
  readonly variables: Graph["variables"];
  readonly #graph: Graph;
  readonly #attached?: (port: Node) => Uint8Array | undefined;
  readonly #waiting: { question: Question; node: Node }[] = [];
  readonly #answers = new Map<Node, Map<Question, unknown>>();
  readonly #reads = new Map<string, Uint8Array>();
  #steps = 0;
  #transfers = 0;
  #bytes = 0;

  /** `attached` gives the bytes behind a chunk or event port. */
  constructor(graph: Graph, attached?: (port: Node) => Uint8Array | undefined) {
    this.#graph = graph;
    this.#attached = attached;
    this.variables = graph.variables;
  }

  node(name: string): Node {
    const node = this.#graph.nodes.get(name);
    if (!node) throw flaw(`refers to ${quoted(name)} but does not define it`);
    return node;
  }

  step(count = 1): void {
    this.#steps += count;
    if (this.#steps > MAX_STEPS) throw flaw(`needs more than the limit of ${MAX_STEPS} steps`);
  }

  /** Every move from node to node passes here, which is what catches cycles. */
  async visit<T>(question: Question, node: Node, work: () => Promise<T>): Promise<T> {
    this.step();
    if (this.#waiting.some((other) => other.node === node && other.question === question)) {
      throw flaw(`has a cycle through ${quoted(node.name)}`);
    }
    if (this.#waiting.length >= MAX_NODE_DEPTH) {
      throw flaw(`chains more than the limit of ${MAX_NODE_DEPTH} nodes`);
    }
    this.#waiting.push({ question, node });
    try {
      // Continue on a fresh stack: long formulas in a long chain would overflow this one.
      await undefined;
      return await work();
    } finally {
      this.#waiting.pop();
    }
  }

  /** A visit whose answer is remembered. */
  async ask<T>(question: Question, node: Node, work: () => Promise<T>): Promise<T> {
    const known = this.#answers.get(node)?.get(question);
    this.step();
    if (known !== undefined) return known as T;
    const answer = await this.visit(question, node, work);
    this.#answers.set(node, (this.#answers.get(node) ?? new Map()).set(question, answer));
    return answer;
  }

  store(field: Node, value: Numeric | string): void {
    this.variables.set(field, value);
    this.#answers.clear();
  }

  reaches(port: Node): boolean {
    return isDevicePort(port) || this.#attached?.(port) !== undefined;
  }

  /** The result is shared: copy it before changing it. */
  async read(port: Node, address: number, length: number): Promise<Uint8Array> {
    if (!isDevicePort(port)) return this.#readAttached(port, address, length);
    const key = `${address}+${length}`;
    const bytes = this.#reads.get(key) ?? await this.#device(length).read(address, length);
    this.#reads.set(key, bytes);
    return bytes;
  }

  async write(port: Node, address: number, bytes: Uint8Array): Promise<void> {
    if (!isDevicePort(port)) throw flaw("writes to a chunk or an event");
    this.#answers.clear();
    this.#reads.clear();
    await this.#device(bytes.length).write(address, bytes);
  }

  #readAttached(port: Node, address: number, length: number): Uint8Array {
    const data = this.#attached?.(port);
    const start = address < 0 ? (data?.length ?? 0) + address : address;
    if (data && start >= 0 && start + length <= data.length) {
      return data.subarray(start, start + length);
    }
    throw new GigeError(
      "feature-refused",
      "its value comes with a frame's chunks or with an event. Read it there.",
    );
  }

  #device(length: number): RegisterPort {
    this.#bytes += length;
    if (++this.#transfers > MAX_TRANSFERS || this.#bytes > MAX_TRANSFER_BYTES) {
      throw flaw(
        `needs more than the limit of ${MAX_TRANSFERS} transfers or ${MAX_TRANSFER_BYTES} bytes`,
      );
    }
    if (this.#graph.device) return this.#graph.device;
    throw new GigeError("feature-refused", "it needs a camera. Open one, not only its XML.");
  }
}
