// The XML has no field for an event's name, so it is taken from the names of related nodes.

import type { Catalog } from "./catalog.ts";
import { entryName, followValuePointers, portId } from "./kinds.ts";
import { parseNumber } from "./numbers.ts";
import type { Node } from "./xml.ts";

const EVENT_DATA_NAME = /^(?:Event(.+)|(.+)Event)(?:Timestamp|FrameID)$/;
const EVENT_ID_NAME = /^(?:Event([A-Z]\w*?)(?:ID|Id)?|(\w+)Event(?:ID|Id)?)$/;

type Nodes = ReadonlyMap<string, Node>;

function constantOf(node: Node): number {
  return Number(parseNumber(node.field("Value") ?? ""));
}

/** From the features in an event's data, such as EventExposureEndTimestamp. */
function namesFromEventData(nodes: Nodes, catalog: Catalog): [number, string][] {
  return [...nodes.values()].flatMap((port): [number, string][] => {
    const id = portId(port, "EventID");
    if (id === undefined) return [];
    const match = catalog.featuresIn(port).map(({ name }) => EVENT_DATA_NAME.exec(name)).find(
      Boolean,
    );
    return match ? [[id, match[1] ?? match[2]]] : [];
  });
}

/** From constants such as the Integer EventExposureEnd, whose value is the event's id. */
function namesFromIdConstants(nodes: Nodes): [number, string][] {
  return [...nodes.values()].flatMap((node): [number, string][] => {
    const match = node.tag === "Integer" && EVENT_ID_NAME.exec(node.name);
    if (!match || /Selector|Count$|Index$|Max$|Min$/.test(node.name)) return [];
    const id = constantOf(followValuePointers(nodes, node).at(-1)!);
    return id > 0 ? [[id, match[1] ?? match[2]]] : [];
  });
}

/** From EventSelector, where its values are event ids. Many vendors only number the entries. */
function namesFromSelector(nodes: Nodes, known: [number, string][]): [number, string][] {
  const selector = nodes.get("EventSelector");
  const entries = selector?.fields("EnumEntry")
    .map((entry): [number, string] => [constantOf(entry), entryName(selector, entry)]) ?? [];
  const knownIds = new Map(known.map(([id, name]) => [name, id]));
  const contradicted = entries.some(([id, name]) => (knownIds.get(name) ?? id) !== id);
  // No event has the id 1, so an entry with that value shows that the entries are only numbered.
  const numbered = entries.some(([id]) => id === 1);
  return contradicted || numbered ? [] : entries;
}

function namesFromPorts(nodes: Nodes): [number, string][] {
  return [...nodes.values()].flatMap((port): [number, string][] => {
    const id = portId(port, "EventID");
    return id === undefined ? [] : [[id, port.name.replace(/^(Port)?(Event)?|(Event)?Port$/g, "")]];
  });
}

/** Event names by id. Where the sources disagree, the more reliable one wins. */
export function findEventNames(nodes: Nodes, catalog: Catalog): Map<number, string> {
  const stated = [...namesFromEventData(nodes, catalog), ...namesFromIdConstants(nodes)];
  const bestFirst = [...stated, ...namesFromSelector(nodes, stated), ...namesFromPorts(nodes)];
  return new Map(bestFirst.reverse());
}
