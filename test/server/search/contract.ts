// What must hold of a search among more bundles than it shows, whichever database keeps the index.
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { type Caller, NOBODY } from "../../../server/accounts/caller.js";
import { Catalog } from "../../../server/catalog/catalog.js";
import { LATEST_SCHEMA } from "../../../server/catalog/migrations.js";
import { entryOf } from "../../../server/catalog/search/indexing.js";
import { nearBundles } from "../../../server/catalog/search/near.js";
import { postingsOf } from "../../../server/catalog/search/terms.js";
import { openState, type StateSettings } from "../../../server/state.js";

interface Sample {
  readonly name: string;
  readonly keywords?: readonly string[];
  readonly readme?: readonly string[];
  readonly restricted?: boolean;
}

const ADMIN: Caller = { ...NOBODY, user: "admin", isAdmin: true };
const STRANGER: Caller = { ...NOBODY, user: "stranger" };
const ROWS_AT_ONCE = 1000;

/** Publishing thousands would take long, so their rows go in together. */
async function catalogOf(place: StateSettings, samples: readonly Sample[], schema = LATEST_SCHEMA) {
  const state = await openState(place, { create: true, schema });
  onTestFinished(() => state.close());
  const { database } = state;
  const entries = samples.map(({ name, keywords, readme = [], restricted = false }) =>
    entryOf(
      { name, restricted, owners: [], grants: new Map() },
      { manifest: JSON.stringify({ keywords }), readme: readme.join(" "), published_at: "" },
    ),
  );
  const version = { version: "1.0.0", revision: 1, manifest: "{}", integrity: "", shasum: "", published_at: "" };
  const sizes = { packed_bytes: 1, unpacked_bytes: 1, files: 1, published_by: "admin" };
  const head = { revision: 1, latest: version.version, created_at: "", modified_at: "" };
  await database.transaction().execute(async (transaction) => {
    for (let start = 0; start < entries.length; start += ROWS_AT_ONCE) {
      const some = entries.slice(start, start + ROWS_AT_ONCE);
      const bundles = some.map(({ name, access }) => ({ ...head, name, access: access as "public" | "restricted" }));
      await transaction.insertInto("bundles").values(bundles).execute();
      await transaction
        .insertInto("versions")
        .values(some.map(({ name }) => ({ name, ...version, ...sizes })))
        .execute();
      await transaction.insertInto("search_entries").values(some).execute();
      await transaction.insertInto("search_terms").values(some.flatMap(postingsOf)).execute();
    }
  });
  async function search(text: string, caller: Caller, from = 0, size = 250) {
    const { total, hits } = await new Catalog(database).search({ text, caller, from, size });
    return { total, names: hits.map(({ name }) => name) };
  }
  const near = async (text: string, caller = NOBODY) => {
    const { hits, searches } = await nearBundles(database, text, caller);
    return { names: hits.map(({ name }) => name), searches };
  };
  return { state, search, near };
}

const numbered = (count: number, sampleOf: (number: number) => Sample): Sample[] =>
  Array.from({ length: count }, (_, number) => sampleOf(number));

export function testSearch(newPlace: () => Promise<StateSettings> | StateSettings): void {
  test("a search for common words finds what looking at every bundle finds, page by page", async () => {
    // Each word is in half of them, so it has more bundles than a search shows, and two have fewer.
    const words = ["red", "reed", "green", "blue", "black"];
    const samples = numbered(2400, (number) => {
      const own = words.filter((_, bit) => (number >> bit) & 1);
      return {
        name: `@s${number % 7}/n${number}`,
        keywords: own.slice(0, number % 3),
        readme: own,
        restricted: number % 11 === 0,
      };
    });
    const { search } = await catalogOf(await newPlace(), samples);
    const limited: Caller = { ...NOBODY, user: "ann", limitReads: true, limitedTo: ["@s3", "@s4", "@s5", "@s6"] };
    const mayRead = (caller: Caller, { name, restricted }: Sample) =>
      (caller.isAdmin || !restricted) && (caller !== limited || name >= "@s3");
    const has = ({ keywords = [], readme = [] }: Sample, part: string) =>
      keywords.some((word) => part === `keywords:${word}`) || readme.some((word) => word.startsWith(part));

    const parts = fc.uniqueArray(fc.constantFrom(...words, "re", "bl", "keywords:red", "keywords:green"), {
      minLength: 2,
      maxLength: 5,
    });
    const property = fc.asyncProperty(
      parts,
      fc.constantFrom(NOBODY, STRANGER, ADMIN, limited),
      async (text, caller) => {
        const expected = samples.filter((each) => mayRead(caller, each) && text.every((part) => has(each, part)));
        const total = Math.min(expected.length, 1000);
        const found = new Set<string>();
        for (let from = 0; from <= total; from += 250) {
          const page = await search(text.join(" "), caller, from);
          expect(page.total).toBe(total);
          for (const name of page.names) found.add(name);
        }
        expect(expected.filter(({ name }) => found.has(name))).toHaveLength(total);
      },
    );
    await fc.assert(property, { numRuns: 12, seed: 25 });
  });

  test("a crowd hides neither the best match nor what a slip meant, and a hidden one does not show", async () => {
    const { search, near } = await catalogOf(await newPlace(), [
      ...numbered(1001, (number) => ({ name: `a${number}-plugin`, readme: ["lint"] })),
      ...numbered(200, (number) => ({ name: `a${number}-lambda`, restricted: true })),
      ...numbered(600, (number) => ({ name: `b${number}`, readme: ["format"] })),
      { name: "z-late-plugin", readme: ["formats"] },
      ...["z-lint-plugin", "z-rare-plugin", "z-plugie", "@zoo/lambda-store"].map((name) => ({ name })),
    ]);
    expect(await search("plugin lint", NOBODY, 0, 1)).toEqual({ total: 1000, names: ["z-lint-plugin"] });
    expect(await search("plugin form f", NOBODY)).toEqual({ total: 1, names: ["z-late-plugin"] });
    expect(await near("pluign format")).toEqual({ names: ["z-late-plugin"], searches: [] });
    expect(await near("rare pluign")).toEqual({ names: ["z-rare-plugin"], searches: [] });
    expect(await near("raer plugin")).toEqual({ names: ["z-rare-plugin"], searches: [] });
    expect(await near("plugix")).toEqual({ names: expect.arrayContaining(["z-plugie"]), searches: ["plugin"] });
    for (const caller of [NOBODY, STRANGER]) {
      expect(await near("lamda", caller)).toEqual({ names: ["@zoo/lambda-store"], searches: [] });
    }
    expect(await near("lamda", ADMIN)).toMatchObject({ searches: ["lambda"] });
  });

  test("an upgrade indexes the rest of each README", async () => {
    const place = await newPlace();
    const first = Array.from({ length: 256 }, (_, number) => `word${number}`);
    const starts = { wordy: first, long: ["a ".repeat(32_768)] };
    const samples = Object.entries(starts).map(([name, readme]) => ({ name, readme }));
    const { state } = await catalogOf(place, samples, 4);
    for (const { name, readme } of samples) {
      const whole = state.database.updateTable("versions").set({ readme: [...readme, "license"].join(" ") });
      await whole.where("name", "=", name).execute();
    }
    await state.close();
    const { search } = await catalogOf(place, []);
    expect(await search("license", NOBODY)).toEqual({ total: 2, names: ["long", "wordy"] });
  });
}
