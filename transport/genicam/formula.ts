// The arithmetic of formulas: signed 64-bit integers in the Int nodes, doubles in the others.

import { GigeError } from "../common/errors.ts";
import { quoted } from "../common/text.ts";
import type { Term } from "./formula_parser.ts";
import { type Numeric, round, toInteger, wrap64 } from "./numbers.ts";
import { descriptionError } from "./xml.ts";

export interface Scope {
  /** True for IntSwissKnife and IntConverter, which calculate in 64-bit integers. */
  integer: boolean;
  /** Undefined for a name that the formula's node does not declare. */
  variable(name: string): Promise<Numeric | undefined>;
  /** Called for each term, and throws to end work that has gone on too long. */
  step(): void;
}

const CONSTANTS = new Map([["PI", Math.PI], ["E", Math.E]]);

const FUNCTIONS = new Map<string, (x: number) => number>(Object.entries({
  SQRT: Math.sqrt,
  EXP: Math.exp,
  LN: Math.log,
  LG: Math.log10,
  SIN: Math.sin,
  COS: Math.cos,
  TAN: Math.tan,
  ASIN: Math.asin,
  ACOS: Math.acos,
  ATAN: Math.atan,
}));

const ROUNDINGS = new Map<string, (x: number) => number>(
  Object.entries({ TRUNC: Math.trunc, FLOOR: Math.floor, CEIL: Math.ceil, ROUND: round }),
);

const fromBoolean = (holds: boolean): bigint => holds ? 1n : 0n;
const isTrue = (value: Numeric): boolean => Number(value) !== 0;
const toInt64 = (value: Numeric): bigint => wrap64(toInteger(value, Math.trunc));

function applyFunction(name: string, args: Numeric[]): Numeric {
  const [x, digits] = args;
  if (name === "ROUND" && args.length === 2) {
    const scale = 10 ** Number(digits);
    return round(Number(x) * scale) / scale;
  }
  if (args.length > 1) throw descriptionError(`gives ${args.length} arguments to ${quoted(name)}`);
  if (name === "+") return x;
  if (name === "~") return ~toInt64(x);
  if (name === "!") return fromBoolean(!isTrue(x));
  if (name === "SGN") return fromBoolean(x > 0) - fromBoolean(x < 0);
  if (name === "ABS") return x < 0 ? applyFunction("-", args) : x;
  if (name === "-" || name === "NEG") return typeof x === "bigint" ? wrap64(-x) : -x;
  if (typeof x === "bigint" && ROUNDINGS.has(name)) return x;
  const apply = FUNCTIONS.get(name) ?? ROUNDINGS.get(name);
  if (!apply) throw descriptionError(`calls the unknown function ${quoted(name)}`);
  return apply(Number(x));
}

/** Wraps at each step, so that a huge exponent costs 64 multiplications. */
function power(base: bigint, exponent: bigint): bigint {
  if (exponent < 0n) return base === 1n || base === -1n ? power(base, -exponent) : 0n;
  let result = 1n;
  for (; exponent > 0n; exponent >>= 1n, base = wrap64(base * base)) {
    if (exponent & 1n) result = wrap64(result * base);
  }
  return result;
}

function integerArithmetic(operator: string, a: bigint, b: bigint): bigint {
  if (operator === "+") return a + b;
  if (operator === "-") return a - b;
  if (operator === "*") return a * b;
  if (operator === "**") return power(a, b);
  if (b === 0n) {
    throw new GigeError(
      "feature-refused",
      "its formula divides by zero. Check the settings that it depends on.",
    );
  }
  return operator === "/" ? a / b : a % b;
}

function floatArithmetic(operator: string, a: number, b: number): number {
  if (operator === "+") return a + b;
  if (operator === "-") return a - b;
  if (operator === "*") return a * b;
  if (operator === "**") return a ** b;
  return operator === "/" ? a / b : a % b;
}

function applyOperator(operator: string, a: Numeric, b: Numeric, integer: boolean): Numeric {
  // Loose comparison is exact between a bigint and a number.
  switch (operator) {
    case "=":
    case "==":
      return fromBoolean(a == b);
    case "<>":
    case "!=":
      return fromBoolean(a != b);
    case "<":
      return fromBoolean(a < b);
    case ">":
      return fromBoolean(a > b);
    case "<=":
      return fromBoolean(a <= b);
    case ">=":
      return fromBoolean(a >= b);
    case "&&":
    case "||":
      return fromBoolean(isTrue(b));
    case "&":
      return toInt64(a) & toInt64(b);
    case "|":
      return toInt64(a) | toInt64(b);
    case "^":
      return toInt64(a) ^ toInt64(b);
    case "<<":
    case ">>": {
      const count = toInt64(b) < 0n || toInt64(b) > 64n ? 64n : toInt64(b);
      return operator === "<<" ? wrap64(toInt64(a) << count) : toInt64(a) >> count;
    }
  }
  return integer && typeof a === "bigint" && typeof b === "bigint"
    ? wrap64(integerArithmetic(operator, a, b))
    : floatArithmetic(operator, Number(a), Number(b));
}

/** Evaluates only the branch taken, since the other may read registers that do not exist. */
async function evaluate(term: Term, scope: Scope): Promise<Numeric> {
  scope.step();
  switch (term.kind) {
    case "number":
      return scope.integer && typeof term.value === "bigint" ? wrap64(term.value) : term.value;
    case "variable": {
      const value = await scope.variable(term.name);
      if (value !== undefined) return scope.integer ? wrap64(toInteger(value)) : value;
      const constant = CONSTANTS.get(term.name);
      if (constant === undefined) {
        throw descriptionError(`uses the undeclared variable ${quoted(term.name)}`);
      }
      return constant;
    }
    case "call": {
      const args = [];
      for (const arg of term.args) args.push(await evaluate(arg, scope));
      return applyFunction(term.name, args);
    }
    case "choice":
      return evaluate(isTrue(await evaluate(term.condition, scope)) ? term.yes : term.no, scope);
    case "binary": {
      const left = await evaluate(term.left, scope);
      if (term.operator === (isTrue(left) ? "||" : "&&")) return fromBoolean(isTrue(left));
      return applyOperator(term.operator, left, await evaluate(term.right, scope), scope.integer);
    }
  }
}

export async function evaluateFormula(term: Term, scope: Scope): Promise<Numeric> {
  const value = await evaluate(term, scope);
  return scope.integer ? toInt64(value) : Number(value);
}
