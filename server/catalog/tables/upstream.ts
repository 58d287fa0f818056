import type { Database } from "../schema.js";

export interface UpstreamTables {
  /** `registry` is the upstream's address, so that one upstream never answers with what another said. */
  upstream_bundles: {
    registry: string;
    name: string;
    etag: string | null;
    checked_at: string;
    /** JSON. */
    listing: string;
  };
  /** The tarballs that were fetched. Blobs go by their SHA-512, and an old version lists only a SHA-1. */
  upstream_tarballs: { registry: string; name: string; listed: string; sha512: string };
}

export async function createUpstreamTables({ schema }: Database): Promise<void> {
  await schema
    .createTable("upstream_bundles")
    .addColumn("registry", "text", (column) => column.notNull())
    .addColumn("name", "text", (column) => column.notNull())
    .addColumn("etag", "text")
    .addColumn("checked_at", "text", (column) => column.notNull())
    .addColumn("listing", "text", (column) => column.notNull())
    .addPrimaryKeyConstraint("upstream_bundles_key", ["registry", "name"])
    .execute();
  await schema
    .createTable("upstream_tarballs")
    .addColumn("registry", "text", (column) => column.notNull())
    .addColumn("name", "text", (column) => column.notNull())
    .addColumn("listed", "text", (column) => column.notNull())
    .addColumn("sha512", "text", (column) => column.notNull())
    .addPrimaryKeyConstraint("upstream_tarballs_key", ["registry", "name", "listed"])
    .execute();
}
