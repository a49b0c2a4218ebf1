// The XML as a table of named nodes. Nothing is interpreted here, so an odd node fails only when
// it is used.

import { parseXml, XmlElement } from "npm:@rgrove/parse-xml@5.0.0";
import { GigeError } from "../common/errors.ts";
import { checkDescriptionSize } from "./description.ts";
import { MAX_XML_DEPTH, MAX_XML_ELEMENTS } from "./limits.ts";

const NONE: readonly Node[] = [];

/** An XML element: a GenICam node, or one of its fields. */
export class Node {
  readonly tag: string;
  readonly name: string;
  readonly text: string = "";
  readonly attributes: Readonly<Record<string, string | undefined>>;
  /** The StructReg from which a StructEntry takes the fields that it lacks. */
  readonly base?: Node;
  readonly #fields?: Map<string, Node[]>;

  constructor(element: XmlElement, parent?: Node) {
    this.tag = localName(element);
    this.attributes = element.attributes;
    this.name = this.attributes.Name?.trim() ?? "";
    if (this.tag === "StructEntry") this.base = parent;
    for (const child of childElements(element)) {
      const field = new Node(child, this);
      append(this.#fields ??= new Map(), field.tag, field);
    }
    if (!this.#fields) this.text = element.text.trim();
  }

  own(tag: string): readonly Node[] {
    return this.#fields?.get(tag) ?? NONE;
  }

  all(tag: string): readonly Node[] {
    return this.#fields?.get(tag) ?? this.base?.all(tag) ?? NONE;
  }

  /** The text of the first field with this tag. */
  field(tag: string): string | undefined {
    return this.all(tag)[0]?.text;
  }
}

export interface Description {
  /** Schema 1.0. */
  legacy: boolean;
  nodes: ReadonlyMap<string, Node>;
}

export function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

/** A mistake in the description, as opposed to one by the caller. */
export function flaw(cause: string): GigeError {
  return new GigeError("bad-input", `the description ${cause}. Ask the vendor for a newer one.`);
}

function localName(element: XmlElement): string {
  return element.name.slice(element.name.indexOf(":") + 1);
}

function childElements(element: XmlElement): XmlElement[] {
  return element.children.filter((child) => child instanceof XmlElement);
}

function refusal(cause: string): GigeError {
  return new GigeError(
    "bad-input",
    `Cannot read the description: ${cause}. Get the camera's XML from its vendor and pass it with --xml FILE.`,
  );
}

const tooDeep = (): GigeError => refusal(`it nests deeper than the limit of ${MAX_XML_DEPTH}`);

function checkDepth(element: XmlElement, depth: number): void {
  if (depth > MAX_XML_DEPTH) throw tooDeep();
  for (const child of childElements(element)) checkDepth(child, depth + 1);
}

function parseRoot(xml: string): XmlElement {
  checkDescriptionSize(xml.length);
  let elements = 0;
  for (let at = xml.indexOf("<"); at >= 0; at = xml.indexOf("<", at + 1)) {
    if (xml[at + 1] !== "/" && ++elements > MAX_XML_ELEMENTS) {
      throw refusal(`it has more than the limit of ${MAX_XML_ELEMENTS} elements`);
    }
  }
  let root;
  try {
    root = parseXml(xml, { ignoreUndefinedEntities: true }).root;
  } catch (error) {
    // The parser recurses, so absurd nesting ends as a stack overflow.
    if (error instanceof RangeError) throw tooDeep();
    const [reason] = (error as Error).message.split("\n");
    throw refusal(`it is not well-formed XML: ${reason.slice(0, 200)}`);
  }
  if (!root || localName(root) !== "RegisterDescription") {
    throw refusal("its root element is not RegisterDescription");
  }
  checkDepth(root, 1);
  return root;
}

export function parseDescription(xml: string): Description {
  const root = parseRoot(xml);
  const nodes = new Map<string, Node>();
  const add = (node: Node): void => {
    if (node.name !== "" && !nodes.has(node.name)) nodes.set(node.name, node);
  };
  const collect = (group: XmlElement): void => {
    for (const element of childElements(group)) {
      if (localName(element) === "Group") collect(element);
      else {
        const node = new Node(element);
        if (node.tag === "StructReg") node.own("StructEntry").forEach(add);
        else add(node);
      }
    }
  };
  collect(root);
  const { SchemaMajorVersion: major = "1", SchemaMinorVersion: minor = "0" } = root.attributes;
  return { legacy: Number(major) === 1 && Number(minor) === 0, nodes };
}
