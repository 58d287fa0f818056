import { splitAtVersion } from "../../../bundle/identifier.js";
import { ownField } from "../../../bundle/json.js";
import type { ListedPlatform } from "../../../bundle/rookery-field.js";
import type { Supply } from "../../../resolver/options.js";
import type { OverrideRules } from "../../../resolver/overrides.js";
import type { NodeJson, ResolutionJson } from "../../../resolver/resolution.js";

export const LOCK_FILE = "rookery.lock";
export const LOCK_VERSION = 1;
/** The project's key and identifier, whatever its name and version, so that a release does not touch the lock. */
export const ROOT = "root@0.0.0";
export const PLATFORM_PARTS = ["os", "cpu", "libc"] as const;

/** A resolution for every platform, with what it was made from. */
export interface Lock extends Request, Pick<ResolutionJson, "root"> {
  readonly lockVersion: typeof LOCK_VERSION;
  /** The version of Node that `engines` and `when.node` were judged by. */
  readonly node: string;
  readonly nodes: Readonly<Record<string, LockedNode>>;
}

/** What a project asks for. While this stays the same, so does the lock. */
export interface Request {
  readonly platforms?: readonly ListedPlatform[];
  /** The configured rules and those of the manifest, strongest first. */
  readonly overrides?: readonly OverrideRules[];
  /** Each of the root's dependencies as it is declared, such as `^4 (dev)`. */
  readonly specs: Readonly<Record<string, string>>;
}

export type Condition = Readonly<Partial<Record<(typeof PLATFORM_PARTS)[number], readonly string[]>>>;

/** A dependency is private, required and for every platform, unless a field here names it. */
export interface LockedNode extends NodeJson, Condition {
  /** For a `file:` or `link:` dependency, the way there from the project, with forward slashes. */
  readonly path?: string;
  readonly public?: readonly string[];
  readonly optional?: readonly string[];
  /** Optional peers, which are linked only to what is installed anyway. */
  readonly ifPresent?: readonly string[];
  /** A dependency applies where any of its conditions holds. */
  readonly when?: Readonly<Record<string, readonly Condition[]>>;
}

/** What the root's `file:` and `link:` dependencies hold now, by the name that code imports. */
export type Supplied = ReadonlyMap<string, Supply>;

/** The node that the project imports under this name. */
export function directDependency({ root, nodes }: Lock, slot: string): LockedNode | undefined {
  const key = ownField(ownField(nodes, root)?.dependencies ?? {}, slot);
  return key === undefined ? undefined : ownField(nodes, key);
}

export function nameOf({ id }: NodeJson): string {
  return splitAtVersion(id)[0];
}

export function versionOf({ id }: NodeJson): string {
  return splitAtVersion(id)[1] ?? "";
}

/** By code unit, which is the same in every locale. */
export function sortedRecord<Value>(entries: Iterable<readonly [string, Value]>): Record<string, Value> {
  return Object.fromEntries([...entries].sort(([a], [b]) => (a < b ? -1 : 1)));
}
