// A set's lock is a project's. Its root has the plugins, and what the host lends is a link to `host:NAME`.
import { dirname } from "node:path";
import { RookeryError } from "../../bundle/errors.js";
import { ownField } from "../../bundle/json.js";
import type { LinkLocator } from "../../bundle/locator.js";
import { Manifest } from "../../bundle/manifest.js";
import { breadthFirst } from "../../resolver/model/graph.js";
import { parseLockSides, withLockHint } from "../project/lock/file.js";
import { type Lock, LOCK_VERSION, type LockedNode, ROOT, sortedRecord, type Specs } from "../project/lock/lock.js";
import { Workspace } from "../project/workspace/workspace.js";
import type { SetContext } from "./context.js";
import type { LockText } from "./lock-text.js";

const HOST = "host:";
const HINT = "Restore it from version control, or delete it and add the plugins again.";

/** No text is an empty set. */
export function parseSetLock(text: LockText, path: string): Lock {
  if (text === undefined) {
    const nodes = { [ROOT]: { id: ROOT, dependencies: {} } };
    return { lockVersion: LOCK_VERSION, node: process.versions.node, specs: {}, root: ROOT, nodes };
  }
  const invalid = (fault: string, hint = HINT): RookeryError =>
    new RookeryError("INVALID_LOCK", `${path} ${fault}`, { hint });
  const [lock, theirs] = withLockHint(HINT, () => parseLockSides(Buffer.from(text), path));
  if (!lock || theirs) throw invalid("has conflict markers", "Take one side, and make the other's changes again.");
  const hasKinds = Object.values(lock.specs).some((spec) => / \(.*\)$/.test(spec));
  if (hasKinds || (lock.members ?? lock.importedFrom ?? lock.settings ?? lock.platforms) !== undefined) {
    throw invalid("is a project's lock", "Give the set a file of its own, such as plugins.lock.");
  }
  const missing = [
    ...Object.keys(lock.specs).filter((name) => !Object.hasOwn(rootOf(lock).dependencies, name)),
    ...Object.values(lock.nodes)
      .flatMap(({ dependencies }) => Object.values(dependencies))
      .filter((key) => !Object.hasOwn(lock.nodes, key)),
  ];
  if (missing.length > 0) throw invalid(`lacks ${[...new Set(missing)].join(", ")}`);
  return lock;
}

export function hostLocator(name: string): LinkLocator {
  return { type: "link", path: HOST + name };
}

/** The name under which the host lent this node, if it did. */
export function lentNameOf({ storage, path }: LockedNode): string | undefined {
  return storage === "link" && path?.startsWith(HOST) ? path.slice(HOST.length) : undefined;
}

export function rootOf({ nodes, root }: Lock): LockedNode {
  return ownField(nodes, root) ?? { id: ROOT, dependencies: {} };
}

/** A project, in the lock's folder and in no file, that depends on these plugins and shares what is `lent`. */
export function workspaceOf({ path, project }: SetContext, specs: Specs, lent?: SetContext["lent"]): Workspace {
  const shared = Array.from(lent ?? [], ([name, { manifest }]) => [name, { range: manifest.version }] as const);
  const json = { name: "plugins", dependencies: specs, rookery: { dependencies: Object.fromEntries(shared) } };
  return Workspace.of(dirname(path), Manifest.ofProject(json, { origin: path, limits: project.limits }));
}

/** The lock of these plugins alone. */
export function lockWithOnly(lock: Lock, names: readonly string[]): Lock {
  const only = <Value>(record: Readonly<Record<string, Value>>): Record<string, Value> =>
    sortedRecord(Object.entries(record).filter(([name]) => names.includes(name)));
  const all: Lock["nodes"] = {
    ...lock.nodes,
    [lock.root]: { id: ROOT, dependencies: only(rootOf(lock).dependencies) },
  };
  // An optional peer brings nothing in, but the host's copy is there anyway.
  const kept = breadthFirst([lock.root], (key) =>
    Object.entries(all[key]?.dependencies ?? {}).flatMap(([slot, to]) =>
      all[key]?.ifPresent?.includes(slot) && all[to] && lentNameOf(all[to]) === undefined ? [] : to,
    ),
  );
  const nodes = Object.entries(all).flatMap(([key, node]) =>
    kept.has(key) ? [[key, withEdgesTo(kept, node)] as const] : [],
  );
  return { ...lock, specs: only(lock.specs), nodes: sortedRecord(nodes) };
}

/** Adds the loans of `source` that no plugin uses yet, so that a terminal, which has no host, knows what is lent. */
export function withLoansOf(source: Lock, lock: Lock): Lock {
  const used = new Set(Object.values(lock.nodes).map(lentNameOf)).add(undefined);
  const unused = Object.entries(source.nodes).filter(([, node]) => !used.has(lentNameOf(node)));
  return { ...lock, nodes: sortedRecord([...unused, ...Object.entries(lock.nodes)]) };
}

/** What a lock asks for and fetches. The versions of Node and of the host that made it are no part of that. */
export function essenceOf({ specs, nodes, overrides }: Lock): string {
  const bundles = Object.values(nodes).map(
    (node) => lentNameOf(node) ?? [node.id, node.storage, node.integrity].join(),
  );
  return JSON.stringify([specs, overrides, bundles.sort()]);
}

/** `lock` with all that `other` has. A node whose key is taken by a different one gets a new key. */
export function mergedLock(lock: Lock, other: Lock): Lock {
  const theirs = Object.entries(other.nodes).filter(([key]) => key !== other.root);
  const differing = theirs.filter(([key, node]) => JSON.stringify(lock.nodes[key] ?? node) !== JSON.stringify(node));
  const dependentsOf = (key: string): string[] =>
    theirs.flatMap(([from, node]) => (lock.nodes[from] && Object.values(node.dependencies).includes(key) ? from : []));
  const renamed = new Map<string, string>();
  const taken = new Set([...Object.keys(lock.nodes), ...Object.keys(other.nodes)]);
  for (const key of breadthFirst(new Map(differing).keys(), dependentsOf)) {
    let count = 1;
    while (taken.has(`${key}~${count}`)) count++;
    renamed.set(key, `${key}~${count}`);
    taken.add(`${key}~${count}`);
  }
  const keyOf = (key: string): string => renamed.get(key) ?? key;
  const edgesOf = ({ dependencies }: LockedNode): [string, string][] =>
    Object.entries(dependencies).map(([slot, key]) => [slot, keyOf(key)]);
  const dependencies = sortedRecord([...Object.entries(rootOf(lock).dependencies), ...edgesOf(rootOf(other))]);
  const nodes = sortedRecord<LockedNode>([
    ...Object.entries({ ...lock.nodes, [lock.root]: { id: ROOT, dependencies } }),
    ...theirs.map(([key, node]) => [keyOf(key), { ...node, dependencies: Object.fromEntries(edgesOf(node)) }] as const),
  ]);
  return { ...lock, specs: sortedRecord(Object.entries({ ...lock.specs, ...other.specs })), nodes };
}

/** Only optional peers can lead elsewhere. */
function withEdgesTo(keys: ReadonlySet<string>, node: LockedNode): LockedNode {
  const edges = Object.entries(node.dependencies).filter(([, key]) => keys.has(key));
  if (edges.length === Object.keys(node.dependencies).length) return node;
  const dependencies = Object.fromEntries(edges);
  const left = (slots: readonly string[] | undefined): string[] | undefined => {
    const linked = slots?.filter((slot) => Object.hasOwn(dependencies, slot));
    return linked?.length ? linked : undefined;
  };
  return { ...node, dependencies, public: left(node.public), ifPresent: left(node.ifPresent) };
}
