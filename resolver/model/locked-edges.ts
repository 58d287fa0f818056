import { splitAtVersion } from "../../bundle/identifier.js";
import { isJsonObject, ownField } from "../../bundle/json.js";
import { formatLocator, type SourceLocator } from "../../bundle/locator.js";
import type { Requirement } from "./requirement.js";
import type { ResolutionJson } from "./resolution.js";

/** What the resolver is told of a lock, be it ours or another manager's. */
export interface LockedEdges {
  readonly edges: readonly LockedEdge[];
  /** Further `name@version`s to prefer, as if an edge led to each. */
  readonly favoured?: readonly string[] | undefined;
  /** The dependencies that `add` asks for afresh. Each takes its best version, and not one that is locked already. */
  readonly renewed?: readonly Pick<LockedEdge, "from" | "slot">[] | undefined;
  /**
   * Set for another manager's lock, which does not mark its peer clashes. So every clash between two of its versions
   * is allowed.
   */
  readonly isImported?: boolean | undefined;
  /** Leaves out an optional dependency that has no edge, where the default is to try it. */
  readonly isFrozen?: boolean | undefined;
  readonly redirect?: Redirect | undefined;
  readonly refuse?: Refuse | undefined;
}

/** Changes where a requirement leads, after the edges have been applied to it. `dependent` is an address. */
export type Redirect = (requirement: Requirement, dependent: string) => Requirement;

/** Why a storage's version must not be taken, be it locked or not. Undefined lets it be. */
export type Refuse = (name: string, version: string) => string | undefined;

/**
 * One choice of a lock. Its ends are addresses:
 *
 *   acme.lint@1.2.0      a storage's version, by its real name
 *   link:packages/a      a folder that is used where it is, by its path from the root; `link:.` is the root
 *   file:vendor/a.tgz    a tarball or a packed folder, likewise
 *   https://host/a.tgz   a tarball at an address
 *   commit:0123abcd…     a commit, in full
 */
export interface LockedEdge {
  readonly from: string;
  /** The name that code imports. */
  readonly slot: string;
  readonly to: string;
  /** What was asked for at the time, where the lock tells. It decides whether a dist-tag or a git ref still holds. */
  readonly spec?: string | undefined;
  /** Set for a peer that is outside its range, or leads `NOWHERE`, and may stay so. */
  readonly unmet?: boolean | undefined;
  /** Set for a member's optional peer that is installed though nothing requires it, as pnpm does. */
  readonly needed?: boolean | undefined;
  /** The keys of the nodes at both ends. Our lock has them, as it may hold several nodes of one version. */
  readonly nodes?: { readonly from: string; readonly to: string; readonly isPublic: boolean } | undefined;
}

export const ROOT_ADDRESS = "link:.";
/** The address of a required peer that is not installed. */
export const NOWHERE = "";
export const COMMIT_PREFIX = "commit:";

export function addressOf(locator: SourceLocator): string {
  return locator.type === "git" ? COMMIT_PREFIX + locator.commit : formatLocator(locator);
}

/** Whether an address is a storage's version. Neither a name nor a version has a colon. */
export function isStored(address: string): boolean {
  return address !== NOWHERE && !address.includes(":");
}

export function isRefused(address: string, refuse: Refuse | undefined): boolean {
  if (!refuse || !isStored(address)) return false;
  const [name, version = ""] = splitAtVersion(address);
  return refuse(name, version) !== undefined;
}

/** The edges of an earlier resolution. A client that asks a server's resolver gives the project an empty identifier. */
export function lockedEdgesIn({ root, nodes }: ResolutionJson): LockedEdges {
  const edges = Object.entries(nodes).flatMap(([key, { id, dependencies }]) =>
    Object.entries(isJsonObject(dependencies) ? dependencies : {}).flatMap(([slot, target]) => {
      const { id: to, tags = [] } = ownField(nodes, target) ?? {};
      const dependents = key === root || id === "" ? [ROOT_ADDRESS, id] : [id];
      return to ? dependents.flatMap((from) => [undefined, ...tags].map((spec) => ({ from, slot, to, spec }))) : [];
    }),
  );
  const { id = "", integrity, tags = [] } = ownField(nodes, root) ?? {};
  if (!isStored(id)) return { edges };
  // The root of a single spec is a choice too. With no hash it may be a project, which no dependency led to.
  if (integrity === undefined) return { edges, favoured: [id] };
  const [slot] = splitAtVersion(id);
  return { edges: [...edges, ...[undefined, ...tags].map((spec) => ({ from: ROOT_ADDRESS, slot, to: id, spec }))] };
}
