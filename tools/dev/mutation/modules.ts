// Loads the project's modules as plain functions, so that one process can load them again and again
// with one file changed. It relies on the layout that `deno fmt` gives, and on there being no cycles.

import { createRequire, stripTypeScriptTypes } from "node:module";
import { posix } from "node:path";
import * as fastCheck from "npm:fast-check@5.0.1";

export interface Test {
  name: string;
  run(): void;
}

/** What the code that is being run reports as it goes. */
export interface Probes {
  /** Called on each turn of a loop. It throws to end a mutant that would never finish. */
  loop(): void;
  /** Called on entering a block, with its path and line as "path:line". */
  enter?(block: string): void;
}

interface Module {
  exports: Record<string, unknown>;
  tests: Test[];
  /** Its own path, and that of every module that it imports, directly or not. */
  uses: Set<string>;
}

const BLOCK_START = /^(?!\s*(switch|\/?\*|\/\/)).*(\)|=>|else)\s+\{$/;
const require = createRequire(import.meta.url);

/** The line on which the innermost block around `line` starts, or -1 if there is none. */
export function enclosingBlock(source: string, line: number): number {
  const lines = stripTypeScriptTypes(source).split("\n");
  let depth = source.split("\n")[line].search(/\S/);
  for (let above = line - 1; above >= 0; above--) {
    const indent = lines[above].search(/\S/);
    if (indent < 0 || indent >= depth) continue;
    if (BLOCK_START.test(lines[above])) return above;
    depth = indent;
  }
  return -1;
}

/** Turns a module into a function body. */
function translate(path: string, source: string, withBlocks: boolean): string {
  const names: string[] = [];
  const body = stripTypeScriptTypes(source).split("\n")
    .map((text, line) =>
      withBlocks && BLOCK_START.test(text) ? `${text} probes.enter("${path}:${line}");` : text
    ).join("\n")
    .replace(/\bwhile \(|\bfor \([^;\n]*; (?=.*;)/g, "$&probes.loop(), ")
    .replace(
      /^import +(?:\* as )?(\w+|\{[^}]*\}) from (".*");/gm,
      (_, what, from) => `const ${what.replaceAll(" as ", ": ")} = load(${from});`,
    )
    .replace(
      /^export (\{[^}]*\}) from (".*");/gm,
      "{ const $1 = load($2); Object.assign(exports, $1); }",
    )
    .replace(/^export (\{[^}]*\});/gm, "Object.assign(exports, $1);")
    .replace(/^export +((?:async )?(?:class|function\*?|const|let) (\w+))/gm, (_, rest, name) => {
      names.push(name);
      return rest;
    })
    .replaceAll("Deno.test(", "addTest(");
  return `"use strict"; ${body}\nObject.assign(exports, { ${names} });`;
}

/** Reads each file once, so that later edits of the checkout do not disturb a run. */
const translations = new Map<string, string>();

/** Those of the test file that is being loaded. A helper in another file may add to them. */
let testsOfFile: Test[] = [];

function addTest(name: string, run: () => void): void {
  testsOfFile.push({ name, run });
}

export class Modules {
  readonly #loaded = new Map<string, Module>();
  readonly #probes: Probes;
  #changed: { path: string; body: string } | undefined;

  constructor(probes: Probes) {
    this.#probes = probes;
  }

  /** The same modules, with one file changed. Throws if that file has a syntax error. */
  with(path: string, source: string): Modules {
    const copy = new Modules(this.#probes);
    copy.#changed = { path, body: translate(path, source, false) };
    new Function(copy.#changed.body);
    for (const [name, module] of this.#loaded) {
      if (!module.uses.has(path)) copy.#loaded.set(name, module);
    }
    return copy;
  }

  load(path: string): Module {
    let module = this.#loaded.get(path);
    if (!module) this.#loaded.set(path, module = this.#evaluate(path));
    return module;
  }

  #evaluate(path: string): Module {
    const module: Module = { exports: {}, tests: [], uses: new Set([path]) };
    const load = (from: string): unknown => {
      if (from.startsWith("node:")) return require(from);
      // Of the npm packages, these tests use only this one.
      if (from.startsWith("npm:")) return from.includes("fast-check") ? fastCheck : {};
      const { exports, uses } = this.load(posix.join(posix.dirname(path), from));
      for (const used of uses) module.uses.add(used);
      return exports;
    };
    if (path.endsWith("_test.ts")) testsOfFile = module.tests;
    const run = new Function("load", "exports", "addTest", "probes", this.#bodyOf(path));
    run(load, module.exports, addTest, this.#probes);
    return module;
  }

  #bodyOf(path: string): string {
    if (path === this.#changed?.path) return this.#changed.body;
    const withBlocks = this.#probes.enter !== undefined;
    const key = `${withBlocks} ${path}`;
    if (!translations.has(key)) {
      translations.set(key, translate(path, Deno.readTextFileSync(path), withBlocks));
    }
    return translations.get(key)!;
  }
}
