/**
 * Whether a list of names and wildcards takes in a name. `*` stands for any text, a slash too, and `!` before an entry
 * excludes. The last entry that matches decides, and a list of exclusions alone starts from all names.
 */
export function matchesName(patterns: readonly string[], name: string): boolean {
  const deciding = patterns.findLast((pattern) => matchesWildcard(pattern.replace(/^!/, ""), name));
  if (deciding !== undefined) return !deciding.startsWith("!");
  return patterns.length > 0 && patterns.every((pattern) => pattern.startsWith("!"));
}

/** Takes the first place for each piece, which never needs to be taken back. */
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
