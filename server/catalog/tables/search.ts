import { type Generated, type Kysely, sql } from "kysely";

export interface SearchTables {
  /** What a search shows of each bundle that has a version. Its words are in `search_words`, under `id`. */
  search_entries: {
    id: Generated<number>;
    name: string;
    version: string;
    description: string;
    /** JSON. */
    keywords: string;
  };
  search_words: { rowid: number; name: string; keywords: string; description: string; readme: string };
}

/** These tables and `../search.ts` use FTS5, and are the catalog's only SQL that is SQLite's alone. */
export async function createSearchTables<Tables>(database: Kysely<Tables>): Promise<void> {
  await database.schema
    .createTable("search_entries")
    .addColumn("id", "integer", (column) => column.primaryKey())
    .addColumn("name", "text", (column) => column.notNull().unique().references("bundles.name"))
    .addColumn("version", "text", (column) => column.notNull())
    .addColumn("description", "text", (column) => column.notNull())
    .addColumn("keywords", "text", (column) => column.notNull())
    .execute();
  await sql`create virtual table search_words
    using fts5(name, keywords, description, readme, tokenize = 'unicode61 remove_diacritics 2')`.execute(database);
}
