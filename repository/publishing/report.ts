import type { ArchiveSummary } from "../../bundle/archive/read.js";

/** What a tarball turned out to hold, as plain data. */
export interface BundleReport {
  /** Such as `acme.lint@1.2.0`. */
  readonly id: string;
  readonly integrity: string;
  readonly packedBytes: number;
  readonly unpackedBytes: number;
  /** Their paths, sorted. */
  readonly files: readonly string[];
}

export interface PackedBundle extends BundleReport {
  /** Where the tarball is. */
  readonly path: string;
}

export interface PublishedBundle extends BundleReport {
  readonly tag: string;
  /** What may surprise those who depend on it. */
  readonly warnings: readonly string[];
}

/** @internal */
export function reportOn({ manifest, integrity, packedBytes, unpackedBytes, files }: ArchiveSummary): BundleReport {
  return { id: manifest.id.toString(), integrity, packedBytes, unpackedBytes, files: files.map(({ path }) => path) };
}
