// The lock as npm will have it on disk: for every platform, and with each folder linked.
import { existsSync, statSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import type { Limits } from "../../../bundle/limits.js";
import { Manifest } from "../../../bundle/manifest.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import { broughtInBy, type LayoutEdge, type LayoutNode } from "../../layout/layout-node.js";
import { traitsOf } from "../lock/graph.js";
import { locatorOf, type Lock, type LockedNode, projectPathOf } from "../lock/lock.js";
import { readProjectManifest } from "../workspace/manifest.js";
import { type Member, memberAt, ROOT_PATH } from "../workspace/member.js";
import { isInside } from "../workspace/path-spec.js";
import type { Workspace } from "../workspace/workspace.js";
import type { ExportNotes } from "./notes.js";

export interface NpmNode extends LayoutNode {
  readonly locked: LockedNode;
  /** For a folder that npm links, whether it is one of the workspace's members or not. */
  readonly project: Member | undefined;
  readonly dependencies: Map<string, LayoutEdge & { readonly node: NpmNode }>;
}

export interface NpmGraph {
  readonly root: NpmNode;
  /** The root first. */
  readonly nodes: readonly NpmNode[];
  /** The members, by the names under which npm links them at the root. */
  readonly workspaces: ReadonlyMap<string, NpmNode>;
}

export function npmGraphOf(lock: Lock, workspace: Workspace, limits: Limits, notes: ExportNotes): NpmGraph {
  const byKey = new Map<string, NpmNode>();
  const byPath = new Map<string, NpmNode>();
  // A member's own node comes before any copy of its folder.
  const isCopy = ([, locked]: [string, LockedNode]): number => Number(projectPathOf(lock, locked) === undefined);
  for (const [key, locked] of Object.entries(lock.nodes).sort((a, b) => isCopy(a) - isCopy(b))) {
    const project = projectOf(locked, lock, workspace, limits);
    const id = project?.manifest.id ?? BundleIdentifier.parse(locked.id);
    const content = { locator: locatorOf(locked), integrity: locked.integrity, lentFrom: project?.folder };
    // A `file:` folder has a node for each set of peers, and as a link it is one.
    const node = (project && byPath.get(project.path)) ?? {
      key,
      id,
      locked,
      project,
      ...content,
      dependencies: new Map(),
    };
    byKey.set(key, node);
    if (project) byPath.set(project.path, node);
  }
  const root = byPath.get(ROOT_PATH);
  if (!root) throw new Error("A lock always has its root");

  for (const node of new Set(byKey.values())) {
    for (const [slot, key] of Object.entries(node.locked.dependencies)) {
      const target = byKey.get(key);
      if (!target) continue;
      if (node.locked.otherKinds?.includes(slot)) {
        notes.warnings.add("npm has no other kinds of dependency, so only `rookery build` gets these", slot);
      } else if (node.project && !isInside(node.project.path) && !workspace.at(node.project.path)) {
        notes.warnings.add("npm links a folder outside the root as it is, so run an install in it", node.project.path);
      } else node.dependencies.set(slot, { node: target, dependency: traitsOf(node.locked, slot) });
    }
  }
  const members = workspace.members
    .slice(1)
    .flatMap(({ path, linkedBy }) => (linkedBy ? [] : (byPath.get(path) ?? [])));
  const workspaces = linkAtRoot(root, members, notes);

  const nodes = breadthFirst([root, ...members], (from) => broughtInBy(from).map(({ node }) => node));
  for (const { dependencies } of nodes) {
    for (const [slot, { node }] of dependencies) if (!nodes.has(node)) dependencies.delete(slot);
  }
  return { root, nodes: [...nodes], workspaces };
}

function projectOf(locked: LockedNode, lock: Lock, workspace: Workspace, limits: Limits): Member | undefined {
  const path = projectPathOf(lock, locked) ?? locked.path;
  const member = path === undefined ? undefined : workspace.at(path);
  if (path === undefined || member) return member;
  const folder = resolve(workspace.folder, path);
  if (locked.storage === "file" && !statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return undefined;
  const hasManifest = existsSync(join(folder, "package.json"));
  return memberAt(workspace.folder, path, hasManifest ? readProjectManifest(folder, limits) : Manifest.ofProject({}));
}

/** To npm each member is a dependency of the root, which wins over one that the root declares. */
function linkAtRoot(root: NpmNode, members: readonly NpmNode[], notes: ExportNotes): Map<string, NpmNode> {
  const workspaces = new Map<string, NpmNode>();
  for (const member of members) {
    const { name: written } = member.project?.manifest.json ?? {};
    const name = typeof written === "string" && written !== "" ? written : nameOfFolder(member.lentFrom ?? "");
    if (workspaces.has(name)) {
      notes.obstacles.add("npm refuses members that share a name, so rename them", name);
      continue;
    }
    workspaces.set(name, member);
    if ((root.dependencies.get(name)?.node ?? member) === member) continue;
    notes.warnings.add(
      "npm gives the root a member in place of the locked bundle of its name; an alias avoids that",
      name,
    );
    root.dependencies.delete(name);
  }
  return workspaces;
}

/** What npm calls a package that has no name. */
export function nameOfFolder(path: string): string {
  return /(?:^|[/\\])(@[^/\\]+[/\\][^/\\]+)$/.exec(path)?.[1]?.replace("\\", "/") ?? basename(path);
}
