// The examples in the docs and in module comments. tests/long/examples/ runs them.
//
// The rules for writing one:
// - Give each block a language. sh, ts and python run; text, json and mermaid do not.
// - A page runs from top to bottom, in an empty folder of a project that has gigerx installed. So
//   make a file before you read it. A block after "`NAME`:" or "`NAME`, ...:" is saved under that
//   name if the sentence says "save", and the page must then run it. Other code runs by itself.
// - Each of 192.0.2.10 to 192.0.2.19 that a page names is a simulated camera behind eth1.
// - A command that runs until it is stopped has a comment with "until Ctrl-C".
// - Above a block that no test can run, write <!-- not run: REASON -->.

import { filesIn, read } from "./tree.ts";

export const PAGES = ["README.md", ...filesIn("docs").filter((path) => path.endsWith(".md"))];

const MODULES = ["mod.ts", ...["receiver", "resend", "transport", "tools"].flatMap(filesIn)]
  .filter((path) => path.endsWith(".ts") && /^ *\* ```/m.test(read(path)));

/** The files that may have examples. */
export const DOCUMENTS = [...PAGES, ...MODULES];

export const RUNNABLE = ["sh", "ts", "python"];

/** A page, or the text of a module's comments. */
export function textOf(path) {
  if (path.endsWith(".md")) return read(path);
  return Array.from(read(path).matchAll(/^ *\*(?: (.*))?$/gm), ([, line = ""]) => line).join("\n");
}

export function blocksOf(path) {
  const fenced = /^(.*)\n\n? *```(.*)\n([^]*?)^ *```$/gm;
  return Array.from(textOf(path).matchAll(fenced), ([, lineAbove, language, code]) => ({
    language,
    code,
    savedAs: lineAbove.match(/\bsave [^`]*`([\w.]+)`[^`]*:$/i)?.[1],
    whyNotRun: lineAbove.match(/^<!-- not run: (.+) -->$/)?.[1],
  }));
}
