// What holds for the tree as a whole: its docs and its packaging.

import assert from "node:assert/strict";
import { withFreshTables } from "../tools/dev/doc_tables.ts";
import { NEEDED } from "../tools/permissions.ts";
import { gigerx, run } from "./support/cli.ts";
import { Emulator } from "./support/emulator.ts";
import { filesIn, read, ROOT } from "./support/tree.ts";

const deno = JSON.parse(read("deno.json"));

const PAGES = ["README.md", ...filesIn("docs").filter((path) => path.endsWith(".md"))];

Deno.test("the docs' tables follow the declarations, and their links lead somewhere", () => {
  for (const path of PAGES) {
    assert.equal(read(path), withFreshTables(read(path)), `${path}: run deno task docs`);
    for (const [, target] of read(path).matchAll(/\]\(([\w./-]+)(#[\w-]+)?\)/g)) {
      assert.ok(Deno.statSync(new URL(target, new URL(path, ROOT))));
    }
  }
});

Deno.test("every TypeScript example checks and runs", async () => {
  const entries = Object.values(deno.exports).map((path) => read(path).replace(/^ \* ?/gm, ""));
  const examples = [...PAGES.map(read), ...entries]
    .flatMap((text) => Array.from(text.matchAll(/^```ts.*\n([^]*?)^```/gm), ([, code]) => code));
  assert.ok(examples.length >= 6);
  await using emulator = await Emulator.start({ camera: { width: 64, height: 64, fps: 500 } });
  const folder = await Deno.makeTempDir();
  const files = examples.map((example, index) => {
    const code = example.replaceAll("192.0.2.10", emulator.address).replace(
      /"(?:@gigerx\/)?gigerx(\/\w+)?"/g,
      (_, subpath = "") => `"${new URL(deno.exports["." + subpath], ROOT)}"`,
    );
    // Examples talk to the emulator alone.
    assert.doesNotMatch(code, /192\.0\.2|discover\(\)|forceIp\(|Multicast/);
    Deno.writeTextFileSync(`${folder}/${index}.ts`, code);
    return `${folder}/${index}.ts`;
  });
  const checked = await run(Deno.execPath(), ["check", "--no-config", ...files]);
  assert.equal(checked.code, 0, checked.stderr);
  for (const [index, file] of files.entries()) {
    const { code, stderr } = await run(Deno.execPath(), ["run", "-A", file], { cwd: ROOT });
    assert.equal(code, 0, examples[index] + stderr);
  }
  await Deno.remove(folder, { recursive: true });
});

Deno.test("every command has help with an example, --json, its permissions and its docs", async () => {
  const names = Array.from(
    (await gigerx("--help")).stdout.matchAll(/^ {2}(\w+) \[options\]/gm),
    (m) => m[1],
  );
  assert.deepEqual(names.toSorted(), Object.keys(NEEDED).sort());
  for (const name of names) {
    const { code, stdout } = await gigerx(name, "--help");
    assert.ok(code === 0 && stdout.includes(`  gigerx ${name}`) && stdout.includes("--json"), name);
    assert.ok(read("docs/commands.md").includes("`" + name), name);
  }
});

Deno.test("the npm package has the same version and dependencies", async () => {
  const npm = JSON.parse(read("package.json"));
  assert.deepEqual([npm.version, (await gigerx("--version")).stdout.trim()], [
    deno.version,
    deno.version,
  ]);
  const sources = ["receiver", "transport", "tools"].flatMap(filesIn).map(read).join("");
  const imported = Array.from(sources.matchAll(/from "npm:(.+)@([\d.]+)"/g), (m) => [m[1], m[2]]);
  assert.deepEqual(Object.fromEntries(imported), npm.dependencies);
});
