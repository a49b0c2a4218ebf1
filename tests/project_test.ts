// What holds for the tree as a whole: its commands and its packaging.

import assert from "node:assert/strict";
import { NEEDED } from "../tools/permissions.ts";
import { gigerx } from "./support/cli.ts";
import { filesIn, read } from "./support/tree.ts";

const deno = JSON.parse(read("deno.json"));

Deno.test("every command has help with an example, --json, its permissions and its docs", async () => {
  const names = Array.from(
    (await gigerx("--help")).stdout.matchAll(/^ {2}(?!help )(\w+) /gm),
    (m) => m[1],
  );
  assert.deepEqual(names.toSorted(), Object.keys(NEEDED).sort());
  for (const name of names) {
    const { code, stdout } = await gigerx(name, "--help");
    assert.ok(code === 0 && stdout.includes(`  gigerx ${name}`) && stdout.includes("--json"), name);
    const tooLong = stdout.split("\n").filter((line) =>
      line.length > 80 && !/^ {2}gigerx /.test(line)
    );
    assert.deepEqual(tooLong, [], name);
    assert.ok(read("docs/commands.md").includes("`" + name), name);
  }
});

Deno.test("grab's help shows the common flags first, and the list of commands has headings", async () => {
  const [, , common] = (await gigerx("grab", "--help")).stdout.split("\n\n");
  assert.match(common, /^Common options:[^]*--frames[^]*--out[^]*--exposure[^]*--capture/);
  assert.ok(common.split("\n").length <= 24, "they fit one screen");
  assert.match((await gigerx("--help")).stdout, /^Receive:\n {2}view /m);
});

Deno.test("the npm package has the same version and dependencies", async () => {
  const npm = JSON.parse(read("package.json"));
  assert.deepEqual([npm.version, (await gigerx("--version")).stdout.trim()], [
    deno.version,
    deno.version,
  ]);
  const sources = ["receiver", "transport", "tools"].flatMap(filesIn)
    .filter((path) => !path.startsWith("tools/dev/")).map(read).join("");
  const imported = Array.from(sources.matchAll(/from "npm:(.+)@([\d.]+)"/g), (m) => [m[1], m[2]]);
  assert.deepEqual(Object.fromEntries(imported), npm.dependencies);
});
