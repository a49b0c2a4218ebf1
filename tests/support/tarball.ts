// The npm tarball of the checkout as it stands. Packing is slow, so the tests and .ci/install-checks
// share one, which is kept until a packed file changes. GIGERX_TARBALL names another to use.
// Run as a program, this prints its path.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { cpSync, existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { run } from "./cli.ts";
import { filesIn, read, ROOT } from "./tree.ts";

const PACKED = [
  ...["package.json", "deno.json", "deno.lock", "README.md", "LICENSE", "mod.ts"],
  ...["docs", "receiver", "resend", "tools", "transport"].flatMap(filesIn),
];
const CACHE = fileURLToPath(new URL("node_modules/.cache/gigerx", ROOT));

export const TARBALL_NAME = `gigerx-${JSON.parse(read("package.json")).version}.tgz`;

function hashOfSources() {
  const hash = createHash("sha256");
  for (const path of PACKED.toSorted()) hash.update(path).update(read(path));
  return hash.digest("hex").slice(0, 16);
}

/** Packs a copy, since packing writes dist/. */
async function packInto(folder) {
  const cwd = await Deno.makeTempDir();
  try {
    for (const path of PACKED) cpSync(new URL(path, ROOT), `${cwd}/${path}`);
    const signal = AbortSignal.timeout(600_000);
    const { code, stdout, stderr } = await run("npm", ["pack"], { cwd, signal });
    assert.equal(code, 0, stdout + stderr);
    cpSync(`${cwd}/${TARBALL_NAME}`, `${folder}/unfinished`);
    await Deno.rename(`${folder}/unfinished`, `${folder}/${TARBALL_NAME}`);
  } finally {
    await Deno.remove(cwd, { recursive: true });
  }
}

export async function tarball() {
  if (Deno.env.has("GIGERX_TARBALL")) return Deno.env.get("GIGERX_TARBALL");
  await Deno.mkdir(CACHE, { recursive: true });
  // Test files may run at once. The first packs, and the others wait here.
  using lock = await Deno.open(`${CACHE}/lock`, { write: true, create: true });
  await lock.lock(true);
  const folder = `${CACHE}/${hashOfSources()}`;
  if (!existsSync(`${folder}/${TARBALL_NAME}`)) {
    for (const { name, isDirectory } of Deno.readDirSync(CACHE)) {
      if (isDirectory) await Deno.remove(`${CACHE}/${name}`, { recursive: true });
    }
    await packInto(folder);
  }
  return `${folder}/${TARBALL_NAME}`;
}

if (import.meta.main) console.log(await tarball());
