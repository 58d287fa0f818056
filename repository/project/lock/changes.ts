import { formatLocator } from "../../../bundle/locator.js";
import { withoutCredentials } from "../../../bundle/npm-dependencies.js";
import { compareVersions } from "../../../bundle/versions/version.js";
import {
  directDependency,
  locatorOf,
  type Lock,
  type LockedNode,
  nameOf,
  nodeOfProject,
  projectPathOf,
  projectsOf,
  sortedRecord,
  versionOf,
} from "./lock.js";

/** A bundle that was added has no `from`, and one that was removed no `to`. If both are equal, its content changed. */
export interface LockChange {
  /** For a dependency of a member itself, the name that code imports. */
  readonly name: string;
  readonly from: string | undefined;
  readonly to: string | undefined;
  /** Whether a member itself depends on it. */
  readonly direct: boolean;
  /**
   * Set where one bundle replaces another under the same name, which is a removal and then an addition. It tells the two
   * apart: `npm:NAME`, a path, a repository or a URL.
   */
  readonly source?: string | undefined;
}

/** A change, with the nodes on its two sides. */
export interface NodeChange {
  readonly change: LockChange;
  readonly from: LockedNode | undefined;
  readonly to: LockedNode | undefined;
}

/** The members' own dependencies first, and then the rest, each by name. A change that members share is listed once. */
export function changesBetween(previous: Lock | undefined, lock: Lock): LockChange[] {
  if (previous === lock) return [];
  return nodeChangesBetween(previous, lock, contentOf).map(({ change }) => change);
}

/** Two nodes of one name and version differ if `identityOf` says so. */
export function nodeChangesBetween(
  previous: Lock | undefined,
  lock: Lock | undefined,
  identityOf: (node: LockedNode) => string,
): NodeChange[] {
  const keyOf = (node: LockedNode | undefined): string => (node ? `${node.id} ${identityOf(node)}` : "");
  const direct = directChanges(previous, lock, identityOf);
  const reported = new Set(direct.flatMap(({ from, to }) => [keyOf(from), keyOf(to)]));
  const reportedMoves = new Set(direct.map(({ from, to }) => keyOf(from) + keyOf(to)));

  const [before, after] = [bundlesOf(previous), bundlesOf(lock)];
  const onlyIn = (these: NodesByName, those: NodesByName, name: string): LockedNode[] => {
    const alone = new Map(these.get(name)?.map((node) => [keyOf(node), node]));
    for (const node of those.get(name) ?? []) alone.delete(keyOf(node));
    return [...alone.values()].sort((a, b) => compareVersions(versionOf(b), versionOf(a)));
  };
  const indirect = [...new Set([...before.keys(), ...after.keys()])].sort().flatMap((name) => {
    const [gone, come] = [onlyIn(before, after, name), onlyIn(after, before, name)];
    // Other content under the same version is paired first, so that no other change of that name can hide it.
    const replaced = come.flatMap((to) => {
      const from = gone.find((each) => each.id === to.id && sourceOf(each) === sourceOf(to));
      return from && !reportedMoves.has(keyOf(from) + keyOf(to)) ? [[from, to] as const] : [];
    });
    const isLeft = (node: LockedNode): boolean => !reported.has(keyOf(node)) && !replaced.flat().includes(node);
    return [...replaced, ...zip(gone.filter(isLeft), come.filter(isLeft))].flatMap(([from, to]) => {
      const change = { name, from: from && versionOf(from), to: to && versionOf(to), direct: false };
      return splitIfReplaced({ change, from, to });
    });
  });
  return [...direct, ...indirect];
}

function directChanges(
  previous: Lock | undefined,
  lock: Lock | undefined,
  identityOf: (node: LockedNode) => string,
): NodeChange[] {
  const changes = new Map<string, NodeChange[]>();
  const locks = [previous, lock].filter((each) => each !== undefined);
  for (const path of new Set(locks.flatMap((each) => [...projectsOf(each).keys()]))) {
    for (const name of new Set(locks.flatMap((each) => Object.keys(nodeOfProject(each, path)?.dependencies ?? {})))) {
      const [from, to] = [previous, lock].map((each) => each && directDependency(each, path, name));
      const [then, now] = [previous && from && shownVersion(previous, from), lock && to && shownVersion(lock, to)];
      const [was, is] = [from, to].map((node) => node && `${nameOf(node)} ${identityOf(node)}`);
      if (then === now && was === is) continue;
      const parts = splitIfReplaced({ change: { name, from: then, to: now, direct: true }, from, to });
      changes.set([name, then, now, ...parts.map(({ change }) => change.source), was, is].join(" "), parts);
    }
  }
  return Object.values(sortedRecord(changes)).flat();
}

function zip<Item>(left: readonly Item[], right: readonly Item[]): (readonly [Item | undefined, Item | undefined])[] {
  return Array.from({ length: Math.max(left.length, right.length) }, (_, at) => [left[at], right[at]]);
}

/** Versions from two sources cannot be compared, so such a change must not look like an upgrade. */
function splitIfReplaced({ change, from, to }: NodeChange): NodeChange[] {
  if (!from || !to || sourceOf(from) === sourceOf(to)) return [{ change, from, to }];
  return [
    { change: { ...change, to: undefined, source: sourceOf(from) }, from, to: undefined },
    { change: { ...change, from: undefined, source: sourceOf(to) }, from: undefined, to },
  ];
}

/** What all versions of one bundle share. */
function sourceOf(node: LockedNode): string {
  const locator = locatorOf(node);
  if (!locator) return "link:.";
  if (locator.type === "storage") return `npm:${nameOf(node)}`;
  return withoutCredentials(locator.type === "git" ? locator.repository : formatLocator(locator));
}

/** A member's version is not locked, so its path is shown. */
function shownVersion(lock: Lock, node: LockedNode): string {
  const path = projectPathOf(lock, node);
  return path === undefined ? versionOf(node) : `workspace:${path}`;
}

function contentOf({ integrity, commit, patch }: LockedNode): string {
  return [integrity, commit, patch?.hash].join(" ");
}

type NodesByName = ReadonlyMap<string, readonly LockedNode[]>;

function bundlesOf(lock: Lock | undefined): NodesByName {
  const bundles = new Map<string, LockedNode[]>();
  for (const node of Object.values(lock?.nodes ?? {})) {
    if (lock && projectPathOf(lock, node) === undefined)
      bundles.set(nameOf(node), [...(bundles.get(nameOf(node)) ?? []), node]);
  }
  return bundles;
}
