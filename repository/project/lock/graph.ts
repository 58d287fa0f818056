import { resolve } from "node:path";
import type { Need, Visibility } from "../../../bundle/dependency.js";
import { RookeryError } from "../../../bundle/errors.js";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import { isJsonObject, ownField } from "../../../bundle/json.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { failedCondition, type Platform, platformWith } from "../../../bundle/platform.js";
import type { ListedPlatform } from "../../../bundle/rookery-field.js";
import type { LayoutEdge, LayoutNode } from "../../layout/layout-node.js";
import type { WorkspaceGraph } from "../../layout/node-modules/install-graph.js";
import { type Member, ROOT_PATH } from "../workspace/member.js";
import type { Workspace } from "../workspace/workspace.js";
import { locatorOf, type Lock, LOCK_FILE, type LockedNode, nodeOfProject, PLATFORM_PARTS } from "./lock.js";

export interface GraphOptions {
  /** The members to install, beside the root and those that they need. By default all. */
  readonly members?: readonly Member[] | undefined;
  /** The parts of the platform that differ from this process's. */
  readonly platform?: Partial<Platform> | undefined;
  readonly omit?: readonly ("dev" | "optional")[] | undefined;
  /** Also follows the kinds that are not installed, such as `build`. */
  readonly otherKinds?: boolean | undefined;
}

/** What a graph needs to know of a workspace. */
export type GraphProjects = Pick<Workspace, "folder" | "labelOf" | "packageManager"> & {
  readonly members: readonly Member[];
};

interface LockEdge {
  readonly slot: string;
  readonly from: LockedNode;
  readonly to: LockedNode;
  readonly visibility: Visibility;
  readonly need: Need;
}

type Edges = ReadonlyMap<LockedNode, readonly LockEdge[]>;
/** The nodes that cannot run on a platform. Where a required dependency is the reason, the value is the edge to it. */
type UnsupportedNodes = ReadonlyMap<LockedNode, LockEdge | undefined>;

/** The part of the lock that one platform installs. */
export function graphOf(lock: Lock, workspace: GraphProjects, options: GraphOptions = {}): WorkspaceGraph {
  const { members = workspace.members, omit = [] } = options;
  const platform = platformWith({ ...options.platform, node: lock.node });
  checkPlatformListed(lock, platform);
  const projects = new Map(
    workspace.members.flatMap((member) => {
      const node = nodeOfProject(lock, member.path);
      return node ? [[node, member] as const] : [];
    }),
  );
  const wantedEdgesOf = (node: LockedNode): LockEdge[] => {
    const member = omit.includes("dev") ? projects.get(node) : undefined;
    const omitted = member && slotsOnlyForDevelopment(member.manifest, platform);
    const notInstalled = options.otherKinds ? undefined : node.otherKinds;
    return edgesOf(node, lock, platform).filter(
      ({ slot, need }) =>
        !(omit.includes("optional") && need === "optional") && !omitted?.has(slot) && !notInstalled?.includes(slot),
    );
  };
  const edges: Edges = new Map(Object.values(lock.nodes).map((node) => [node, wantedEdgesOf(node)]));
  const unsupported = unsupportedAmong(edges, platform);

  const wanted = new Set([ROOT_PATH, ...members.map(({ path }) => path)]);
  const installed = new Set([...projects].flatMap(([node, { path }]) => (wanted.has(path) ? node : [])));
  for (const node of installed) {
    const member = projects.get(node);
    if (member && unsupported.has(node))
      throw unsupportedPlatformError(workspace.labelOf(member), node, unsupported, platform);
    for (const { to, need } of edges.get(node) ?? [])
      if (need !== "if-present" && !unsupported.has(to)) installed.add(to);
  }

  const nodes = new Map<LockedNode, LayoutNode & { dependencies: Map<string, LayoutEdge> }>();
  for (const [key, node] of Object.entries(lock.nodes)) {
    if (!installed.has(node)) continue;
    const { integrity, patch } = node;
    const [member, locator] = [projects.get(node), locatorOf(node)];
    const id = member?.manifest.id ?? BundleIdentifier.parse(node.id);
    const lentFrom = member?.folder ?? (locator?.type === "link" ? resolve(workspace.folder, locator.path) : undefined);
    nodes.set(node, { key, id, locator, integrity, patch, lentFrom, dependencies: new Map() });
  }
  const published = new Map<LockedNode, LayoutNode>();
  for (const [locked, member] of projects) {
    const [node, lentFrom] = [nodes.get(locked), publishedFolderOf(member, workspace)];
    if (node && lentFrom !== undefined) published.set(locked, { ...node, lentFrom, dependencies: new Map() });
  }
  for (const [locked, { dependencies }] of nodes) {
    for (const { slot, to, visibility, need } of edges.get(locked) ?? []) {
      const node = published.get(to) ?? nodes.get(to);
      if (node) dependencies.set(slot, { node, dependency: { visibility, need } });
    }
  }
  const [root, ...others] = [...projects.keys()].flatMap((node) => nodes.get(node) ?? []);
  if (!root) throw new Error("The root is always installed");
  return { root, members: others };
}

/** Undefined for a member that the lock does not have yet. */
export function nodeOfMember({ root, members }: WorkspaceGraph, { folder }: Member): LayoutNode | undefined {
  return [root, ...members].find(({ lentFrom }) => lentFrom === folder);
}

/** pnpm links a member's dependents to the folder that it is published from, which a build may have yet to make. */
function publishedFolderOf({ folder, manifest }: Member, workspace: GraphProjects): string | undefined {
  const { directory, linkDirectory } = isJsonObject(manifest.json.publishConfig) ? manifest.json.publishConfig : {};
  const isLinked =
    typeof directory === "string" && linkDirectory !== false && workspace.packageManager?.name === "pnpm";
  return isLinked ? resolve(folder, directory) : undefined;
}

function nodeAt({ nodes }: Lock, key: string): LockedNode {
  const node = ownField(nodes, key);
  if (node) return node;
  throw new RookeryError("LOCK_OUTDATED", `${LOCK_FILE} lacks a node that another depends on`, {
    hint: "Run `rookery install`, which mends it.",
  });
}

function edgesOf(from: LockedNode, lock: Lock, platform: Platform): LockEdge[] {
  return Object.entries(from.dependencies)
    .filter(([slot]) => appliesOn(platform, from, slot))
    .map(([slot, key]) => ({ slot, from, to: nodeAt(lock, key), ...traitsOf(from, slot) }));
}

/** Whether a node has this dependency on a platform. */
export function appliesOn(platform: Platform, node: LockedNode, slot: string): boolean {
  return ownField(node.when ?? {}, slot)?.some((when) => !failedCondition(when, platform)) ?? true;
}

export function traitsOf(node: LockedNode, slot: string): LayoutEdge["dependency"] {
  return { visibility: node.public?.includes(slot) ? "public" : "private", need: needOf(node, slot) };
}

function needOf({ optional, ifPresent }: LockedNode, slot: string): Need {
  if (optional?.includes(slot)) return "optional";
  return ifPresent?.includes(slot) ? "if-present" : "required";
}

function slotsOnlyForDevelopment({ dependencies }: Manifest, platform: Platform): Set<string> {
  const entries = dependencies.filter(
    ({ kinds, need, when = {} }) =>
      kinds.includes("runtime") && need !== "if-present" && !failedCondition(when, platform),
  );
  const forRuntime = new Set(entries.map(({ slot }) => slot));
  return new Set(dependencies.map(({ slot }) => slot).filter((slot) => !forRuntime.has(slot)));
}

function unsupportedAmong(edges: Edges, platform: Platform): UnsupportedNodes {
  const unsupported = new Map<LockedNode, LockEdge | undefined>();
  const requiredBy = new Map<LockedNode, LockEdge[]>([...edges.keys()].map((node) => [node, []]));
  for (const [node, leaving] of edges) {
    if (failedCondition(node, platform)) unsupported.set(node, undefined);
    for (const edge of leaving) if (edge.need === "required") requiredBy.get(edge.to)?.push(edge);
  }
  for (const node of unsupported.keys()) {
    for (const edge of requiredBy.get(node) ?? []) if (!unsupported.has(edge.from)) unsupported.set(edge.from, edge);
  }
  return unsupported;
}

function unsupportedPlatformError(
  project: string,
  root: LockedNode,
  unsupported: UnsupportedNodes,
  platform: Platform,
): RookeryError {
  const lines: string[] = [];
  let culprit = root;
  for (let edge; (edge = unsupported.get(culprit)); culprit = edge.to) {
    lines.push(`${culprit === root ? project : culprit.id} needs ${edge.to.id}.`);
  }
  const limits = PLATFORM_PARTS.flatMap((part) => (culprit[part] ? [`${part} ${culprit[part].join(", ")}`] : []));
  lines.push(`${culprit.id} is only for ${limits.join(" and ")}.`);
  return new RookeryError("UNSATISFIABLE", `${project} cannot be installed for ${nameOfPlatform(platform)}:`, {
    lines,
    hint: "A dependency that only some platforms need belongs in optionalDependencies.",
  });
}

/** Refuses a platform that `rookery.platforms` does not list, as the lock may lack that platform's dependencies. */
function checkPlatformListed({ platforms }: Lock, platform: Platform): void {
  const covers = (listed: ListedPlatform): boolean =>
    PLATFORM_PARTS.every((part) => listed[part] === undefined || listed[part] === platform[part]);
  if (!platforms || platforms.some(covers)) return;
  const message = `${LOCK_FILE} is for ${platforms.map(nameOfPlatform).join(", ")}, not for ${nameOfPlatform(platform)}`;
  throw new RookeryError("UNSATISFIABLE", message, { hint: "Add it to rookery.platforms in package.json." });
}

function nameOfPlatform(platform: Partial<Platform>): string {
  return PLATFORM_PARTS.flatMap((part) => platform[part] ?? []).join("-");
}
