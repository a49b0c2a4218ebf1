import assert from "node:assert/strict";
import { table } from "../../../tools/output/terminal.ts";
import { displayWidth, wrap } from "../../../tools/output/text_width.ts";
import { CLI, hasProgram, run } from "../../support/cli.ts";
import { ROOT } from "../../support/tree.ts";

Deno.test("wide characters take two columns and combining ones none, also in a table", () => {
  assert.deepEqual(["left", "左相机", "e\u0301", "µs", "📷"].map(displayWidth), [4, 6, 1, 2, 2]);
  assert.deepEqual(table([["Name", "Port"], ["左相机", "eth1"], ["left", "eth2"]]), [
    "Name    Port",
    "左相机  eth1",
    "left    eth2",
  ]);
});

Deno.test("wrapping keeps a command on one line if it can fit on one", () => {
  const text = "First run `ip link set eth1 up`. Then wait.";
  assert.deepEqual(wrap("next: ", text, 2, 26), [
    "next: First run",
    "  `ip link set eth1 up`.",
    "  Then wait.",
  ]);
  assert.deepEqual(wrap("", text, 0, 18), ["First run `ip link", "set eth1 up`. Then", "wait."]);
});

/** `script` gives the command a terminal of its own. */
async function onTerminal(columns, args) {
  const command = `stty cols ${columns} rows 50; "${Deno.execPath()}" run -qA "${CLI}" ${args}`;
  const { code, stdout } = await run("script", ["-qec", command, "/dev/null"], { cwd: ROOT });
  assert.equal(code, 0, stdout);
  return stdout.split("\r\n");
}

const hasScript = Deno.build.os === "linux" && hasProgram("script");

Deno.test("help and findings fit a narrow terminal", { ignore: !hasScript }, async () => {
  for (const args of ["--help", "grab --help", "diagnose fixtures/host-drop.pcap"]) {
    // An example is a command to copy, so it is never broken.
    const lines = (await onTerminal(60, args)).filter((line) => !line.startsWith("  gigerx "));
    assert.deepEqual(lines.filter((line) => line.length > 60), []);
    assert.ok(lines.some((line) => line.length > 55), args);
  }
});
