import { type Kysely, sql } from "kysely";
import type { Permission } from "../records.js";

export interface BundleTables {
  /** `revision` rises with each change to the bundle, so a name and a revision stand for one state of it. */
  bundles: {
    name: string;
    revision: number;
    access: "public" | "restricted";
    /** Clients count on `latest`. Until a version is tagged so, the first one stands in. Null if there is none. */
    latest: string | null;
    created_at: string;
    modified_at: string;
  };
  versions: {
    name: string;
    version: string;
    /** The bundle's revision that added it, which orders versions by arrival whatever the clock did. */
    revision: number;
    integrity: string;
    shasum: string;
    packed_bytes: number;
    unpacked_bytes: number;
    files: number;
    published_by: string;
    published_at: string;
    /** An unpublished version keeps its row, so that no other content can take its number. */
    unpublished_at: string | null;
    deprecated: string | null;
    /** JSON. */
    manifest: string;
    readme: string | null;
  };
  tags: { name: string; tag: string; version: string };
  owners: { name: string; user_name: string };
  grants: { name: string; group_name: string; permission: Permission };
}

export async function createBundleTables<Tables>({ schema }: Kysely<Tables>): Promise<void> {
  await schema
    .createTable("bundles")
    .addColumn("name", "text", (column) => column.notNull().primaryKey())
    .addColumn("revision", "integer", (column) => column.notNull())
    .addColumn("access", "text", (column) => column.notNull())
    .addColumn("latest", "text")
    .addColumn("created_at", "text", (column) => column.notNull())
    .addColumn("modified_at", "text", (column) => column.notNull())
    .execute();
  await schema
    .createIndex("bundles_folded_name")
    .unique()
    .on("bundles")
    .expression(sql`lower(name)`)
    .execute();
  await schema
    .createTable("versions")
    .addColumn("name", "text", (column) => column.notNull().references("bundles.name"))
    .addColumn("version", "text", (column) => column.notNull())
    .addColumn("revision", "integer", (column) => column.notNull())
    .addColumn("integrity", "text", (column) => column.notNull())
    .addColumn("shasum", "text", (column) => column.notNull())
    .addColumn("packed_bytes", "bigint", (column) => column.notNull())
    .addColumn("unpacked_bytes", "bigint", (column) => column.notNull())
    .addColumn("files", "integer", (column) => column.notNull())
    .addColumn("published_by", "text", (column) => column.notNull())
    .addColumn("published_at", "text", (column) => column.notNull())
    .addColumn("unpublished_at", "text")
    .addColumn("deprecated", "text")
    // The long columns come last, because SQLite reads through a row to reach a column.
    .addColumn("manifest", "text", (column) => column.notNull())
    .addColumn("readme", "text")
    .addPrimaryKeyConstraint("versions_key", ["name", "version"])
    .execute();
  await schema
    .createIndex("versions_published")
    .on("versions")
    .columns(["name", "revision", "version"])
    .where(sql.ref("unpublished_at"), "is", null)
    .execute();
  await schema
    .createTable("tags")
    .addColumn("name", "text", (column) => column.notNull())
    .addColumn("tag", "text", (column) => column.notNull())
    .addColumn("version", "text", (column) => column.notNull())
    .addPrimaryKeyConstraint("tags_key", ["name", "tag"])
    .addForeignKeyConstraint("tags_version", ["name", "version"], "versions", ["name", "version"])
    .execute();
  await schema
    .createTable("owners")
    .addColumn("name", "text", (column) => column.notNull().references("bundles.name"))
    .addColumn("user_name", "text", (column) => column.notNull())
    .addPrimaryKeyConstraint("owners_key", ["name", "user_name"])
    .execute();
  await schema.createIndex("owners_by_user").on("owners").columns(["user_name", "name"]).execute();
  await schema
    .createTable("grants")
    .addColumn("name", "text", (column) => column.notNull().references("bundles.name"))
    .addColumn("group_name", "text", (column) => column.notNull())
    .addColumn("permission", "text", (column) => column.notNull())
    .addPrimaryKeyConstraint("grants_key", ["name", "group_name"])
    .execute();
  await schema.createIndex("grants_by_group").on("grants").columns(["group_name", "name"]).execute();
}
