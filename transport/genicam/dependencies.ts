// Which features a feature's lock, availability and limits depend on, by the description alone.

import type { Node } from "./xml.ts";

/** What can keep a value from being set. */
export type Restriction = "lock" | "availability" | "limits";

export interface Dependencies {
  /** Features from whose values the description computes the restriction. */
  computedFrom: string[];
  /** Features after whose change, the description says, the camera reports it differently. */
  invalidatedBy: string[];
}

const RESTRICTION_POINTERS: Record<Restriction, string[]> = {
  lock: ["pIsLocked"],
  availability: ["pIsAvailable"],
  limits: ["pMin", "pMax", "pInc"],
};

/** The fields through which a write travels down to a register. */
const WRITE_POINTERS = ["pValue", "pValueCopy", "pValueIndexed", "pValueDefault"];
const READ_POINTERS = [...WRITE_POINTERS, "pVariable", "pIndex", "pAddress"];

type Nodes = ReadonlyMap<string, Node>;

function pointedTo(nodes: Nodes, from: Iterable<Node>, tags: string[]): Node[] {
  return [...from].flatMap((node) => tags.flatMap((tag) => node.fields(tag)))
    .flatMap(({ text }) => nodes.get(text) ?? []);
}

/** `start`, and every node that these fields lead to from there. */
function reachable(nodes: Nodes, start: Node[], tags: string[]): Set<Node> {
  const reached = new Set(start);
  for (const node of reached) pointedTo(nodes, [node], tags).forEach((next) => reached.add(next));
  return reached;
}

/** Those of `features` that are stored in one of these nodes, or in a register at its address. */
function storedIn(nodes: Nodes, features: string[], places: Iterable<Node>): string[] {
  const keysOf = (node: Node): (string | number)[] =>
    node.field("Address") === undefined ? [node.name] : [node.name, Number(node.field("Address"))];
  const keys = new Set([...places].flatMap(keysOf));
  return features.filter((name) =>
    [...reachable(nodes, [nodes.get(name)!], WRITE_POINTERS)].flatMap(keysOf)
      .some((key) => keys.has(key))
  );
}

/** An enumeration's availability includes that of its entries. */
export function findDependencies(
  nodes: Nodes,
  features: string[],
  name: string,
  restriction: Restriction,
): Dependencies {
  const chain = [...reachable(nodes, [nodes.get(name)!], WRITE_POINTERS)];
  const restricted = [...chain, ...chain.flatMap((node) => node.fields("EnumEntry"))];
  const conditions = pointedTo(nodes, restricted, RESTRICTION_POINTERS[restriction]);
  const inputs = reachable(nodes, conditions, READ_POINTERS);
  const others = features.filter((other) => other !== name);
  const invalidators = reachable(nodes, pointedTo(nodes, inputs, ["pInvalidator"]), WRITE_POINTERS);
  return {
    computedFrom: storedIn(nodes, others, inputs),
    invalidatedBy: storedIn(nodes, others, invalidators),
  };
}
