// Writes dist/ for npm. Deno will not run TypeScript from node_modules, so that holds JavaScript.

import { dirname } from "node:path";
import { buildGentl } from "./build_gentl.ts";
import { writeBundles } from "./bundle.ts";

const SKIPPED = ["tools/dev", "tools/launcher.js", "tools/gentl/library"];

function* filesIn(folder: string): Generator<string> {
  for (const { name, isDirectory } of Deno.readDirSync(folder)) {
    const path = `${folder}/${name}`;
    if (SKIPPED.includes(path)) continue;
    if (isDirectory) yield* filesIn(path);
    else yield path;
  }
}

async function transpile(...flagsAndFiles: string[]): Promise<void> {
  const args = ["transpile", "--quiet", "--outdir", "dist", ...flagsAndFiles];
  const { code } = await new Deno.Command(Deno.execPath(), { args }).spawn().status;
  if (code !== 0) Deno.exit(code);
}

await Deno.remove("dist", { recursive: true }).catch(() => {});
const files = ["receiver", "resend", "transport", "tools"].flatMap((top) => [...filesIn(top)]);
const sources = files.filter((path) => path.endsWith(".ts"));
// The browser's types clash with Deno's when declarations are written, and the page needs none.
const isPage = (path: string): boolean => path.startsWith("tools/viewer/page/");
await transpile(...sources.filter(isPage));
await transpile("--declaration", "mod.ts", ...sources.filter((path) => !isPage(path)));

// These are the viewer's page and its styles.
for (const path of files.filter((path) => !sources.includes(path))) {
  Deno.mkdirSync(dirname(`dist/${path}`), { recursive: true });
  Deno.copyFileSync(path, `dist/${path}`);
}

for (const path of filesIn("dist")) {
  const text = Deno.readTextFileSync(path)
    .replace(/"(\.\.?\/[^"]+)\.ts"/g, '"$1.js"')
    .replace(/"npm:(@?[^"@]+)@[^"]+"/g, '"$1"')
    .replace(/^\/\/\/ <amd-module.*\n/gm, "");
  Deno.writeTextFileSync(path, text);
}

await writeBundles("dist", [...filesIn("dist")].filter((path) => path.endsWith(".js")));
await buildGentl("dist");
