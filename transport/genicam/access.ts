// Whether a node exists, is available and may be written, as things stand now.

import { type Call, NoPortDataError } from "./call.ts";
import { type Access, skipFault } from "./features.ts";
import { isFormula, isRegister } from "./kinds.ts";
import { isPointer, portOf, readNumber, valueField } from "./read.ts";
import type { Node } from "./xml.ts";

export interface State {
  access: Access;
  /** The pIsAvailable node that is 0, when the feature is not available. */
  withheldBy?: string;
  /** The node that keeps it from being written. */
  lockedBy?: string;
  /** Its value is in a chunk or an event, which is not at hand. */
  detached?: boolean;
}

/** The name of the first node under `tag`, such as pIsLocked, whose value is `wanted`. */
async function findCondition(
  call: Call,
  node: Node,
  tag: string,
  wanted: boolean,
): Promise<string | undefined> {
  for (const { text } of node.fields(tag)) {
    if ((await readNumber(call, call.node(text)) != 0) === wanted) return text;
  }
}

/** What is left of `access` when the XML also imposes `mode`. */
function restrictAccess(access: Access, mode: string | undefined): Access {
  if (access === "NI" || access === mode || (mode !== "RO" && mode !== "WO" && mode !== "NA")) {
    return access;
  }
  return access === "RW" ? mode : "NA";
}

/** The state of the port, register or node that this node takes its value from. */
export async function readValueSourceState(call: Call, node: Node): Promise<State> {
  if (node.tag === "EnumEntry") return { access: "RO" };
  if (isFormula(node)) {
    // Evaluating the formula shows whether it needs a chunk. Other errors belong to reading it.
    const error = await readNumber(call, node).then(() => undefined, (error) => error);
    if (error instanceof NoPortDataError) return { access: "NA", detached: true };
    if (error) skipFault(error);
    return { access: "RO" };
  }
  if (node.tag === "Port") {
    return call.canRead(node) ? { access: "RW" } : { access: "NA", detached: true };
  }
  if (isRegister(node)) {
    const port = await readState(call, portOf(call, node));
    return { ...port, access: restrictAccess(port.access, node.field("AccessMode") ?? "RO") };
  }
  const field = await valueField(call, node);
  return isPointer(field) ? await readState(call, call.node(field.text)) : { access: "RW" };
}

/** NI or NA for an enumeration with no entry that is implemented, or none that is available. */
async function readEntriesAccess(call: Call, node: Node): Promise<"NI" | "NA" | undefined> {
  let access: "NI" | "NA" | undefined;
  for (const entry of node.fields("EnumEntry")) {
    const state = await readState(call, entry).catch(skipFault);
    if (state?.access !== "NI" && state?.access !== "NA") return undefined;
    if (access !== "NA") access = state.access;
  }
  return access;
}

async function evaluateState(call: Call, node: Node): Promise<State> {
  if (await findCondition(call, node, "pIsImplemented", false)) return { access: "NI" };
  const withheldBy = await findCondition(call, node, "pIsAvailable", false);
  if (withheldBy) {
    const entries = await readEntriesAccess(call, node).catch(skipFault);
    return entries === "NI" ? { access: "NI" } : { access: "NA", withheldBy };
  }
  const source = await readValueSourceState(call, node);
  const entries = source.access === "NI" ? undefined : await readEntriesAccess(call, node);
  if (entries === "NI") return { access: "NI" };
  if (entries === "NA") return { ...source, access: "NA" };
  const access = restrictAccess(source.access, node.field("ImposedAccessMode"));
  const lockedBy = access.includes("W") && await findCondition(call, node, "pIsLocked", true);
  return lockedBy ? { access: restrictAccess(access, "RO"), lockedBy } : { ...source, access };
}

export function readState(call: Call, node: Node): Promise<State> {
  return call.visitOnce("access", node, () =>
    evaluateState(call, node).catch((error): State => {
      // A condition can itself lie in a chunk, as that of Basler's ChunkExposureTime does.
      if (error instanceof NoPortDataError) return { access: "NA", detached: true };
      throw error;
    }));
}

/** Why a feature in this state cannot be read or written. */
export function explainState({ access, lockedBy, withheldBy, detached }: State): string {
  if (access === "NI") return "this camera model does not implement it.";
  if (detached) return "its value comes with a frame's chunks or with an event. Read it there.";
  if (lockedBy) return `it is locked (by ${lockedBy}).`;
  if (access === "NA") {
    return `it is not available now${withheldBy ? ` (${withheldBy} is 0)` : ""}.`;
  }
  return access === "RO" ? "it is read-only." : "it is write-only.";
}
