import { deepEqual, equal, throws } from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Zip, ZipDeflate, ZipPassThrough, zipSync } from "npm:fflate@0.8.4";
import { decodeDescription, fetchDescription } from "../../../transport/genicam/description.ts";
import { MAX_DESCRIPTION_BYTES } from "../../../transport/genicam/limits.ts";
import { NodeMap } from "../../../transport/genicam/node_map.ts";
import { description, Memory, node, refuses } from "../../support/genicam.ts";

const XML = description(node("String", "Unit", { Value: "µs" }));
const utf8 = (text) => new TextEncoder().encode(text);
const FILE = utf8("seventeen bytes!!");
const device = (first, second = "") =>
  new Memory().poke(0x200, utf8(first)).poke(0x400, utf8(second)).poke(0x10000, FILE);

Deno.test("the URL is read in every form that cameras use", async () => {
  for (
    const memory of [
      device("Local:a.xml;10000;11"),
      device("local:///A.ZIP;0x10000;0X11?SchemaVersion=1.1.0"),
      device(" LOCAL: a.xml ; 10000 ; 11 \0garbage;1;2"),
      device("", "Local:a.xml;10000;11"),
      device("http://192.0.2.1/a.xml", "Local:a.xml;10000;11"),
    ]
  ) deepEqual(await fetchDescription(memory), FILE);
  deepEqual(await fetchDescription(device("Local:a.xml;10001;3")), FILE.slice(1, 4));
});

Deno.test("other URLs are refused, and are not followed", async () => {
  const cases = {
    "File:camera.xml": /camera\.xml.*does not follow.*--xml FILE/,
    "http://192.0.2.1/a.zip": /does not follow/,
    "Local:a.xml;10000;FFFFFFFF": /over the limit/,
    "Local:a.xml;FFFFFFFF;100": /outside/,
    "Local:a.xml": /is not Local:NAME/,
    "": /names no description/,
  };
  for (const [url, message] of Object.entries(cases)) {
    const memory = device(url);
    await refuses(fetchDescription(memory), "bad-input", message);
    deepEqual(memory.log.map(([, address]) => address), [0x200, 0x400, 0x934]);
  }
});

function streamedZip(Entry) {
  const pieces = [];
  const zip = new Zip((_, piece) => pieces.push(piece));
  const entry = new Entry("a.xml");
  zip.add(entry);
  entry.push(utf8(XML), true);
  zip.end();
  return Buffer.concat(pieces);
}

Deno.test("every way of storing the XML gives the same text", () => {
  const zip = zipSync({ "a.xml": utf8(XML) });
  const forms = [
    utf8("\uFEFF" + XML),
    utf8(XML + "\0\0\0junk"),
    utf8("My camera <1>\n" + XML),
    Buffer.from(XML, "latin1"),
    Buffer.from(XML, "utf16le"),
    Buffer.from("\uFEFF" + XML + "\0", "utf16le").swap16(),
    Buffer.concat([zip, new Uint8Array(70_000)]),
    zip.slice(0, -30),
    zipSync({ "readme.txt": utf8("hello"), "A.XML": utf8(XML) }, { level: 0 }),
    streamedZip(ZipDeflate),
    streamedZip(ZipPassThrough),
  ];
  forms.forEach((bytes, index) => equal(decodeDescription(bytes), XML, `form ${index}`));
});

Deno.test("a declared encoding is honoured", async () => {
  const text = '<?xml version="1.0" encoding="windows-1251"?>' + XML.replace("µs", "\xC6");
  equal(await NodeMap.parse(decodeDescription(Buffer.from(text, "latin1"))).get("Unit"), "Ж");
});

Deno.test("damaged and oversized descriptions are refused", () => {
  const stored = zipSync({ "a.xml": utf8(XML) }, { level: 0 });
  stored[100] ^= 1;
  const huge = new Uint8Array(MAX_DESCRIPTION_BYTES + 1);
  const nested = (depth) => utf8(description("<Group>".repeat(depth), "</Group>".repeat(depth)));
  const cases = [
    [stored, /checksum/],
    [zipSync({ "a.xml": utf8(XML) }).slice(0, 60), /cut short/],
    [zipSync({ "a.xml": huge }, { level: 1 }), /more than the limit/],
    [huge, /over the limit/],
    [nested(100), /nests deeper/],
    [nested(50_000), /nests deeper/],
    [utf8(description("<a/>".repeat(500_000))), /elements/],
    [utf8(XML.replace("</String>", "")), /not well-formed.*line 1/],
    [utf8("<html></html>"), /not a GenICam description/],
  ];
  for (const [bytes, message] of cases) {
    throws(() => NodeMap.parse(decodeDescription(bytes)), { code: "bad-input", message });
  }
});
