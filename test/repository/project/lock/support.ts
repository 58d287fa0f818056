import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Manifest } from "../../../../bundle/manifest.js";
import type { LayoutNode } from "../../../../repository/layout/layout-node.js";
import { type LockProjectOptions, lockProject } from "../../../../repository/project/lock/lock-project.js";
import { type Lock, writeLock } from "../../../../repository/project/lock/index.js";
import { bundleTarball, temporaryFolder, writeFiles } from "../../../support/bundles.js";
import { openIn } from "../../../support/repository.js";

export type Bundles = Record<string, object>;

/** A project beside a params storage, which holds manifests by `name@version`. */
export function projectWith(bundles: Bundles) {
  const folder = temporaryFolder();
  const publish = (more: Bundles): void => {
    for (const [id, fields] of Object.entries(more)) {
      const [name, version] = id.split("@");
      writeFiles(folder, { [`bundles/${id}.tgz`]: bundleTarball({ name, version, ...fields }) });
    }
  };
  const open = (name = "params") => openIn(folder, [{ name, type: "params", bundles: ["bundles/*.tgz"] }]);
  const lock = async (json: object, more: Partial<LockProjectOptions> = {}) => {
    const resolve: LockProjectOptions["resolve"] = async (root, options) => (await open()).resolve(root, options);
    const locked = await lockProject({ folder, manifest: Manifest.ofProject(json), resolve, ...more });
    if (locked.needsWriting) writeLock(folder, locked.lock);
    return locked;
  };
  publish(bundles);
  return { folder, publish, open, lock, text: () => readFileSync(join(folder, "rookery.lock"), "utf8") };
}

export function idsIn({ lock: { root, nodes } }: { lock: Lock }): string[] {
  return Object.entries(nodes).flatMap(([key, { id }]) => (key === root ? [] : id));
}

export function namesBelow(root: LayoutNode): string[] {
  const reached = new Set([root]);
  for (const { dependencies } of reached) for (const { node } of dependencies.values()) reached.add(node);
  return [...reached]
    .slice(1)
    .map(({ id }) => id.packageName)
    .sort();
}
