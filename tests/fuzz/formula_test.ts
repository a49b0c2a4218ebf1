import { ok } from "node:assert/strict";
import { evaluateFormula } from "../../transport/genicam/formula.ts";
import { parseFormula } from "../../transport/genicam/formula_parser.ts";
import { fuzz, mutate } from "../support/fuzz.ts";
import { onlyGigeError } from "../support/genicam.ts";

const ATOMS = "0 1 63 64 0.5 1e308 1e999 0x7FFFFFFFFFFFFFFF 0xFFFFFFFFFFFFFFFFF X PI".split(" ");
const OPERATORS = "+ - * / % ** << >> & | ^ && || = <> < >= ,".split(" ");
const FUNCTIONS = " - ~ ! SGN NEG ABS LN SQRT EXP ROUND TRUNC ACOS".split(" ");

function formula(random, depth) {
  const pick = (list) => list[random.below(list.length)];
  const inner = () => formula(random, depth - 1);
  if (depth === 0 || random.chance(0.15)) return pick(ATOMS);
  if (random.chance(0.1)) return `${inner()} ? ${inner()} : ${inner()}`;
  return `${pick(FUNCTIONS)}(${inner()} ${pick(OPERATORS)} ${inner()})`;
}

Deno.test("fuzz: formulas", () =>
  fuzz(4000, async (random) => {
    let text = formula(random, 1 + random.below(4));
    if (random.chance(0.3)) {
      text = new TextDecoder().decode(mutate(random, new TextEncoder().encode(text)));
    }
    const integer = random.chance(0.5);
    const x = [-(2n ** 63n), 2n ** 64n - 1n, NaN, -2.5][random.below(4)];
    const variable = (name) => Promise.resolve(name === "X" ? x : undefined);
    try {
      const value = await evaluateFormula(parseFormula(text), { integer, variable, step() {} });
      ok(integer ? value === BigInt.asIntN(64, value) : typeof value === "number");
    } catch (error) {
      onlyGigeError(error);
    }
  }));
