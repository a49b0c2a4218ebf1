import assert from "node:assert/strict";
import { csvRow } from "../../../tools/output/csv.ts";
import { findingLines } from "../../../tools/output/finding.ts";
import { html, page } from "../../../tools/output/html.ts";

Deno.test("CSV quotes separators and defuses formulas, and leaves numbers alone", () => {
  assert.equal(csvRow([-1, 2n ** 60n, null, 'a,"b"']), '-1,1152921504606846976,,"a,""b"""\n');
  assert.equal(csvRow(["=1+1", " @x", "-2", "a=b"]), "'=1+1,' @x,'-2,a=b\n");
});

Deno.test("HTML escapes values once, at any depth", () => {
  const items = ["<i>", html`<b>${'"&'}</b>`, false, 0];
  assert.equal(html`<p>${items}</p>`.text, "<p>&#60;i&#62;<b>&#34;&#38;</b>0</p>");
  assert.match(page("</title>", html`x`), /<title>&#60;\/title&#62;<\/title>/);
});

Deno.test("a finding wraps at 100 columns and keeps every word", () => {
  const message = "word ".repeat(60).trim();
  const finding = { code: "c", severity: "error", message, evidence: ["fact"], next: "Act." };
  const lines = findingLines(finding);
  assert.ok(lines.every((line) => line.length <= 100));
  assert.equal(lines.join(" ").replace(/ +/g, " "), `error[c]: ${message} - fact next: Act.`);
  assert.deepEqual(findingLines(finding, true), lines.slice(0, -2));
});
