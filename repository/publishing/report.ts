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
  /** Where the tarball is, or in a dry run would be. */
  readonly path: string;
  /** Whether no file was written. */
  readonly dryRun?: boolean;
  /** Settings that were not obeyed, and scripts that were not run. */
  readonly warnings?: readonly string[];
}

export interface PublishedBundle extends BundleReport {
  /** Empty if the version got no tag, as `latest` stayed where it was. */
  readonly tag: string;
  /** The server's address, or the local storage's folder. Undefined in a dry run for which no server is named. */
  readonly destination?: string | undefined;
  /** Whether nothing was published, which npm's `dry-run` setting can cause too. */
  readonly dryRun?: boolean;
  /** Why a dry run did not ask the server about rights, a taken version and rules, if it did not. */
  readonly unasked?: string | undefined;
  /** Findings that may surprise the bundle's users. */
  readonly warnings: readonly string[];
}

/** @internal */
export function reportOn({ manifest, integrity, packedBytes, unpackedBytes, files }: ArchiveSummary): BundleReport {
  return { id: manifest.id.toString(), integrity, packedBytes, unpackedBytes, files: files.map(({ path }) => path) };
}
