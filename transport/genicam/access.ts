// Whether a node exists, is available and may be written, as things stand now.

import type { Call } from "./call.ts";
import type { Access } from "./features.ts";
import { isFormula, isRegister } from "./kinds.ts";
import { isPointer, portOf, readNumber, valueField } from "./read.ts";
import type { Node } from "./xml.ts";

export interface State {
  access: Access;
  /** The node that withholds the feature, when it is not available. */
  withheldBy?: string;
  /** The node that keeps it from being written. */
  lockedBy?: string;
  /** It lies in a chunk or an event. */
  detached?: boolean;
}

/** The first of a node's `tag` conditions whose truth is `wanted`. */
async function firstThat(
  call: Call,
  node: Node,
  tag: string,
  wanted: boolean,
): Promise<string | undefined> {
  for (const { text } of node.all(tag)) {
    if ((await readNumber(call, call.node(text)) != 0) === wanted) return text;
  }
}

function narrowed(access: Access, mode: string | undefined): Access {
  if (access === "NI" || access === mode || (mode !== "RO" && mode !== "WO" && mode !== "NA")) {
    return access;
  }
  return access === "RW" ? mode : "NA";
}

async function inheritedState(call: Call, node: Node): Promise<State> {
  if (node.tag === "EnumEntry" || isFormula(node)) return { access: "RO" };
  if (node.tag === "Port") {
    return call.reaches(node) ? { access: "RW" } : { access: "NA", detached: true };
  }
  if (isRegister(node)) {
    const port = await readState(call, portOf(call, node));
    return { ...port, access: narrowed(port.access, node.field("AccessMode") ?? "RO") };
  }
  const field = await valueField(call, node);
  return isPointer(field) ? await readState(call, call.node(field.text)) : { access: "RW" };
}

export function readState(call: Call, node: Node): Promise<State> {
  return call.ask("access", node, async (): Promise<State> => {
    if (await firstThat(call, node, "pIsImplemented", false)) return { access: "NI" };
    const withheldBy = await firstThat(call, node, "pIsAvailable", false);
    if (withheldBy) return { access: "NA", withheldBy };
    const inherited = await inheritedState(call, node);
    const access = narrowed(inherited.access, node.field("ImposedAccessMode"));
    const lockedBy = access.includes("W") && await firstThat(call, node, "pIsLocked", true);
    return lockedBy ? { access: narrowed(access, "RO"), lockedBy } : { ...inherited, access };
  });
}

/** Why a feature in this state cannot be read or written, and what to do. */
export function explainState({ access, lockedBy, withheldBy, detached }: State): string {
  if (access === "NI") return "this camera model does not implement it.";
  if (detached) return "its value comes with a frame's chunks or with an event. Read it there.";
  if (lockedBy) {
    return `it is locked (by ${lockedBy}). Acquisition or an automatic mode usually holds such a lock: change that first.`;
  }
  if (access === "NA") {
    return `it is not available now${
      withheldBy ? ` (${withheldBy} is 0)` : ""
    }. Check its selector and the mode that enables it.`;
  }
  return access === "RO" ? "it is read-only." : "it is write-only.";
}
