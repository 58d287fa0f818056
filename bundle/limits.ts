/** Bounds on what a bundle may hold. Input past one is refused with the limit's name. */
export interface Limits {
  /** The tarball's size. */
  readonly packedBytes: number;
  /** The size of its content once decompressed. */
  readonly unpackedBytes: number;
  readonly files: number;
  /** The size of `package.json`. */
  readonly manifestBytes: number;
  /** How deep `{…}` may nest in a range. */
  readonly rangeDepth: number;
}

const MiB = 1024 * 1024;

export const DEFAULT_LIMITS: Limits = {
  packedBytes: 256 * MiB,
  unpackedBytes: 1024 * MiB,
  files: 100_000,
  manifestBytes: 4 * MiB,
  rangeDepth: 32,
};
