import { equal, ok } from "node:assert/strict";
import { hasProgram } from "../support/cli.ts";
import { hasNamespaces, inNamespace } from "../support/namespace.ts";
import { hasSharedData } from "../support/shared.ts";

const SCRIPT = new URL("../support/aravis_features.ts", import.meta.url).pathname;
const possible = hasSharedData && hasProgram("arv-tool-0.8") && hasNamespaces;

// Aravis 0.8.26 ignores a variable's .Entry suffix: for it, MODE = MODE.Entry.TriggerWidth holds
// in every mode, and this feature then comes from another register.
const ARAVIS_IS_WRONG = "TeledyneDALSA_Linea_symphony.xml ExposureTime";

function agrees({ type, value }, line) {
  if (type === "String") return line === value;
  const [first] = line.split(" ");
  if (type === "Integer") {
    return /^-?\d+$/.test(first) && BigInt(first) === BigInt.asIntN(64, BigInt(value));
  }
  if (type !== "Float") return first === value;
  // arv-tool prints six digits.
  return Math.abs(first - value) <= Math.abs(value) * 1e-5;
}

Deno.test({
  name: "arv-tool reads the same values through each vendor's description",
  ignore: !possible,
  async fn() {
    const { code, stdout, stderr } = await inNamespace([Deno.execPath(), "run", "-A", SCRIPT, "1"]);
    equal(code, 0, stderr);
    const differences = [];
    for (const { file, ours, theirs } of JSON.parse(stdout)) {
      const lines = new Map(Array.from(theirs.matchAll(/^(\w+) = (.*)$/gm), (m) => [m[1], m[2]]));
      // Random memory makes some formulas divide by zero or shift by 64 or more, which has no answer.
      const defined = Object.entries(ours).filter(([name, { value }]) =>
        !/Infinity|NaN/.test(value) && `${file} ${name}` !== ARAVIS_IS_WRONG
      );
      for (const [name, feature] of defined) {
        const line = lines.get(name) ?? "nothing";
        if (!agrees(feature, line)) {
          differences.push(`${file} ${name}: ${feature.value}, not ${line}`);
        }
      }
      ok(defined.length > 40, file);
      console.log(`${file}: ${defined.length} of ${Object.keys(ours).length} values compared`);
    }
    equal(differences.join("\n"), "");
  },
});
