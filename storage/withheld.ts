import type { VersionRange } from "../bundle/versions/range.js";
import { fitting } from "./shadowing.js";
import type { ListedVersions } from "./storage.js";

/** Says why the server withholds the newest version that fits these ranges, unless a newer one is offered. */
export function explainWithheld(
  name: string,
  listed: ListedVersions | undefined,
  ranges: readonly VersionRange[],
): string | undefined {
  const reasons = (listed?.ofAnyAge ?? listed)?.withheld;
  if (!listed || !reasons?.size) return undefined;
  const [version = ""] = fitting({ versions: [...listed.versions, ...reasons.keys()], tags: listed.tags }, ranges);
  const reason = reasons.get(version);
  return reason && `${name}@${version} would fit, but it ${reason}.`;
}
