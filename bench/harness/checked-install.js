import assert from "node:assert/strict";
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import semver from "semver";

/**
 * Follows every declared dependency from the members' folders, and fails on one that is absent or out of range.
 * `packages` counts each version once, `folders` each copy of one, and `edges` those of members and of versions.
 */
export function checkInstall(root, memberPaths) {
  const members = new Set(memberPaths.map((path) => realpathSync(join(root, path))));
  const manifests = new Map([...members].map((folder) => [folder, manifestIn(folder)]));
  const edgesById = new Map();
  for (const [folder, { name, version, dependencies, devDependencies, peerDependencies }] of manifests) {
    const declared = Object.entries({ ...peerDependencies, ...devDependencies, ...dependencies });
    edgesById.set(`${name}@${version}`, declared.length);
    for (const [slot, spec] of declared) {
      const found = find(slot, folder, root);
      if (!manifests.has(found)) manifests.set(found, manifestIn(found));
      const target = manifests.get(found);
      const fits = spec.startsWith("workspace:") ? members.has(found) : semver.satisfies(target.version, spec);
      assert(fits && target.name === slot, `${folder} needs ${slot} ${spec}, and gets ${found}`);
    }
  }
  const edges = [...edgesById.values()].reduce((sum, count) => sum + count);
  return { packages: edgesById.size - members.size, folders: manifests.size - members.size, edges };
}

function manifestIn(folder) {
  return JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
}

/** Node's own lookup would answer from its cache after the tree was installed again. */
function find(slot, from, root) {
  for (let folder = from; folder !== dirname(root); folder = dirname(folder)) {
    const path = join(folder, "node_modules", slot);
    if (existsSync(path)) return realpathSync.native(path);
    if (folder === dirname(folder)) break;
  }
  assert.fail(`${from} does not find ${slot}`);
}
