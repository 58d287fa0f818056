// The blobs that a catalog needs: those of published versions, and those cached from the upstream.
import type { ListedBlob } from "../blobs/blob-store.js";
import type { Database } from "../catalog/schema.js";
import { pagesOf } from "./batches.js";

export interface NamedBlob {
  /** `name@version`, or only the name for a tarball cached from the upstream. */
  readonly id: string;
  readonly source: "published" | "upstream";
  readonly integrity: string;
  /** Unknown for a tarball cached from the upstream. */
  readonly bytes?: number | undefined;
}

type Use = NamedBlob["source"] | undefined;

export async function* namedBlobs(database: Database): AsyncGenerator<NamedBlob> {
  const versions = database
    .selectFrom("versions")
    .select(["name", "version", "integrity", "packed_bytes"])
    .where("unpublished_at", "is", null);
  for await (const page of pagesOf(versions, ["name", "version"])) {
    for (const { name, version, integrity, packed_bytes: bytes } of page) {
      yield { id: `${name}@${version}`, source: "published", integrity, bytes };
    }
  }
  const cached = database.selectFrom("upstream_tarballs").selectAll();
  for await (const page of pagesOf(cached, ["registry", "name", "listed"])) {
    for (const { name, sha512 } of page) yield { id: name, source: "upstream", integrity: sha512 };
  }
}

/** Adds to each blob what uses it, if anything does. A blob that is both published and cached counts as published. */
export async function withUses(
  database: Database,
  blobs: readonly ListedBlob[],
): Promise<(ListedBlob & { readonly use: Use })[]> {
  const hashes = hashesOf(blobs);
  const versions = database.selectFrom("versions").select("integrity").where("unpublished_at", "is", null);
  const tarballs = database.selectFrom("upstream_tarballs").select("sha512 as integrity");
  const published = new Set(hashesOf(await versions.where("integrity", "in", hashes).execute()));
  const cached = new Set(hashesOf(await tarballs.where("sha512", "in", hashes).execute()));
  function useOf(hash: string): Use {
    if (published.has(hash)) return "published";
    return cached.has(hash) ? "upstream" : undefined;
  }
  return blobs.map((blob) => ({ ...blob, use: useOf(blob.integrity) }));
}

export function hashesOf(blobs: readonly { readonly integrity: string }[]): string[] {
  return blobs.map(({ integrity }) => integrity);
}
