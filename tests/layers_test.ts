// Holds the source to the layers in docs/architecture.md.

import assert from "node:assert/strict";
import { filesIn, read, ROOT } from "./support/tree.ts";

/** From the top down. A file may import from its own row and from the rows below it. */
const LAYERS = [
  ["tools/dev/"],
  ["tools/cli.ts", "tools/launcher.js", "tools/permissions.ts", "tools/commands/"],
  ["tools/"],
  ["tools/capture/", "tools/output/"],
  ["mod.ts"],
  ["receiver/group/"],
  ["receiver/"],
  ["receiver/stream/"],
  ["receiver/investigation/"],
  ["receiver/connection/"],
  ["receiver/settings/", "receiver/image/"],
  ["receiver/core/"],
  ["resend/"],
  ["transport/genicam/", "transport/control/"],
  ["transport/capture/"],
  ["transport/sockets/", "transport/network/"],
  ["transport/protocol/"],
  ["transport/common/"],
];

const TOP_FOLDERS = ["receiver", "resend", "tools", "transport"];
const SOURCES = ["mod.ts", ...TOP_FOLDERS.flatMap(filesIn)].filter((path) => /\.[jt]s$/.test(path));

/** The row whose entry is the longest start of `path`. */
function layerOf(path) {
  const [entry] = LAYERS.flat().filter((start) => path.startsWith(start))
    .sort((a, b) => b.length - a.length);
  assert.ok(entry, `${path} is in no layer`);
  return LAYERS.findIndex((row) => row.includes(entry));
}

const codeOf = (path) => read(path).replace(/\/\*[^]*?\*\/|^\s*\/\/.*/gm, "");

/** Imports of types and workers started by URL count too. */
function importsOf(path, pattern = /"(\.\.?\/[^"]+\.ts)"/g) {
  return Array.from(
    codeOf(path).matchAll(pattern),
    ([, target]) => new URL(target, new URL(path, ROOT)).href.slice(ROOT.href.length),
  );
}

Deno.test("docs/architecture.md lists these layers, in this order", () => {
  const section = read("docs/architecture.md").match(/^## Layers[^]*?^## /m)[0];
  const rows = Array.from(section.matchAll(/^\| (`.*?`) +\|/gm), ([, cell]) => cell);
  assert.deepEqual(rows.map((cell) => cell.replaceAll("`", "").split(", ")), LAYERS);
});

Deno.test("imports point down the layers, never up", () => {
  const upward = SOURCES.flatMap((path) =>
    importsOf(path).filter((target) => layerOf(target) < layerOf(path))
      .map((target) => `${path} imports ${target}`)
  );
  assert.deepEqual(upward, []);
});

Deno.test("no file imports itself through others", () => {
  const cycles = [];
  const finished = new Set();
  function visit(path, trail) {
    if (trail.includes(path)) cycles.push([...trail.slice(trail.indexOf(path)), path].join(" > "));
    else if (!finished.has(path)) {
      for (const target of importsOf(path, /(?:from|import)[ (]"(\.\.?\/[^"]+\.ts)"/g)) {
        visit(target, [...trail, path]);
      }
      finished.add(path);
    }
  }
  for (const path of SOURCES) visit(path, []);
  assert.deepEqual(cycles, []);
});

Deno.test("the core and resend/ use no socket, clock, timer or promise", () => {
  const impure =
    /\b(Deno\.|performance\.now|Date\b|set(Timeout|Interval)|Promise|async |await |Atomics|Math\.random)/;
  const allowed = {
    "resend": /^resend\//,
    "receiver/core": /^(receiver\/core|resend|transport\/(protocol|common))\/(?!worker_rpc)/,
  };
  for (const [folder, mayImport] of Object.entries(allowed)) {
    for (const path of filesIn(folder)) {
      assert.equal(codeOf(path).match(impure)?.[0], undefined, path);
      for (const target of importsOf(path)) assert.match(target, mayImport, path);
    }
  }
});

// Node must get as far as the error that tells its user to run the program under Deno.
Deno.test("the library loads no `using` declaration, which Node 20 cannot parse", () => {
  const loaded = new Set(["mod.ts", "tools/simulator/mod.ts"]);
  for (const path of loaded) {
    assert.doesNotMatch(codeOf(path), /\busing \w+ (=|of)/, `${path}: use try and finally`);
    const importOfValues = /^(?:import|export) (?!type )[^;]*?from "(\.\.?\/[^"]+\.ts)"/gm;
    for (const target of importsOf(path, importOfValues)) loaded.add(target);
  }
  assert.ok(loaded.has("receiver/camera.ts"));
});

Deno.test("a top folder keeps at most four loose source files", () => {
  for (const folder of TOP_FOLDERS) {
    const loose = filesIn(folder).filter((path) => path.split("/").length === 2);
    assert.ok(loose.length <= 4, loose.join(", "));
  }
});
