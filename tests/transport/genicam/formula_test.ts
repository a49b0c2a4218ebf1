import { equal } from "node:assert/strict";
import { mapOf, node, refuses } from "../../support/genicam.ts";

const value = (tag, Formula, fields = {}, ...others) =>
  mapOf(node(tag, "F", { Formula, ...fields }), ...others).map.get("F");

Deno.test("integer formulas follow the precedence table in signed 64 bits", async () => {
  const cases = {
    "1 + 2 * 3": 7,
    "10 - 3 - 2": 5,
    "-7 / 2": -3,
    "-7 % 4": -3,
    "2 ** 3 ** 2": 512,
    "-2 ** 2": -4,
    "1 << 2 + 1": 8,
    "1 | 2 ^ 3 & 5": 3,
    "6 & 2 = 2": 0,
    "1 < 2 = 1": 1,
    "1 || 0 && 0": 1,
    "3 <> 3 || 3 != 4": 1,
    "0 ? 1 : 0 ? 2 : 3": 3,
    "~0": -1,
    "SGN(-9) + NEG(4)": -5,
    "(0x12345678 << 32) | 0x9ABCDEF1": 0x123456789ABCDEF1n,
    "0x7FFFFFFFFFFFFFFF + 1": -(2n ** 63n),
    "0xFFFFFFFFFFFFFFFF = -1": 1,
    "0x1E+1": 31,
    "1 << 9999999999": 0,
    "3 ** 0x4000000000000000": 1,
    "1 ? 5 : 1 / 0": 5,
    "0 && 1 / 0": 0,
  };
  for (const [text, want] of Object.entries(cases)) {
    equal(await value("IntSwissKnife", text), want, text);
  }
});

Deno.test("floating formulas have functions, constants and 64-bit bit operators", async () => {
  const cases = {
    "7 / 2": 3.5,
    "1e3 + .5": 1000.5,
    "ROUND(-2.5)": -3,
    "ROUND(1.256, 2)": 1.26,
    "TRUNC(-1.7) + FLOOR(-1.2) + CEIL(1.2) + ABS(-3)": 2,
    "LG(1000) + LN(E) + SQRT(16) + EXP(0)": 9,
    "COS(PI) + SIN(0) + TAN(0) + ASIN(0) + ACOS(1) + ATAN(0)": -1,
    "((1 << 60) | 1) & 3": 1,
  };
  for (const [text, want] of Object.entries(cases)) {
    equal(await value("SwissKnife", text), want, text);
  }
});

Deno.test("variables have suffixes; constants and expressions have names", async () => {
  const fields = {
    'pVariable Name="E"': "N",
    'pVariable Name="M.Entry.B"': "Mode",
    'Constant Name="K"': 1000,
    'Expression Name="SPAN"': "E.Max - E.Min",
  };
  const others = [
    node("Integer", "N", { Value: 4, Min: 2, Max: 32, Inc: 2 }),
    node("Enumeration", "Mode", { Value: 500 }, node("EnumEntry", "B", { Value: 500 })),
  ];
  equal(await value("IntSwissKnife", "K + M.Entry.B + SPAN + E + E.Inc", fields, ...others), 1536);
});

Deno.test("a bad formula names its fault", async () => {
  const cases = {
    "1 +": /unexpected end/,
    "1 $ 2": /unexpected "\$"/,
    "constructor": /undeclared variable/,
    "FOO(1)": /unknown function/,
    ["(".repeat(300) + "1" + ")".repeat(300)]: /nested deeper/,
    ["1+".repeat(5000) + "1"]: /longer than/,
  };
  for (const [text, message] of Object.entries(cases)) {
    await refuses(value("IntSwissKnife", text), "bad-input", message);
  }
  await refuses(value("IntSwissKnife", "1 / 0"), "feature-refused", /divides by zero/);
  await refuses(value("SwissKnife", "X", { 'Expression Name="X"': "X" }), "bad-input", /cycle/);
});
