/**
 * One choice of a lock. Its ends are named so:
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
}
