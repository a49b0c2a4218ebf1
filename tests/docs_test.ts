// The docs agree with the tree. tests/long/examples/ runs their examples.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { FAILURE_REASONS, RESEND_OUTCOMES } from "../receiver/core/frame_report.ts";
import { newCounters, toStatistics } from "../receiver/core/statistics.ts";
import { withFreshTables } from "../tools/dev/doc_tables.ts";
import { blocksOf, DOCUMENTS, PAGES, RUNNABLE, textOf } from "./support/examples.ts";
import { filesIn, read, ROOT } from "./support/tree.ts";

const FOLDERS = [".ci", "docs", "fixtures", "receiver", "resend", "tests", "tools", "transport"];
const FILES = ["mod.ts", ...FOLDERS.flatMap(filesIn)];

function anchorsOf(url) {
  return Array.from(
    read(url).matchAll(/^#+ (.*)/gm),
    ([, heading]) => heading.toLowerCase().replace(/[^\w -]/g, "").replaceAll(" ", "-"),
  );
}

Deno.test("the docs' tables follow the declarations", () => {
  for (const path of PAGES) {
    assert.ok(read(path) === withFreshTables(read(path)), `${path}: run deno task docs`);
  }
  const counters = Object.keys(toStatistics(newCounters(), 0));
  for (const name of [...FAILURE_REASONS, ...RESEND_OUTCOMES, ...counters]) {
    assert.ok(read("docs/reference.md").includes(`\n| \`${name}\` `), name);
  }
});

Deno.test("every link leads to a file and a heading, and the README to every page", () => {
  const broken = PAGES.flatMap((path) =>
    [...read(path).matchAll(/\]\(([\w./-]*)(?:#([\w-]+))?\)/g)].filter(([, target, anchor]) => {
      const url = new URL(target, new URL(path, ROOT));
      return !existsSync(url) || anchor && !anchorsOf(url).includes(anchor);
    }).map(([link]) => `${path}: ${link}`)
  );
  assert.deepEqual(broken, []);
  assert.deepEqual(PAGES.filter((path) => !read("README.md").includes(`(${path})`)), ["README.md"]);
});

Deno.test("every source path that the docs name exists", () => {
  const fromRoot = new RegExp(`(?<![\\w./-])(?:${FOLDERS.join("|")})/[\\w./-]*[\\w/]`, "g");
  const fileName = /(?<=`)[\w/]+\.(?:ts|js|c|h|py)(?=`)/g;
  const missing = PAGES.flatMap((page) => {
    const known = [...FILES, ...blocksOf(page).map(({ savedAs }) => savedAs)];
    return [
      ...(read(page).match(fromRoot) ?? []).filter((path) => !existsSync(new URL(path, ROOT))),
      ...(read(page).match(fileName) ?? [])
        .filter((name) => !known.some((path) => `/${path}`.endsWith(`/${name}`))),
    ].map((path) => `${page}: ${path}`);
  });
  assert.deepEqual(missing, []);
});

Deno.test("every block in the docs is run, is no example, or says why it is not run", () => {
  for (const path of DOCUMENTS) {
    const blocks = blocksOf(path);
    assert.equal(2 * blocks.length, textOf(path).match(/^ *```/gm)?.length ?? 0, path);
    for (const { language, code, savedAs } of blocks.filter((b) => !b.whyNotRun)) {
      assert.ok([...RUNNABLE, "text", "json", "mermaid"].includes(language), `${path}: ${code}`);
      assert.doesNotMatch(code, /^\$ /m, `${path}: a command belongs in an sh block`);
      const isUsed = blocks.some((block) =>
        block.language === "sh" && block.code.includes(savedAs)
      );
      assert.ok(!savedAs || isUsed, `${path} never uses ${savedAs}`);
    }
  }
});
