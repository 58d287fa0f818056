// A folder or tarball may change while every manifest stays the same, so each is read again.
import { codeOf } from "../../../bundle/errors.js";
import { ownField } from "../../../bundle/json.js";
import type { Manifest } from "../../../bundle/manifest.js";
import type { OverrideRules } from "../../../resolver/model/overrides.js";
import type { ExternalBundles } from "../resolve/external-bundles.js";
import { dependenciesUnder } from "../workspace/declared.js";
import { ROOT_PATH } from "../workspace/member.js";
import { folderOfSource, parsePathSpec, pathIn } from "../workspace/path-spec.js";
import type { Workspace } from "../workspace/workspace.js";
import { keyOfProject, type Lock, type LockedNode, projectPathOf } from "./lock.js";

/** Follows the lock from the members through the paths that they declare, and those that these declare. */
export async function pathDrift(lock: Lock, workspace: Workspace, externals: ExternalBundles): Promise<string[]> {
  const unread = new Set(
    Object.values(lock.nodes).filter((node) => node.path !== undefined && projectPathOf(lock, node) === undefined),
  );
  const drift: string[] = [];
  const pathsIn = (specs: readonly string[], from: string): string[] =>
    specs.flatMap((spec) => parsePathSpec(spec) ?? []).map((spec) => pathIn(spec, workspace.folder, from));
  const overridden = new Set(pathsIn((lock.overrides ?? []).flatMap(targetsIn), ROOT_PATH));
  const declarers: { node: LockedNode | undefined; manifest: Manifest; from: string }[] = workspace.members.map(
    ({ manifest, path }) => ({ node: ownField(lock.nodes, keyOfProject(lock, path)), manifest, from: path }),
  );

  const read = async (node: LockedNode, slot: string): Promise<void> => {
    const { id, integrity, path = "" } = node;
    if (!unread.delete(node)) return;
    const locator = { type: node.storage === "link" ? "link" : "file", path } as const;
    const current = await externals.at(locator, slot).catch((error: unknown) => {
      if (codeOf(error) !== "BUNDLE_NOT_FOUND") throw error;
    });
    const isSame = current?.manifest.id.toString() === id && current.integrity === integrity;
    if (!isSame) drift.push(`${slot} has changed since it was locked`);
    else if (locator.type === "file")
      declarers.push({ node, manifest: current.manifest, from: folderOfSource(workspace.folder, path) });
  };

  const edges = Object.values(lock.nodes).flatMap(({ dependencies }) =>
    overridden.size > 0 ? Object.entries(dependencies) : [],
  );
  for (const [slot, key] of edges) {
    const node = lock.nodes[key];
    if (node && overridden.has(node.path ?? "")) await read(node, slot);
  }
  for (const { node, manifest, from } of unread.size > 0 ? declarers : []) {
    for (const { slot, spec } of dependenciesUnder(workspace.policy, manifest, from)) {
      const target = lock.nodes[ownField(node?.dependencies ?? {}, slot) ?? ""];
      const [path] = pathsIn([spec], from);
      // One path is several nodes where it is given different peers.
      const alike =
        path !== undefined && target?.path === path
          ? [...unread].filter((each) => each.path === path && each.storage === target.storage)
          : [];
      for (const each of alike) await read(each, slot);
    }
  }
  return drift.length > 0
    ? [...new Set(drift)]
    : [...unread].map(({ id }) => `${id} is locked to a path that is not declared`);
}

function targetsIn(rules: OverrideRules): string[] {
  return Object.values(rules).flatMap((rule) => (typeof rule === "string" ? rule : targetsIn(rule)));
}
