import { resolve } from "node:path";
import type { Need, Visibility } from "../../../bundle/dependency.js";
import { RookeryError } from "../../../bundle/errors.js";
import { BundleIdentifier } from "../../../bundle/identifier.js";
import { ownField } from "../../../bundle/json.js";
import type { Manifest } from "../../../bundle/manifest.js";
import { type Platform, platformWith, unmetPart } from "../../../bundle/platform.js";
import type { LayoutEdge, LayoutNode } from "../../layout/layout-node.js";
import { type Lock, LOCK_FILE, type LockedNode, PLATFORM_PARTS } from "./lock.js";
import { checkServed, nameOfPlatform } from "./platforms.js";

export interface GraphOptions {
  readonly folder: string;
  readonly manifest: Manifest;
  /** What differs from this process. */
  readonly platform?: Partial<Platform> | undefined;
  readonly omit?: readonly ("dev" | "optional")[] | undefined;
}

interface Edge {
  readonly slot: string;
  readonly from: LockedNode;
  readonly to: LockedNode;
  readonly visibility: Visibility;
  readonly need: Need;
}

type Edges = ReadonlyMap<LockedNode, readonly Edge[]>;
/** The nodes that cannot run. Each has the edge to the required dependency at fault, if it is not itself. */
type Misfits = ReadonlyMap<LockedNode, Edge | undefined>;

/** The part of the lock that one platform installs. */
export function graphOf(lock: Lock, { folder, manifest, omit = [], ...options }: GraphOptions): LayoutNode {
  const platform = platformWith({ ...options.platform, node: lock.node });
  checkServed(lock, platform);
  const root = nodeAt(lock, lock.root);
  const forRuntime = runtimeSlots(manifest, platform);
  const isWanted = ({ slot, from, need }: Edge): boolean =>
    !(omit.includes("optional") && need === "optional") &&
    !(omit.includes("dev") && from === root && !forRuntime.has(slot));
  const edges: Edges = new Map(
    Object.values(lock.nodes).map((node) => [node, edgesOf(node, lock, platform).filter(isWanted)]),
  );
  const misfits = misfitsAmong(edges, platform);
  if (misfits.has(root)) throw unfit(manifest.name, root, misfits, platform);

  const installed = new Set([root]);
  for (const node of installed) {
    for (const { to, need } of edges.get(node) ?? []) if (need !== "if-present" && !misfits.has(to)) installed.add(to);
  }

  const nodes = new Map<LockedNode, LayoutNode & { dependencies: Map<string, LayoutEdge> }>();
  for (const [key, node] of Object.entries(lock.nodes)) {
    if (!installed.has(node)) continue;
    const { storage, integrity, path } = node;
    const id = node === root ? manifest.id : BundleIdentifier.parse(node.id);
    const lentFrom = path !== undefined && integrity === undefined ? resolve(folder, path) : undefined;
    nodes.set(node, { key, id, storage, integrity, lentFrom, dependencies: new Map() });
  }
  for (const [locked, { dependencies }] of nodes) {
    for (const { slot, to, visibility, need } of edges.get(locked) ?? []) {
      const node = nodes.get(to);
      if (node) dependencies.set(slot, { node, dependency: { visibility, need } });
    }
  }
  const graph = nodes.get(root);
  if (!graph) throw new Error("The root is always installed");
  return graph;
}

function nodeAt({ nodes }: Lock, key: string): LockedNode {
  const node = ownField(nodes, key);
  if (node) return node;
  throw new RookeryError("LOCK_OUTDATED", `${LOCK_FILE} lacks a node that another depends on`, {
    hint: "Run `rookery install`, which mends it.",
  });
}

function edgesOf(from: LockedNode, lock: Lock, platform: Platform): Edge[] {
  return Object.entries(from.dependencies)
    .filter(([slot]) => ownField(from.when ?? {}, slot)?.some((when) => !unmetPart(when, platform)) ?? true)
    .map(([slot, key]) => ({
      slot,
      from,
      to: nodeAt(lock, key),
      visibility: from.public?.includes(slot) ? "public" : "private",
      need: from.optional?.includes(slot) ? "optional" : from.ifPresent?.includes(slot) ? "if-present" : "required",
    }));
}

function runtimeSlots({ dependencies }: Manifest, platform: Platform): Set<string> {
  const entries = dependencies.filter(
    ({ kinds, need, when = {} }) => kinds.includes("runtime") && need !== "if-present" && !unmetPart(when, platform),
  );
  return new Set(entries.map(({ slot }) => slot));
}

function misfitsAmong(edges: Edges, platform: Platform): Misfits {
  const misfits = new Map<LockedNode, Edge | undefined>();
  const requiredBy = new Map<LockedNode, Edge[]>([...edges.keys()].map((node) => [node, []]));
  for (const [node, leaving] of edges) {
    if (unmetPart(node, platform)) misfits.set(node, undefined);
    for (const edge of leaving) if (edge.need === "required") requiredBy.get(edge.to)?.push(edge);
  }
  for (const misfit of misfits.keys()) {
    for (const edge of requiredBy.get(misfit) ?? []) if (!misfits.has(edge.from)) misfits.set(edge.from, edge);
  }
  return misfits;
}

function unfit(project: string, root: LockedNode, misfits: Misfits, platform: Platform): RookeryError {
  const lines = [`${project} cannot be installed for ${nameOfPlatform(platform)}:`];
  let culprit = root;
  for (let edge; (edge = misfits.get(culprit)); culprit = edge.to) {
    lines.push(`${culprit === root ? project : culprit.id} needs ${edge.to.id}.`);
  }
  const limits = PLATFORM_PARTS.flatMap((part) => (culprit[part] ? [`${part} ${culprit[part].join(", ")}`] : []));
  lines.push(`${culprit.id} is only for ${limits.join(" and ")}.`);
  return new RookeryError("UNSATISFIABLE", lines.join("\n  "), {
    hint: "A dependency that only some platforms need belongs in optionalDependencies.",
  });
}
