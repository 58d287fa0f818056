import { splitAtVersion } from "../../../bundle/identifier.js";
import type { Page, PageRequest, View } from "../page.js";
import { bundlePath, versionPath } from "../paths.js";
import { showDependents } from "./dependents.js";
import { findBundle, versionIn } from "./find.js";
import { showOverview } from "./overview.js";
import { showMissingVersion, showVersions } from "./versions.js";

/** The last of them takes any word after a name for a version, so they come after the other pages of a bundle. */
export const bundlePages: readonly Page[] = [
  { name: "page-versions", method: "get", path: bundlePath("/versions"), gate: "read", handle: showVersions },
  { name: "page-dependents", method: "get", path: bundlePath("/dependents"), gate: "read", handle: showDependents },
  ...[bundlePath(), versionPath(), bundlePath("/(?<version>[^/]+)")].map((path): Page => ({
    name: "page-bundle",
    method: "get",
    path,
    gate: "read",
    handle: showBundle,
  })),
];

async function showBundle(visit: PageRequest): Promise<View> {
  const [name, suffix] = splitAtVersion(visit.params.name ?? "");
  const wanted = visit.params.version ?? (suffix || "latest");
  const bundle = await findBundle({ ...visit, params: { name } });
  const found = versionIn(bundle, wanted);
  return found ? showOverview(found, visit) : showMissingVersion(bundle, wanted);
}
