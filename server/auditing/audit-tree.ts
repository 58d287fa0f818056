// The dependency tree that pnpm 10, and npm as a fallback, send to the two older audit routes.
import { isPackageName, splitAtVersion } from "../../bundle/identifier.js";
import { type JsonObject, objectOrEmpty } from "../../bundle/json.js";
import { normalizeVersion } from "../../bundle/versions/version.js";

/** One copy of a bundle in the tree. */
export interface AuditedCopy {
  readonly name: string;
  readonly version: string;
  readonly dev: boolean;
  readonly optional: boolean;
  readonly bundled: boolean;
  /** The shortest way to it through each of its dependents, as `a>b>c`. */
  readonly paths: readonly string[];
}

interface TreeNode {
  readonly slot: string;
  readonly fields: JsonObject;
  readonly parent: TreeNode | undefined;
  readonly children: Map<string, TreeNode>;
  readonly paths: string[];
}

/** A longer path loses its start. */
const MAX_PATH_LENGTH = 1000;

/** The bundles in a tree. Whatever has no version of a registry, such as a git dependency, is left out. */
export function readAuditTree(tree: JsonObject): AuditedCopy[] {
  const root = nodeOf("", tree, undefined);
  // pnpm's first level holds the folders of a workspace, which must not be taken for bundles of the same name.
  const hasMembers = root.children.has(".");
  return tracePaths(root).flatMap((node) => (hasMembers && node.parent === root ? [] : (copyOf(node) ?? [])));
}

/** The question for the bulk route. */
export function versionsByName(copies: readonly AuditedCopy[]): Map<string, string[]> {
  const versions = new Map<string, Set<string>>();
  for (const { name, version } of copies) versions.set(name, (versions.get(name) ?? new Set<string>()).add(version));
  return new Map([...versions].map(([name, set]) => [name, [...set]]));
}

function nodeOf(slot: string, written: unknown, parent: TreeNode | undefined): TreeNode {
  const node: TreeNode = { slot, fields: objectOrEmpty(written), parent, children: new Map(), paths: [] };
  for (const [childSlot, child] of Object.entries(objectOrEmpty(node.fields.dependencies))) {
    node.children.set(childSlot, nodeOf(childSlot, child, node));
  }
  return node;
}

/** Gives every node below the root its paths, and returns those nodes. npm's tree is hoisted, so `requires` leads. */
function tracePaths(root: TreeNode): TreeNode[] {
  // Iterating over a set also visits what is added meanwhile, so each walk is breadth first.
  const reached = new Set([root]);
  const reach = (node: TreeNode, { paths: [before] }: TreeNode): void => {
    const path = before === undefined ? node.slot : `${before}>${node.slot}`;
    node.paths.push(path.length > MAX_PATH_LENGTH ? `…${path.slice(-MAX_PATH_LENGTH)}` : path);
    reached.add(node);
  };
  for (const dependent of reached) {
    for (const slot of Object.keys(objectOrEmpty(dependent.fields.requires))) {
      const node = visibleFrom(dependent, slot);
      if (node) reach(node, dependent);
    }
  }
  // What nothing requires, such as a peer, is named by its place.
  const placed = new Set([root]);
  for (const parent of placed) {
    for (const node of parent.children.values()) {
      if (!reached.has(node)) reach(node, parent);
      placed.add(node);
    }
  }
  return [...reached].slice(1);
}

function visibleFrom(node: TreeNode | undefined, slot: string): TreeNode | undefined {
  return node && (node.children.get(slot) ?? visibleFrom(node.parent, slot));
}

function copyOf({ slot, fields, paths }: TreeNode): AuditedCopy | undefined {
  const { version: spec, dev, optional, bundled } = fields;
  if (typeof spec !== "string") return undefined;
  const [name, written = ""] = spec.startsWith("npm:") ? splitAtVersion(spec.slice("npm:".length)) : [slot, spec];
  const version = normalizeVersion(written);
  if (version === undefined || !isPackageName(name)) return undefined;
  return { name, version, dev: dev === true, optional: optional === true, bundled: bundled === true, paths };
}
