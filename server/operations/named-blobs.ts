// The blobs that a catalog needs: those of published versions, and those cached from the upstream.
import { type Expression, expressionBuilder, type SqlBool } from "kysely";
import type { Database, Tables } from "../catalog/schema.js";
import { pagesOf } from "./batches.js";

export interface NamedBlob {
  /** `name@version`. The cache knows only the name. */
  readonly id: string;
  readonly source: "published" | "upstream";
  readonly integrity: string;
  /** Not known of a cached one. */
  readonly bytes?: number | undefined;
}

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

/** With `cachedSince`, the cache counts only for the names that the upstream was asked about since then. */
export async function unreferenced<Blob extends { readonly integrity: string }>(
  database: Database,
  blobs: readonly Blob[],
  cachedSince?: string,
): Promise<Blob[]> {
  if (blobs.length === 0) return [];
  const hashes = blobs.map(({ integrity }) => integrity);
  let cached = database.selectFrom("upstream_tarballs").select("sha512 as integrity").where("sha512", "in", hashes);
  if (cachedSince !== undefined) cached = cached.where(isAskedSince(cachedSince));
  const rows = await database
    .selectFrom("versions")
    .select("integrity")
    .where("integrity", "in", hashes)
    .where("unpublished_at", "is", null)
    .union(cached)
    .execute();
  const named = new Set(rows.map(({ integrity }) => integrity));
  return blobs.filter(({ integrity }) => !named.has(integrity));
}

export function isAskedSince(time: string): Expression<SqlBool> {
  const where = expressionBuilder<Tables, "upstream_tarballs">();
  return where.exists(
    where
      .selectFrom("upstream_bundles as listing")
      .select("listing.name")
      .whereRef("listing.registry", "=", "upstream_tarballs.registry")
      .whereRef("listing.name", "=", "upstream_tarballs.name")
      .where("listing.checked_at", ">", time),
  );
}
