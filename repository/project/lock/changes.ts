import { newestFirst } from "../../../bundle/version.js";
import { directDependency, type Lock, type LockedNode, nameOf, versionOf } from "./lock.js";

/** With no `from` it was added, and with no `to` removed. With both the same, its bytes were replaced. */
export interface LockChange {
  /** For a dependency of the project itself, the name that code imports. */
  readonly name: string;
  readonly from: string | undefined;
  readonly to: string | undefined;
  /** Whether the project itself depends on it. */
  readonly direct: boolean;
}

/** The project's own dependencies first, and then the rest, each by name. */
export function changesBetween(previous: Lock | undefined, lock: Lock): LockChange[] {
  const slotsOf = (each: Lock | undefined): string[] => Object.keys(each?.nodes[each.root]?.dependencies ?? {});
  const changes: LockChange[] = [];
  const told = new Set<string | undefined>();
  for (const name of [...new Set([...slotsOf(previous), ...slotsOf(lock)])].sort()) {
    const [from, to] = [previous && directDependency(previous, name), directDependency(lock, name)];
    if (from?.id === to?.id && from?.integrity === to?.integrity) continue;
    changes.push({ name, from: from && versionOf(from), to: to && versionOf(to), direct: true });
    told.add(from?.id).add(to?.id);
  }

  const [before, after] = [bundlesOf(previous), bundlesOf(lock)];
  const onlyIn = (these: Bundles, those: Bundles, name: string): string[] => {
    const isAlone = ({ id, integrity }: LockedNode): boolean =>
      !told.has(id) && !those.get(name)?.some((other) => other.id === id && other.integrity === integrity);
    return newestFirst([...new Set(these.get(name)?.filter(isAlone).map(versionOf))]);
  };
  for (const name of [...new Set([...before.keys(), ...after.keys()])].sort()) {
    const [gone, come] = [onlyIn(before, after, name), onlyIn(after, before, name)];
    for (let at = 0; at < Math.max(gone.length, come.length); at++) {
      changes.push({ name, from: gone[at], to: come[at], direct: false });
    }
  }
  return changes;
}

type Bundles = ReadonlyMap<string, readonly LockedNode[]>;

function bundlesOf(lock: Lock | undefined): Bundles {
  const bundles = new Map<string, LockedNode[]>();
  for (const [key, node] of Object.entries(lock?.nodes ?? {})) {
    if (key !== lock?.root) bundles.set(nameOf(node), [...(bundles.get(nameOf(node)) ?? []), node]);
  }
  return bundles;
}
