// Finds `require()` and `import()` calls by tokenizing. The module lexers report neither `require` nor a `try` block.
import tokenize, { type Token } from "js-tokens";
import { BLANKS } from "./blank-tokens.js";

export interface LoadingCall {
  readonly specifier: string;
  readonly kind: "dynamic" | "require";
  /** Whether it is in a `try` block, as when code tries to load an optional package. */
  readonly guarded: boolean;
}

const PLAIN_STRING = /^(["'`])([^\\]*)\1$/;

/** Each `require("…")` and `import("…")` whose argument is a literal. */
export function loadingCallsIn(source: string): LoadingCall[] {
  const calls: LoadingCall[] = [];
  if (!/\b(?:require|import)\s*\(/.test(source)) return calls;

  // The last four tokens. At the end of `x = require("a")` they are `=`, `require`, `(` and `"a"`.
  const recent = ["", "", "", ""];
  let depth = 0;
  let tryDepth = Infinity;
  // A bundler's output gives each module a `require` parameter that shadows Node's, so calls to it are ignored.
  let shadowDepth = Infinity;
  let nextBlockShadows = false;
  for (const { type, value } of tokensOf(source)) {
    if (BLANKS.has(type)) continue;
    const [before, callee, opening, last = ""] = recent;
    if (value === "{") {
      depth++;
      if (last === "try") tryDepth = Math.min(tryDepth, depth);
      if (nextBlockShadows) shadowDepth = Math.min(shadowDepth, depth);
      nextBlockShadows = false;
    } else if (value === "}") {
      depth--;
      if (depth < tryDepth) tryDepth = Infinity;
      if (depth < shadowDepth) shadowDepth = Infinity;
    } else if (value === "require" && opening === "function" && last === "(") {
      nextBlockShadows = true;
    } else if (opening === "(" && (value === ")" || value === ",") && before !== "." && before !== "?.") {
      const isLoading = callee === "import" || (callee === "require" && depth < shadowDepth);
      const specifier = isLoading && PLAIN_STRING.exec(last)?.[2];
      const kind = callee === "import" ? "dynamic" : "require";
      if (specifier) calls.push({ specifier, kind, guarded: depth >= tryDepth });
    }
    recent.shift();
    recent.push(value);
  }
  return calls;
}

/** A string or comment of several MiB can overflow the tokenizer's stack. Such a source is valid, so we only stop. */
function* tokensOf(source: string): Generator<Token> {
  try {
    yield* tokenize(source);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
}
