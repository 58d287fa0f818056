import type { Database } from "../schema.js";

/** The tokens that exist go on reading what they did. */
export async function addReadLimits({ schema }: Database): Promise<void> {
  await schema
    .alterTable("tokens")
    .addColumn("reads", "text", (column) => column.notNull().defaultTo("open"))
    .execute();
}
