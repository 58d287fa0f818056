import { isPackageName } from "../../bundle/identifier.js";

/** Spells a leading `@acme` as `@acme/*`. A version range may follow it. */
export function withScopeAsWildcard(text: string): string {
  return text.replace(/^@[^/@*]+(?=@|$)/, "$&/*");
}

/** What matches the names that `left-pad`, `acme-*` or `@acme/*` stands for. Undefined if the text is no such pattern. */
export function namePattern(text: string, flags?: "i"): RegExp | undefined {
  if (!isPackageName(text.replace(/^@[^/]*\*$/, "$&/*"))) return undefined;
  // A name holds no other character that a regular expression would misread.
  return new RegExp(`^${text.replace(/[.()]/g, "\\$&").replace(/\*+/g, ".*")}$`, flags);
}

/** Whether one of the patterns matches. Letter case does not count, or `@Acme/x` would go to another upstream. */
export function nameMatcher(patterns: readonly string[]): (name: string) => boolean {
  const expressions = patterns.flatMap((text) => namePattern(text, "i") ?? []);
  return (name) => expressions.some((expression) => expression.test(name));
}
