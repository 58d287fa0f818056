import { quote, RookeryError } from "../../../bundle/errors.js";
import { splitAtVersion } from "../../../bundle/identifier.js";
import { VersionRange } from "../../../bundle/versions/range.js";
import { matchesName } from "../../../bundle/wildcards/name-pattern.js";
import type { ReachedEdge } from "./member-graph.js";

/** `text` is a name, an alias or a wildcard, with or without a range. */
export function matcherOf(text: string): (edge: Pick<ReachedEdge, "slot" | "node">) => boolean {
  const [pattern, written = "*"] = splitAtVersion(text);
  const range = VersionRange.parse(written);
  if (range.tag !== undefined)
    throw new RookeryError("INVALID_RANGE", `${quote(text)} has a dist-tag, and a lock knows only versions`);
  return ({ slot, node: { id } }) =>
    [slot, id.packageName].some((name) => matchesName([pattern], name)) &&
    range.includes(id.version ?? "", { anyPrerelease: true });
}
