export type LatestOptions = object;
export type LatestReport = object;
export type OutdatedOptions = object;
export type OutdatedReport = object;

/** A range that was rewritten. */
export interface RangeChange {
  /** The dependency's key. */
  readonly name: string;
  /** From the workspace's root, with forward slashes. */
  readonly file: string;
  /** Where the key is in the file, such as `devDependencies` or `catalogs.legacy`. */
  readonly field: string;
  readonly from: string;
  readonly to: string;
}
