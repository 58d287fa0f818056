import type { Database } from "../schema.js";

export interface ChangeTables {
  /** The latest writes, in the order of their commits. The random `stamp` tells two histories with like numbers apart. */
  changes: { number: number; stamp: string; topic: "bundle" | "accounts" | "keys" | "upstream"; name: string | null };
}

export async function createChangeTables({ schema }: Database): Promise<void> {
  await schema
    .createTable("changes")
    .addColumn("number", "bigint", (column) => column.notNull().primaryKey())
    .addColumn("stamp", "text", (column) => column.notNull())
    .addColumn("topic", "text", (column) => column.notNull())
    .addColumn("name", "text")
    .execute();
}
