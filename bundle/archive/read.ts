import { asFileFailure } from "../errors.js";
import { Hasher } from "../integrity.js";
import { decodeText } from "../json.js";
import type { Manifest } from "../manifest.js";
import { type ArchiveFile, type ArchiveOptions, collect, walkArchive } from "./walk.js";

export type { ArchiveFile, ArchiveOptions };

const MAX_README_BYTES = 1024 * 1024;
/** In order of preference. */
const README_NAMES = ["readme.md", "readme.markdown", "readme", "readme.txt"];

export interface ArchiveSummary {
  readonly manifest: Manifest;
  /** The tarball's hash, as `sha512-…`. */
  readonly integrity: string;
  /** Its SHA-1 in hex, which older clients check. */
  readonly shasum: string;
  readonly packedBytes: number;
  /** The sizes of its files, added up. */
  readonly unpackedBytes: number;
  /** Sorted by path. */
  readonly files: readonly ArchiveFile[];
  /** The text of the README in its top folder, if it has one of at most a mebibyte. */
  readonly readme?: string | undefined;
  readonly readmePath?: string | undefined;
}

/** Checks, hashes and describes a tarball in one pass, without writing anything. */
export async function readArchive(source: AsyncIterable<Uint8Array>, options: ArchiveOptions): Promise<ArchiveSummary> {
  const [sha512, sha1] = [new Hasher("sha512"), new Hasher("sha1")];
  const readmes = new Map<string, { path: string; bytes: Uint8Array }>();
  const walked = await walkArchive(sha512.watch(sha1.watch(source)), options, async ({ path, size }, content) => {
    const name = path.toLowerCase();
    if (README_NAMES.includes(name) && size <= MAX_README_BYTES)
      readmes.set(name, { path, bytes: await collect(content) });
  }).catch((error: unknown) => {
    throw asFileFailure(error, `read ${options.origin}`);
  });

  const files = walked.files.map(({ file }) => file);
  const readme = README_NAMES.map((name) => readmes.get(name)).find((found) => found !== undefined);
  return {
    manifest: walked.manifest,
    integrity: sha512.digest().toString(),
    shasum: sha1.digest().hex,
    packedBytes: walked.packedBytes,
    unpackedBytes: files.reduce((sum, { size }) => sum + size, 0),
    files,
    readme: readme && decodeText(readme.bytes),
    readmePath: readme?.path,
  };
}
