// Parses the formulas of SwissKnife and Converter nodes into trees of terms.

import { quoted } from "../common/text.ts";
import { MAX_FORMULA_DEPTH, MAX_FORMULA_TOKENS } from "./limits.ts";
import { type Numeric, parseNumber } from "./numbers.ts";
import { descriptionError } from "./xml.ts";

export type Term =
  | { kind: "number"; value: Numeric }
  | { kind: "variable"; name: string }
  /** A function, or an operator in front of its operand. */
  | { kind: "call"; name: string; args: Term[] }
  | { kind: "binary"; operator: string; left: Term; right: Term }
  | { kind: "choice"; condition: Term; yes: Term; no: Term };

/** Binary operators, from the lowest precedence to the highest. All group to the left. */
const LEVELS = ["||", "&&", "|", "^", "&", "= == <> !=", "< > <= >=", "<< >>", "+ -", "* / %"];
const PRECEDENCE = new Map(
  LEVELS.flatMap((operators, level) => operators.split(" ").map((text) => [text, level] as const)),
);

const TOKEN =
  /0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|[a-z_][\w.]*|\*\*|<<|>>|<>|[<>=!]=|&&|\|\||\S/gi;

class Parser {
  readonly #text: string;
  readonly #tokens: string[] = [];
  #at = 0;
  #depth = 0;

  constructor(text: string) {
    this.#text = text;
    for (const [token] of text.matchAll(TOKEN)) {
      if (this.#tokens.push(token) > MAX_FORMULA_TOKENS) {
        throw descriptionError(
          `has a formula longer than the limit of ${MAX_FORMULA_TOKENS} tokens`,
        );
      }
    }
  }

  parse(): Term {
    const term = this.#choice();
    if (this.#at < this.#tokens.length) this.#unexpected();
    return term;
  }

  #unexpected(): never {
    const token = this.#tokens[this.#at];
    throw descriptionError(
      `has an unexpected ${token ? quoted(token) : "end"} in ${quoted(this.#text)}`,
    );
  }

  #take(token: string): boolean {
    if (this.#tokens[this.#at] !== token) return false;
    this.#at++;
    return true;
  }

  #expect(token: string): void {
    if (!this.#take(token)) this.#unexpected();
  }

  #nested(parse: () => Term): Term {
    if (++this.#depth > MAX_FORMULA_DEPTH) {
      throw descriptionError(`has a formula nested deeper than the limit of ${MAX_FORMULA_DEPTH}`);
    }
    const term = parse();
    this.#depth--;
    return term;
  }

  #choice(): Term {
    return this.#nested(() => {
      const condition = this.#binary(0);
      if (!this.#take("?")) return condition;
      const yes = this.#choice();
      this.#expect(":");
      return { kind: "choice", condition, yes, no: this.#choice() };
    });
  }

  #binary(minLevel: number): Term {
    let left = this.#unary();
    while (true) {
      const operator = this.#tokens[this.#at];
      const level = PRECEDENCE.get(operator) ?? -1;
      if (level < minLevel) return left;
      this.#at++;
      left = { kind: "binary", operator, left, right: this.#binary(level + 1) };
    }
  }

  /** As in mathematics, -2**2 is -4 and a power groups to the right. */
  #unary(): Term {
    const operand = (): Term => this.#nested(() => this.#unary());
    const name = ["-", "+", "~", "!"].find((sign) => this.#take(sign));
    if (name) return { kind: "call", name, args: [operand()] };
    const left = this.#primary();
    return this.#take("**") ? { kind: "binary", operator: "**", left, right: operand() } : left;
  }

  #primary(): Term {
    if (this.#take("(")) {
      const inner = this.#choice();
      this.#expect(")");
      return inner;
    }
    const token = this.#tokens[this.#at] ?? "";
    if (!/^[a-z_]/i.test(token)) {
      const value = parseNumber(token) ?? this.#unexpected();
      this.#at++;
      return { kind: "number", value };
    }
    this.#at++;
    if (!this.#take("(")) return { kind: "variable", name: token };
    const args = [this.#choice()];
    while (this.#take(",")) args.push(this.#choice());
    this.#expect(")");
    return { kind: "call", name: token.toUpperCase(), args };
  }
}

export function parseFormula(text: string): Term {
  return new Parser(text).parse();
}
