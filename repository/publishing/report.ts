import type { ArchiveSummary } from "../../bundle/archive/read.js";

/** A summary of a tarball, as plain data. */
export interface BundleReport {
  /** Such as `acme.lint@1.2.0`. */
  readonly id: string;
  readonly integrity: string;
  readonly packedBytes: number;
  readonly unpackedBytes: number;
  /** The paths of the files, sorted. */
  readonly files: readonly string[];
}

export interface PackedBundle extends BundleReport {
  /** Where the tarball is. */
  readonly path: string;
}

export interface PublishedBundle extends BundleReport {
  readonly tag: string;
  /** Findings that may surprise the bundle's users. */
  readonly warnings: readonly string[];
}

/** @internal */
export function reportOn({ manifest, integrity, packedBytes, unpackedBytes, files }: ArchiveSummary): BundleReport {
  return { id: manifest.id.toString(), integrity, packedBytes, unpackedBytes, files: files.map(({ path }) => path) };
}
