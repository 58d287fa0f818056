// Writes a tree as npm's lock of format 3.
import { isPeer } from "../../../bundle/dependency.js";
import { isJsonObject, type JsonObject } from "../../../bundle/json.js";
import { bundledNames, specsIn } from "../../../bundle/npm-dependencies.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { LOCK_FILE, PLATFORM_PARTS } from "../lock/lock.js";
import { EXPORT_MARK } from "../policy/package-manager.js";
import { ROOT_PATH } from "../workspace/member.js";
import { dependencyFieldsOf, type EdgeContext } from "./edges.js";
import { nameOfFolder } from "./graph.js";
import { isForDevelopment, npmEdgesOf, versionOf } from "./specs.js";
import type { FoundFolder, NpmFolder } from "./tree.js";

interface FolderEdge extends FoundFolder {
  readonly dev: boolean;
  readonly optional: boolean;
  readonly peer: boolean;
}

export function formatPackageLock(context: EdgeContext): string {
  const { tree, workspace } = context;
  const fields = new Map(Array.from(tree.folders.values(), (folder) => [folder, dependencyFieldsOf(folder, context)]));
  const edges = new Map(Array.from(fields, ([folder, json]) => [folder, edgesOf(folder, json, context)]));
  /** The folders to which some path leads that has no edge of these kinds. */
  const reachedWithout = (...kinds: ("dev" | "optional" | "peer")[]): Set<NpmFolder> =>
    breadthFirst([tree.folders.get(ROOT_PATH) ?? []].flat(), (from) =>
      (edges.get(from) ?? []).filter((edge) => !kinds.some((kind) => edge[kind])).map(({ folder }) => folder),
    );
  const [used, notDev, notOptional] = [reachedWithout(), reachedWithout("dev"), reachedWithout("optional")];
  const [notPeer, essential] = [reachedWithout("peer"), reachedWithout("dev", "optional")];

  const packages = new Map<string, JsonObject>();
  for (const [folder, dependencies] of fields) {
    // The plan also places what only a bundle's peers need, and each of those may have found a copy of its own.
    if (!used.has(folder) && folder.node) continue;
    const [dev, optional] = [!notDev.has(folder), !notOptional.has(folder)];
    const flags = {
      dev,
      optional,
      devOptional: !dev && !optional && !essential.has(folder),
      peer: !notPeer.has(folder),
    };
    const entry = { ...entryOf(folder), ...dependencies, ...(used.has(folder) ? flags : { extraneous: true }) };
    packages.set(folder.path === ROOT_PATH ? "" : folder.path, inNpmOrder(entry));
    for (const { path, folder: target } of edges.get(folder) ?? []) {
      if (path !== target.path)
        packages.set(path, { resolved: target.path === ROOT_PATH ? "" : target.path, link: true });
    }
  }
  const { name = nameOfFolder(workspace.folder), version } = workspace.root.manifest.json;
  const lock = {
    ...{ name, version, lockfileVersion: 3, requires: true },
    // Without the mark, this file would make the project count as npm's, and another manager's settings be ignored.
    ...(workspace.packageManager?.name !== "npm" && { [EXPORT_MARK]: LOCK_FILE }),
    packages: Object.fromEntries([...packages].sort(([a], [b]) => a.localeCompare(b, "en"))),
  };
  return `${JSON.stringify(lock, undefined, 2)}\n`;
}

function edgesOf({ path }: NpmFolder, json: JsonObject, { tree, graph }: EdgeContext): FolderEdge[] {
  // Read as a project's, since the edges to what a tarball carries count too.
  const traits = new Map(
    Array.from(npmEdgesOf({ json, isProject: true }), ([slot, entry]) => [
      slot,
      { dev: isForDevelopment(entry), optional: entry.need !== "required", peer: isPeer(entry) },
    ]),
  );
  const members = path === ROOT_PATH ? graph.workspaces.keys() : [];
  for (const slot of members) traits.set(slot, { dev: false, optional: false, peer: false });
  return [...traits].flatMap(([slot, edge]) => {
    const found = tree.find(path, slot);
    return found ? { ...found, ...edge } : [];
  });
}

function entryOf({ path, manifest, node, resolved, hasInstallScript }: NpmFolder): JsonObject {
  const { json } = manifest;
  const name = node?.project ? json.name : (node ?? manifest).id.packageName;
  const bundled = bundledNames(json);
  const engines = isJsonObject(json.engines) ? specsIn(json.engines) : new Map<string, string>();
  return {
    name: path === ROOT_PATH || name !== nameOfFolder(path) ? name : undefined,
    version: versionOf(node ?? manifest),
    resolved,
    integrity: node?.project || node?.locator?.type === "git" ? undefined : node?.integrity,
    bundleDependencies: bundled.length > 0 && bundled,
    ...Object.fromEntries(PLATFORM_PARTS.map((part) => [part, node?.locked[part]])),
    deprecated: node?.locked.deprecated,
    hasInstallScript,
    inBundle: !node,
    license: isJsonObject(json.license) ? json.license.type : json.license,
    workspaces: path === ROOT_PATH && json.workspaces,
    bin: manifest.bin.size > 0 && Object.fromEntries(manifest.bin),
    engines: engines.size > 0 && Object.fromEntries(engines),
    funding: json.funding,
  };
}

const FIRST_KEYS = ["name", "version", "resolved", "integrity", "dependencies"];

/** So that npm's first save of the file changes few lines. Plain values come before objects, and empty ones go. */
function inNpmOrder(entry: JsonObject): JsonObject {
  const rankOf = (key: string): number => (FIRST_KEYS.includes(key) ? FIRST_KEYS.indexOf(key) : FIRST_KEYS.length);
  const entries = Object.entries(entry).filter(([, value]) => value);
  return Object.fromEntries(
    entries.sort(
      ([a, left], [b, right]) =>
        Number(isJsonObject(left)) - Number(isJsonObject(right)) || rankOf(a) - rankOf(b) || a.localeCompare(b, "en"),
    ),
  );
}
