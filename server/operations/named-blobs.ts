// The blobs that a catalog needs: those of published versions, and those cached from the upstream.
import type { ListedBlob } from "../blobs/blob-store.js";
import type { Database } from "../catalog/schema.js";
import { pagesOf } from "./batches.js";

export interface NamedBlob {
  /** `name@version`. The cache knows only the name. */
  readonly id: string;
  readonly source: "published" | "upstream";
  readonly integrity: string;
  /** Not known of a cached one. */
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

/** Says of each blob what needs it, if anything does. A version outranks the cache. */
export async function withUses(
  database: Database,
  blobs: readonly ListedBlob[],
): Promise<(ListedBlob & { readonly use: Use })[]> {
  const hashes = hashesOf(blobs);
  const versions = database.selectFrom("versions").select("integrity").where("unpublished_at", "is", null);
  const tarballs = database.selectFrom("upstream_tarballs").select("sha512 as integrity");
  const published = new Set(hashesOf(await versions.where("integrity", "in", hashes).execute()));
  const cached = new Set(hashesOf(await tarballs.where("sha512", "in", hashes).execute()));
  const useOf = (hash: string): Use => (published.has(hash) ? "published" : cached.has(hash) ? "upstream" : undefined);
  return blobs.map((blob) => ({ ...blob, use: useOf(blob.integrity) }));
}

export function hashesOf(blobs: readonly { readonly integrity: string }[]): string[] {
  return blobs.map(({ integrity }) => integrity);
}
