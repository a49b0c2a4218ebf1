// The entries of an enumeration: which one is current, and which can be chosen.

import { GigeError } from "../common/errors.ts";
import { readState } from "./access.ts";
import type { Call } from "./call.ts";
import { skipFault } from "./features.ts";
import { entriesWithValue, entryName } from "./kinds.ts";
import { readStoredNumber } from "./read.ts";
import type { Node } from "./xml.ts";

async function isEntryAvailable(call: Call, entry: Node): Promise<boolean> {
  return (await readState(call, entry).catch(skipFault))?.access === "RO";
}

export async function availableEntries(call: Call, node: Node): Promise<Node[]> {
  const entries = [];
  for (const entry of node.fields("EnumEntry")) {
    if (await isEntryAvailable(call, entry)) entries.push(entry);
  }
  return entries;
}

export async function availableEntryNames(call: Call, node: Node): Promise<string[]> {
  return (await availableEntries(call, node)).map((entry) => entryName(node, entry));
}

export async function readCurrentEntry(call: Call, node: Node): Promise<Node> {
  const value = await readStoredNumber(call, node);
  const entries = entriesWithValue(node, value);
  // Entries for different models can share a number.
  for (const entry of entries.length > 1 ? entries : []) {
    if (await isEntryAvailable(call, entry)) return entry;
  }
  if (entries.length > 0) return entries[0];
  throw new GigeError(
    "feature-refused",
    `it holds ${value}, which is none of its entries. Set it to one of them.`,
  );
}
