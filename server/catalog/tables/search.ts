import type { ColumnBuilderCallback, Kysely } from "kysely";

/** Both tables follow from the others, and hold only the bundles that have a version. */
export interface SearchTables {
  /** What a search shows and knows of a bundle. Each list of words has a space before and after every word. */
  search_entries: {
    name: string;
    access: "public" | "restricted";
    /** When the `latest` version was published. */
    released_at: string;
    description: string;
    /** JSON. */
    keywords: string;
    /** The owners and groups of a restricted bundle. */
    reader_words: string;
    name_words: string;
    keyword_words: string;
    description_words: string;
    readme_words: string;
  };
  /** The entries, inverted. See `../search/terms.ts`. */
  search_terms: { term: string; name: string; overlap: number };
}

const required: ColumnBuilderCallback = (column) => column.notNull();

export async function createSearchTables<Tables>({ schema }: Kysely<Tables>): Promise<void> {
  await schema
    .createTable("search_entries")
    .addColumn("name", "text", (column) => column.notNull().primaryKey().references("bundles.name"))
    .addColumn("access", "text", required)
    .addColumn("released_at", "text", required)
    .addColumn("description", "text", required)
    .addColumn("keywords", "text", required)
    .addColumn("reader_words", "text", required)
    .addColumn("name_words", "text", required)
    .addColumn("keyword_words", "text", required)
    .addColumn("description_words", "text", required)
    .addColumn("readme_words", "text", required)
    .execute();
  await schema
    .createIndex("search_entries_recent")
    .on("search_entries")
    .columns(["access", "released_at", "name"])
    .execute();
  await schema
    .createTable("search_terms")
    .addColumn("term", "text", required)
    .addColumn("name", "text", required)
    .addColumn("overlap", "integer", required)
    .addPrimaryKeyConstraint("search_terms_key", ["term", "name", "overlap"])
    .execute();
}
