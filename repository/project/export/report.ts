import type { ProgressOptions } from "../../progress.js";

export interface LockExportOptions extends ProgressOptions {
  /** Also put the manifests into npm's terms, and let `rookery.lock` follow them. */
  readonly rewrite?: boolean | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface LockExportReport {
  /** Of the `package-lock.json`. */
  readonly path: string;
  /** Whether the file had this content already. */
  readonly upToDate: boolean;
  /** Whether it took the place of a file with other content. */
  readonly replaced: boolean;
  /** How many bundles it has, for all platforms. Several copies of one version count once. */
  readonly bundles: number;
  /** The manifests that were changed, by their paths from the root. */
  readonly rewritten: readonly string[];
  /** What keeps `npm ci` from installing the file, each with what to do about it. */
  readonly obstacles: readonly string[];
  /** What npm will do differently. */
  readonly warnings: readonly string[];
}
