/**
 * Whether a name matches a list of names and wildcards. `*` stands for any text, slashes included, and `!` before an
 * entry excludes. The last entry that matches decides. A list of only exclusions matches every other name.
 */
export function matchesName(patterns: readonly string[], name: string): boolean {
  const deciding = patterns.findLast((pattern) => matchesWildcard(pattern.replace(/^!/, ""), name));
  if (deciding !== undefined) return !deciding.startsWith("!");
  return patterns.length > 0 && patterns.every((pattern) => pattern.startsWith("!"));
}

/** Matches each piece between two `*` at its first occurrence. That is always safe, so there is no backtracking. */
function matchesWildcard(pattern: string, name: string): boolean {
  const [head = "", ...pieces] = pattern.split("*");
  const tail = pieces.pop();
  if (tail === undefined) return pattern === name;
  if (!name.startsWith(head)) return false;
  let end = head.length;
  for (const piece of pieces) {
    const start = name.indexOf(piece, end);
    if (start < 0) return false;
    end = start + piece.length;
  }
  return name.length - tail.length >= end && name.endsWith(tail);
}
