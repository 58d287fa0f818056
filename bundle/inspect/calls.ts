// The module lexers report no `require` call, and not whether an `import()` is expected to fail. Tokens show both.
import tokenize, { type Token } from "js-tokens";

export interface LoadingCall {
  readonly specifier: string;
  readonly kind: "dynamic" | "require";
  /** Whether it is in a `try` block, as when code probes for a package that it can do without. */
  readonly guarded: boolean;
}

const BLANKS = new Set(["WhiteSpace", "LineTerminatorSequence", "MultiLineComment", "SingleLineComment"]);
const PLAIN_STRING = /^(["'`])([^\\]*)\1$/;

/** Each `require("…")` and `import("…")` whose argument is a literal. */
export function loadingCallsIn(source: string): LoadingCall[] {
  const calls: LoadingCall[] = [];
  if (!/\b(?:require|import)\s*\(/.test(source)) return calls;

  const recent = ["", "", "", ""];
  let depth = 0;
  let tryDepth = Infinity;
  // A bundler's output passes each module a `require` of its own, whose names are not Node's.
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
      const kind = callee === "import" ? "dynamic" : callee === "require" && depth < shadowDepth && "require";
      const specifier = kind && PLAIN_STRING.exec(last)?.[2];
      if (kind && specifier) calls.push({ specifier, kind, guarded: depth >= tryDepth });
    }
    recent.shift();
    recent.push(value);
  }
  return calls;
}

/** A string or comment of several MiB can overflow the tokenizer's stack. That is no fault of the source. */
function* tokensOf(source: string): Generator<Token> {
  try {
    yield* tokenize(source);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
}
