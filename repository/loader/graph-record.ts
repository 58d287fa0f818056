// Where loaders meet the resolver: what a parent lends to a resolution, and what is kept of the answer.
import type { Manifest } from "../../bundle/manifest.js";
import { type ResolvedNode, seenBy } from "../../resolver/model/node.js";
import type { LayoutNode } from "../layout/layout-node.js";
import { manifestFor } from "../layout/package-folder.js";
import type { GraphRecord } from "./loader-record.js";
import type { LoaderBundle } from "./module-loader.js";

/** By name. Of several, the first is the one that a loader gives. */
export function hostBundlesOf(bundles: readonly LoaderBundle[]): Map<string, { manifest: Manifest; folder: string }> {
  const lent = new Map<string, { manifest: Manifest; folder: string }>();
  for (const { name, folder } of bundles) {
    if (!lent.has(name)) lent.set(name, { folder, manifest: manifestFor(folder, name) });
  }
  return lent;
}

/** `leading` are the names that are searched first. */
export function recordGraph(
  root: ResolvedNode,
  folders: ReadonlyMap<LayoutNode, string>,
  leading: readonly string[],
): GraphRecord {
  const folderOf = (node: ResolvedNode | undefined): string => {
    const folder = node && folders.get(node);
    if (folder === undefined) throw new Error(`A node is missing from the layout of ${root.key}`);
    return folder;
  };
  const seen = seenBy(root);
  const names = new Set([...leading.filter((name) => seen.has(name)), ...[...seen.keys()].sort()]);
  const bundles = Array.from(names, (name) => ({ name, folder: folderOf(seen.get(name)) }));
  return { kind: "graph", root: folderOf(root), bundles, folders: [...new Set(folders.values())].sort() };
}
