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
  /** The field's place among the fields of its parent, counted from 0. */
  readonly position: number;

  constructor(element: XmlElement, parent?: Node, position = 0) {
    this.position = position;
    this.tag = localName(element);
    this.attributes = element.attributes;
    this.name = this.attributes.Name?.trim() ?? "";
    if (this.tag === "StructEntry") this.base = parent;
    for (const [at, child] of childElements(element).entries()) {
      const field = new Node(child, this, at);
      append(this.#fields ??= new Map(), field.tag, field);
    }
    if (!this.#fields) this.text = element.text.trim();
  }

  /** The fields with this tag, without those inherited from `base`. */
  ownFields(tag: string): readonly Node[] {
    return this.#fields?.get(tag) ?? NONE;
  }

  /** The fields with this tag. */
  fields(tag: string): readonly Node[] {
    return this.#fields?.get(tag) ?? this.base?.fields(tag) ?? NONE;
  }

  /** The text of the first field with this tag. */
  field(tag: string): string | undefined {
    return this.fields(tag)[0]?.text;
  }
}

export interface Description {
  /** The file uses schema 1.0, which has other rules for the byte order of registers. */
  legacy: boolean;
  /** The camera that the file says it describes. */
  vendor: string;
  model: string;
  nodes: ReadonlyMap<string, Node>;
}

/** Adds a value to the list under `key`. */
export function append<K, V>(lists: Map<K, V[]>, key: K, value: V): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

/** The error for a mistake in the camera's description, as opposed to one by the caller. */
export function descriptionError(cause: string): GigeError {
  return new GigeError("bad-input", `the description ${cause}. Ask the vendor for a newer one.`);
}

function localName(element: XmlElement): string {
  return element.name.slice(element.name.indexOf(":") + 1);
}

function childElements(element: XmlElement): XmlElement[] {
  return element.children.filter((child) => child instanceof XmlElement);
}

function unreadableError(cause: string): GigeError {
  return new GigeError(
    "bad-input",
    `Cannot read the description: ${cause}. Get the camera's XML from its vendor and pass it with --xml FILE.`,
  );
}

const tooDeepError = (): GigeError =>
  unreadableError(`it nests deeper than the limit of ${MAX_XML_DEPTH}`);

function checkDepth(element: XmlElement, depth: number): void {
  if (depth > MAX_XML_DEPTH) throw tooDeepError();
  for (const child of childElements(element)) checkDepth(child, depth + 1);
}

function parseRoot(xml: string): XmlElement {
  checkDescriptionSize(xml.length);
  let elements = 0;
  for (let at = xml.indexOf("<"); at >= 0; at = xml.indexOf("<", at + 1)) {
    if (xml[at + 1] !== "/" && ++elements > MAX_XML_ELEMENTS) {
      throw unreadableError(`it has more than the limit of ${MAX_XML_ELEMENTS} elements`);
    }
  }
  let root;
  try {
    root = parseXml(xml, { ignoreUndefinedEntities: true }).root;
  } catch (error) {
    // The parser recurses, so absurd nesting ends as a stack overflow.
    if (error instanceof RangeError) throw tooDeepError();
    const [reason] = (error as Error).message.split("\n");
    throw unreadableError(`it is not well-formed XML: ${reason.slice(0, 200)}`);
  }
  if (!root || localName(root) !== "RegisterDescription") {
    throw unreadableError("its root element is not RegisterDescription");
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
        if (node.tag === "StructReg") node.ownFields("StructEntry").forEach(add);
        else add(node);
      }
    }
  };
  collect(root);
  const { SchemaMajorVersion: major = "1", SchemaMinorVersion: minor = "0" } = root.attributes;
  const { VendorName: vendor = "", ModelName: model = "" } = root.attributes;
  return { legacy: Number(major) === 1 && Number(minor) === 0, vendor, model, nodes };
}
