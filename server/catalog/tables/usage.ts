import type { Kysely } from "kysely";

/** Who uses a bundle. `name` need not be in the catalog: it may be the upstream's. */
export interface UsageTables {
  /** The `latest` version of `dependent` asks for `name` with `spec`. It follows from the manifests. */
  dependents: { name: string; dependent: string; spec: string };
  /** `day` is a date in UTC, such as 2026-12-31. */
  downloads: { name: string; day: string; count: number };
}

export async function createUsageTables<Tables>({ schema }: Kysely<Tables>): Promise<void> {
  await schema
    .createTable("dependents")
    .addColumn("name", "text", (column) => column.notNull())
    .addColumn("dependent", "text", (column) => column.notNull().references("bundles.name"))
    .addColumn("spec", "text", (column) => column.notNull())
    .addPrimaryKeyConstraint("dependents_key", ["name", "dependent"])
    .execute();
  await schema.createIndex("dependents_by_dependent").on("dependents").column("dependent").execute();
  await schema
    .createTable("downloads")
    .addColumn("name", "text", (column) => column.notNull())
    .addColumn("day", "text", (column) => column.notNull())
    .addColumn("count", "bigint", (column) => column.notNull())
    .addPrimaryKeyConstraint("downloads_key", ["name", "day"])
    .execute();
}
