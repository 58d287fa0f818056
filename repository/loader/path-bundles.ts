// Makes bundles of folders and tarballs that are in no storage. Nothing is resolved and nothing is fetched.
import { createReadStream, realpathSync, statSync } from "node:fs";
import { basename } from "node:path";
import { readArchive } from "../../bundle/archive/read.js";
import { asFileFailure, RookeryError } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";
import type { Limits } from "../../bundle/limits.js";
import type { Manifest } from "../../bundle/manifest.js";
import type { ResolvedEdge, ResolvedNode } from "../../resolver/model/node.js";
import type { StoredBundle } from "../../storage/content-store.js";
import { layOut } from "../layout/layout.js";
import { valueFor } from "../layout/layout-node.js";
import { manifestFor } from "../layout/package-folder.js";
import { isInRange } from "../layout/stray-imports.js";
import type { HomeStore } from "../store/maintenance.js";
import { hostBundlesOf, type LoaderBundle } from "./loader-bundle.js";

/** A node whose context is the path that it came from. */
interface PathNode extends ResolvedNode<string> {
  readonly dependencies: Map<string, ResolvedEdge<string>>;
}

/** A folder stays where it is. A tarball is unpacked, and linked to its dependencies among `lent` and `paths`. */
export async function bundlesAt(
  paths: readonly string[],
  lent: readonly LoaderBundle[],
  { layout, contentStore, limits, copyFiles }: HomeStore & { limits: Limits; copyFiles: boolean | undefined },
): Promise<LoaderBundle[]> {
  const nodes: PathNode[] = [];
  for (const path of paths) nodes.push(await nodeAt(path, limits));
  const byName = new Map<string, PathNode>();
  for (const [name, { manifest, folder }] of hostBundlesOf(lent)) byName.set(name, nodeOf(manifest, folder));
  for (const node of nodes) if (!byName.has(node.manifest.name)) byName.set(node.manifest.name, node);
  for (const { manifest, dependencies } of nodes.filter((node) => node.lentFrom === undefined)) {
    for (const dependency of manifest.dependencies) {
      const node = byName.get(dependency.slot);
      const isStray = node && dependency.need !== "required" && !isInRange(node.manifest.version, dependency);
      if (node && !isStray) dependencies.set(dependency.slot, { dependency, node });
    }
  }

  const contentOf = ({ integrity = "", context: origin }: ResolvedNode<string>): Promise<StoredBundle> =>
    contentStore.obtain({ integrity, origin, open: () => Promise.resolve(createReadStream(origin)) });
  const lastRepair = contentStore.folder.lastRepair();
  const options = { folder: layout, leases: contentStore.leases, lastRepair, contentOf, copyFiles };
  const bundles = new Map<string, LoaderBundle>();
  for (const node of nodes) {
    const folder = node.lentFrom ?? valueFor((await layOut(node, options)).folders, node);
    bundles.set(folder, { name: node.manifest.name, folder });
  }
  return [...bundles.values()];
}

async function nodeAt(path: string, limits: Limits): Promise<PathNode> {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isDirectory()) return nodeOf(manifestOfFolder(path), realpathSync(path));
    if (!stats?.isFile()) throw new RookeryError("BUNDLE_NOT_FOUND", `There is no folder or tarball at ${path}`);
    const { manifest, integrity } = await readArchive(createReadStream(path), { origin: path, limits });
    return {
      ...nodeOf(manifest, path),
      storage: "params",
      locator: { type: "file", path },
      integrity,
      lentFrom: undefined,
    };
  } catch (error) {
    throw asFileFailure(error, `read ${path}`);
  }
}

/** If no manifest gives a name, the folder's own name is used. */
function manifestOfFolder(folder: string): Manifest {
  return manifestFor(folder, isPackageName(basename(folder)) ? basename(folder) : undefined);
}

function nodeOf(manifest: Manifest, path: string): PathNode {
  const { id } = manifest;
  const place = { storage: "host", integrity: undefined, lentFrom: path, context: path };
  return { key: id.toString(), id, manifest, ...place, dependencies: new Map(), unmet: [] };
}
