import { formatLocator } from "../../../bundle/locator.js";
import { withoutCredentials } from "../../../bundle/npm-dependencies.js";
import { newestFirst } from "../../../bundle/versions/version.js";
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

/** The members' own dependencies first, and then the rest, each by name. A change that members share is listed once. */
export function changesBetween(previous: Lock | undefined, lock: Lock): LockChange[] {
  const direct = new Map<string, LockChange[]>();
  const reported = new Set<string | undefined>();
  const slotsOf = (each: Lock | undefined, path: string): string[] =>
    Object.keys((each && nodeOfProject(each, path))?.dependencies ?? {});
  for (const path of new Set([previous ?? lock, lock].flatMap((each) => [...projectsOf(each).keys()]))) {
    for (const name of new Set([...slotsOf(previous, path), ...slotsOf(lock, path)])) {
      const [from, to] = [previous && directDependency(previous, path, name), directDependency(lock, path, name)];
      const [then, now] = [previous && from && shownVersion(previous, from), to && shownVersion(lock, to)];
      if (then === now && contentOf(from) === contentOf(to)) continue;
      const change = { name, from: then, to: now, direct: true };
      const parts = splitIfReplaced(change, from, to);
      direct.set([name, then, now, ...parts.map(({ source }) => source)].join(" "), parts);
      reported.add(from?.id).add(to?.id);
    }
  }
  const changes = Object.values(sortedRecord(direct)).flat();

  const [before, after] = [bundlesOf(previous), bundlesOf(lock)];
  const onlyIn = (these: NodesByName, those: NodesByName, name: string): LockedNode[] => {
    const isAlone = (node: LockedNode): boolean =>
      !reported.has(node.id) &&
      !those.get(name)?.some((other) => other.id === node.id && contentOf(other) === contentOf(node));
    const byVersion = new Map(
      these
        .get(name)
        ?.filter(isAlone)
        .map((node) => [versionOf(node), node]),
    );
    return newestFirst([...byVersion.keys()]).flatMap((version) => byVersion.get(version) ?? []);
  };
  for (const name of [...new Set([...before.keys(), ...after.keys()])].sort()) {
    const [gone, come] = [onlyIn(before, after, name), onlyIn(after, before, name)];
    for (let at = 0; at < Math.max(gone.length, come.length); at++) {
      const [from, to] = [gone[at], come[at]];
      const change = { name, from: from && versionOf(from), to: to && versionOf(to), direct: false };
      changes.push(...splitIfReplaced(change, from, to));
    }
  }
  return changes;
}

/** Versions from two sources cannot be compared, so such a change must not look like an upgrade. */
function splitIfReplaced(change: LockChange, from: LockedNode | undefined, to: LockedNode | undefined): LockChange[] {
  if (!from || !to || sourceOf(from) === sourceOf(to)) return [change];
  return [
    { ...change, to: undefined, source: sourceOf(from) },
    { ...change, from: undefined, source: sourceOf(to) },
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

function contentOf(node: LockedNode | undefined): string {
  return [node && nameOf(node), node?.integrity, node?.commit, node?.patch?.hash].join(" ");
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
