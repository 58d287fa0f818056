import { splitAtVersion } from "../../../bundle/identifier.js";
import { ownField } from "../../../bundle/json.js";
import type { Locator, Patch } from "../../../bundle/locator.js";
import type { ListedPlatform } from "../../../bundle/rookery-field.js";
import type { ManagerName } from "../../../configuration/foreign/package-manager.js";
import { addressOf } from "../../../resolver/model/locked-edges.js";
import type { OverrideRules } from "../../../resolver/model/overrides.js";
import type { NodeJson, ResolutionJson } from "../../../resolver/model/resolution.js";
import { ROOT_PATH } from "../workspace/member.js";

export const LOCK_FILE = "rookery.lock";
/** Format 2 only added fields, so the same types describe format 1. */
export const LOCK_VERSION = 2;
/** The root's key and identifier, whatever its name and version, so that a release does not touch the lock. */
export const ROOT = "root@0.0.0";
export const PLATFORM_PARTS = ["os", "cpu", "libc"] as const;

/** The lock files of other managers. Where one manager has two, the first that exists is read. */
export const MANAGER_OF_FILE: ReadonlyMap<string, ManagerName> = new Map([
  ["npm-shrinkwrap.json", "npm"],
  ["package-lock.json", "npm"],
  ["pnpm-lock.yaml", "pnpm"],
  ["yarn.lock", "yarn"],
  ["bun.lock", "bun"],
  ["bun.lockb", "bun"],
]);

export const FOREIGN_LOCK_FILES: readonly string[] = [...MANAGER_OF_FILE.keys()];

/** A resolution for every platform, with what it was made from. */
export interface Lock extends LockInputs, Pick<ResolutionJson, "root"> {
  readonly lockVersion: 1 | typeof LOCK_VERSION;
  /** The version of Node that `engines` and `when.node` were judged by. */
  readonly node: string;
  /** False where the project began with format 1, whose installs ran none of its own scripts. */
  readonly ownScripts?: false;
  /** The manager whose lock was imported. Once that lock is deleted, this still decides which override fields count. */
  readonly importedFrom?: string | undefined;
  readonly nodes: Readonly<Record<string, LockedNode>>;
}

/** Each of a project's dependencies as it is declared, such as `^4 (dev)`. */
export type Specs = Readonly<Record<string, string>>;

/** What a workspace asks for. While this stays the same, so does the lock. */
export interface LockInputs {
  readonly platforms?: readonly ListedPlatform[];
  /** The configured rules and those of the workspace, strongest first. */
  readonly overrides?: readonly OverrideRules[];
  /** The other settings that shape the graph, where they are not the default. */
  readonly settings?: Readonly<Record<string, unknown>>;
  /** The root's dependencies. */
  readonly specs: Specs;
  /** The other members' dependencies, by path. */
  readonly members?: Readonly<Record<string, Specs>>;
}

export type LockedCondition = Readonly<Partial<Record<(typeof PLATFORM_PARTS)[number], readonly string[]>>>;

/** A `Locator`, as the fields of a node in the file. */
interface LocatorFields {
  /** The name of a storage, or else `file` or `link`. A URL or a commit has none. */
  readonly storage?: string;
  readonly tarball?: string;
  readonly path?: string;
  readonly url?: string;
  readonly git?: string;
  readonly commit?: string;
  readonly directory?: string;
}

/** A dependency is private, required and for every platform, unless a field here names it. */
export interface LockedNode extends NodeJson, LocatorFields, LockedCondition {
  readonly patch?: Patch;
  /** The publisher's message. It is only shown, so a release that does not know this field installs the same. */
  readonly deprecated?: string | undefined;
  readonly public?: readonly string[];
  readonly optional?: readonly string[];
  /** Optional peers, which are linked only to what is installed anyway. */
  readonly ifPresent?: readonly string[];
  /** Those of other kinds than `runtime` and `dev`, which are not installed. */
  readonly otherKinds?: readonly string[];
  /** The unmet peers that came with another manager's lock. They were warned of once, at the import. */
  readonly accepted?: readonly string[];
  /** A dependency applies where any of its conditions holds. */
  readonly when?: Readonly<Record<string, readonly LockedCondition[]>>;
}

/** Undefined for the root. */
export function locatorOf(fields: LocatorFields): Locator | undefined {
  const { storage, tarball, path, url, git, commit = "", directory } = fields;
  if (git !== undefined) return { type: "git", repository: git, commit, directory };
  if (url !== undefined) return { type: "url", url };
  if (path !== undefined) return { type: storage === "link" ? "link" : "file", path };
  return storage === undefined ? undefined : { type: "storage", storage, tarball };
}

export function fieldsOf(locator: Locator | undefined): LocatorFields {
  switch (locator?.type) {
    case undefined:
      return {};
    case "storage":
      return { storage: locator.storage, ...(locator.tarball !== undefined && { tarball: locator.tarball }) };
    case "url":
      return { url: locator.url };
    case "git": {
      const { repository: git, commit, directory } = locator;
      return { git, commit, ...(directory !== undefined && { directory }) };
    }
    case "link":
    case "file":
      return { storage: locator.type, path: locator.path };
  }
}

/** A bundle's address, as `LockedEdge` defines it. With no locator, the root's. */
export function addressAt(id: string, locator: Locator = { type: "link", path: ROOT_PATH }): string {
  return locator.type === "storage" ? id : addressOf(locator);
}

export function beganWithFormat1({ lockVersion, ownScripts }: Lock): boolean {
  return lockVersion === 1 || ownScripts === false;
}

export function keyOfProject({ root }: Pick<Lock, "root">, path: string): string {
  return path === ROOT_PATH ? root : addressOf({ type: "link", path });
}

/** The specs of the root and of each other member, by path. */
export function projectsOf({ specs, members = {} }: LockInputs): Map<string, Specs> {
  return new Map([[ROOT_PATH, specs], ...Object.entries(members)]);
}

/** Undefined for a member that the lock does not have. */
export function nodeOfProject(lock: Lock, path: string): LockedNode | undefined {
  return ownField(lock.nodes, keyOfProject(lock, path));
}

/** The node that `node` imports under the name `slot`. */
export function dependencyOf(lock: Lock, node: LockedNode | undefined, slot: string): LockedNode | undefined {
  const key = node && ownField(node.dependencies, slot);
  return key === undefined ? undefined : ownField(lock.nodes, key);
}

/** The node that the member at `path` imports under the name `slot`, by a dependency of its own. */
export function directDependency(lock: Lock, path: string, slot: string): LockedNode | undefined {
  return dependencyOf(lock, nodeOfProject(lock, path), slot);
}

/** The path of the member that this node stands for. Undefined for any other node. */
export function projectPathOf(lock: Lock, node: LockedNode): string | undefined {
  if (node === lock.nodes[lock.root]) return ROOT_PATH;
  return node.storage === "link" && Object.hasOwn(lock.members ?? {}, node.path ?? "") ? node.path : undefined;
}

export function nameOf({ id }: NodeJson): string {
  return splitAtVersion(id)[0];
}

export function versionOf({ id }: NodeJson): string {
  return splitAtVersion(id)[1] ?? "";
}

/** Sorts by code unit, which is the same in every locale. */
export function sortedRecord<Value>(entries: Iterable<readonly [string, Value]>): Record<string, Value> {
  return Object.fromEntries([...entries].sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Whether it is only for some platforms, as a binary is. */
export function isNative(node: LockedNode): boolean {
  return PLATFORM_PARTS.some((part) => node[part]);
}
