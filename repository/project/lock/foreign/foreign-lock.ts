import type { ManagerName } from "../../../../configuration/foreign/package-manager.js";
import type { LockedEdge } from "../../../../resolver/model/locked-edges.js";
import type { Member } from "../../workspace/member.js";

export interface ForeignLockContext {
  /** Absolute. The paths in a lock are taken to start here, wherever its file is. */
  readonly root: string;
  /** The root first. */
  readonly members: readonly Member[];
  /** The manager that `packageManager` in package.json names. */
  readonly manager: ManagerName | undefined;
}

/** Another manager's lock, in the terms of ours. */
export interface ForeignLock {
  readonly path: string;
  readonly manager: ManagerName;
  readonly edges: readonly LockedEdge[];
  /** The hash of each tarball, as `sha512-…` or `sha1-…`, by its address in `edges`. */
  readonly hashes: ReadonlyMap<string, string>;
  /** What the user should know of the conversion, such as that this format records no tarball's hash. */
  readonly warnings: readonly string[];
}
