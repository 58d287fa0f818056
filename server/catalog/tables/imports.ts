import type { Database } from "../schema.js";

export interface ImportTables {
  /** What `admin import` has brought over, by which a later run tells its own work from what was done here. */
  imports: {
    kind: "bundle" | "group" | "user";
    name: string;
    /** JSON: the tags and deprecations that a bundle's source had at the last run. */
    seen: string | null;
  };
}

export async function createImportTables({ schema }: Database): Promise<void> {
  await schema
    .createTable("imports")
    .addColumn("kind", "text", (column) => column.notNull())
    .addColumn("name", "text", (column) => column.notNull())
    .addColumn("seen", "text")
    .addPrimaryKeyConstraint("imports_key", ["kind", "name"])
    .execute();
}
