import { BundleDraft } from "./draft.js";
import {
  readBundle,
  readExcerpt,
  readQualifiedRights,
  readRights,
  readRightsHeld,
  type UserOrGroup,
} from "./reading.js";
import type { BundleRecord, BundleRights } from "./records.js";
import type { Database } from "./schema.js";
import { searchBundles, type SearchPage, type SearchQuery } from "./search/search.js";

/** The bundles, with their versions, tags and owners. The tarballs themselves are in the blob store. */
export class Catalog {
  readonly #listeners: ((name: string) => void)[] = [];

  constructor(private readonly database: Database) {}

  /** Calls `listener` after each of this process's writes to a bundle, before `write` settles. */
  onChange(listener: (name: string) => void): void {
    this.#listeners.push(listener);
  }

  /** A name that was wholly unpublished stays taken, and has a record with no versions. */
  read(name: string): Promise<BundleRecord | undefined> {
    return this.#snapshot((database) => readBundle(database, name));
  }

  /** The bundle with only one version or tag. Undefined if it is missing, or small enough for `read` to be fast. */
  readExcerpt(name: string, wanted: string): Promise<BundleRecord | undefined> {
    return this.#snapshot((database) => readExcerpt(database, name, wanted));
  }

  /** Undefined if the name is free. */
  async rightsTo(name: string): Promise<BundleRights | undefined> {
    return (await this.#snapshot((database) => readRights(database, [name])))[0];
  }

  /** A user's or group's bundles that have a version, sorted by name. Restricted bundles are included. */
  list(holder: UserOrGroup): Promise<BundleRights[]> {
    return this.#snapshot((database) => readRightsHeld(database, holder));
  }

  /** Like `list`, for the bundles that are `name` with qualifiers, such as `NAME-cli`. */
  listQualified(name: string): Promise<BundleRights[]> {
    return this.#snapshot((database) => readQualifiedRights(database, name));
  }

  search(query: SearchQuery): Promise<SearchPage> {
    // Not in a snapshot: the view makes queries of its own, which would wait for that connection.
    return searchBundles(this.database, query);
  }

  /** Changes a bundle in one durable transaction. `edit` may query only through the draft's transaction. */
  write<Result>(name: string, edit: (draft: BundleDraft) => Promise<Result>): Promise<Result> {
    return this.writeTogether(async (_, open) => edit(await open(name)));
  }

  /** Like `write`, for all the bundles that `edit` opens, each once. */
  async writeTogether<Result>(
    edit: (transaction: Database, open: (name: string) => Promise<BundleDraft>) => Promise<Result>,
  ): Promise<Result> {
    const drafts: BundleDraft[] = [];
    try {
      return await this.database.transaction().execute(async (transaction) => {
        const result = await edit(transaction, async (name) => {
          const draft = await BundleDraft.open(transaction, name);
          drafts.push(draft);
          return draft;
        });
        for (const draft of drafts) await draft.finish();
        return result;
      });
    } finally {
      // Also on failure: a commit that reports an error may have happened.
      for (const { name } of drafts) for (const listener of this.#listeners) listener(name);
    }
  }

  #snapshot<Result>(read: (database: Database) => Promise<Result>): Promise<Result> {
    return this.database.transaction().setAccessMode("read only").setIsolationLevel("repeatable read").execute(read);
  }
}
