// Runs every example in the docs and in module comments exactly as printed, against the npm package
// that the README's own commands install. tests/support/examples.ts has the rules for examples.
// GIGERX_PAGES=guide,tuning runs only the files whose paths have one of those words.

import assert from "node:assert/strict";
import { dirname } from "node:path";
import { Colour } from "../../../tools/diagnosis/views/charts.ts";
import { hasProgram } from "../../support/cli.ts";
import { blocksOf, DOCUMENTS, RUNNABLE, textOf } from "../../support/examples.ts";
import { hasNamespaces } from "../../support/namespace.ts";
import { PYTHON } from "../../support/python.ts";
import { tarball, TARBALL_NAME } from "../../support/tarball.ts";
import { Terminal } from "./terminal.ts";

const PROGRAMS = ["npm", "python3", "nsenter", "setsid", "dumpcap", "ffmpeg"];
const ignore = !hasNamespaces || Deno.uid() !== 0 || !PROGRAMS.every(hasProgram);

const INSTALL = blocksOf("README.md").find(({ code }) => code.startsWith("npm install")).code;

/** What a page promises, beyond commands that succeed. */
const PROMISES = {
  "README.md"(output, file) {
    assert.match(output, /^Saved \d+ frames in run\.npy$/m);
    assert.match(output, /^\(480, 640\) uint8$/m);
    assert.match(output, /^\w+\[random-loss\]/m);
    assert.doesNotMatch(output, /ethtool -S gigerx/, "a capture's made-up interface is no adapter");
    assert.match(output, / adaptive defaults$/m);
    const marks = file("report.html").match(`<path d="([^"]+)" fill="${Colour.recovered}"`);
    assert.ok(marks, "the loss map shows no recovered packet");
  },
  "docs/guide.md": (output) => assert.match(output, /^640 x 480, and the first pixel is \d+$/m),
  "docs/python.md"(output, file) {
    assert.match(output, /^\d+ frames, \d+ failed, [1-9]\d* packets asked for again$/m);
    assert.match(file("edges.png"), /PNG/);
  },
};

/** The environment of a user who has Node and Python, and no Deno. */
function newUser(project) {
  Deno.mkdirSync(`${project}/tools`);
  const found = (name) => new Deno.Command("which", { args: [name] }).outputSync().stdout;
  for (const name of ["node", "npm", "npx"]) {
    Deno.symlinkSync(new TextDecoder().decode(found(name)).trim(), `${project}/tools/${name}`);
  }
  const PATH = [`${project}/tools`, dirname(PYTHON), "/usr/bin", "/bin", "/usr/sbin", "/sbin"];
  return { ...Deno.env.toObject(), PATH: PATH.filter((f) => f !== ".").join(":"), NO_COLOR: "1" };
}

async function runDocument(path, cwd, env) {
  const cameras = [...new Set(textOf(path).match(/\b192\.0\.2\.1\d\b/g))].sort();
  await using terminal = await Terminal.open(cwd, env, cameras);
  for (const [index, { language, code, savedAs, whyNotRun }] of blocksOf(path).entries()) {
    const name = savedAs ?? `example_${index}.${language === "python" ? "py" : language}`;
    if (whyNotRun) console.log(`not run, ${whyNotRun}: ${code.split("\n")[0]}`);
    else if (language === "sh") await (code !== INSTALL && terminal.type(code));
    else if (savedAs || RUNNABLE.includes(language)) {
      Deno.writeTextFileSync(`${cwd}/${name}`, code);
      if (language === "ts") await terminal.type(`deno check --quiet ${name}`);
      if (!savedAs) await terminal.type(`${language === "ts" ? "deno run -A" : "python"} ${name}`);
    }
  }
  if (Deno.env.has("GIGERX_PAGES")) console.log(terminal.output);
  PROMISES[path]?.(terminal.output, (name) => Deno.readTextFileSync(`${cwd}/${name}`));
}

Deno.test("the examples run as printed", { ignore }, async (t) => {
  await using cleanUp = new AsyncDisposableStack();
  const project = await Deno.makeTempDir();
  cleanUp.defer(() => Deno.remove(project, { recursive: true }));
  await Deno.copyFile(await tarball(), `${project}/${TARBALL_NAME}`);
  const installer = cleanUp.use(await Terminal.open(project, newUser(project), []));
  await installer.type(INSTALL);
  assert.match(installer.output, /^Whole frames +\d+ +[1-9]\d+$/m, "the demo");

  const wanted = Deno.env.get("GIGERX_PAGES")?.split(",") ?? [""];
  for (const path of DOCUMENTS.filter((path) => wanted.some((word) => path.includes(word)))) {
    if (blocksOf(path).length === 0) continue;
    await t.step(
      path,
      () => runDocument(path, Deno.makeTempDirSync({ dir: project }), installer.env),
    );
  }
});
