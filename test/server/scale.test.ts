import { CompiledQuery, type KyselyPlugin } from "kysely";
import { expect, onTestFinished, test } from "vitest";
import { AuditLog } from "../../server/accounts/audit-log.js";
import { type Caller, NOBODY } from "../../server/accounts/caller.js";
import { Catalog } from "../../server/catalog/catalog.js";
import { BundleDraft } from "../../server/catalog/draft.js";
import type { Publication } from "../../server/catalog/records.js";
import { readDependents, readOtherQualifiers } from "../../server/catalog/related.js";
import type { Database } from "../../server/catalog/schema.js";
import { entryOf } from "../../server/catalog/search/indexing.js";
import { nearBundles } from "../../server/catalog/search/near.js";
import { recentBundles } from "../../server/catalog/search/recent.js";
import { postingsOf } from "../../server/catalog/search/terms.js";
import { openState } from "../../server/state.js";
import { temporaryFolder } from "../support/bundles.js";
import { download, startTestServer } from "../support/server.js";

const ADMIN: Caller = { ...NOBODY, user: "admin", isAdmin: true };

/** A catalog that notes its queries, and counts the rows that they return. */
async function openCatalog(data = temporaryFolder()) {
  const state = await openState({ data });
  onTestFinished(() => state.close());
  const seen = { queries: new Array<CompiledQuery>(), rows: 0 };
  const watcher: KyselyPlugin = {
    transformQuery({ node, queryId }) {
      seen.queries.push(state.database.getExecutor().compileQuery(node, queryId));
      return node;
    },
    transformResult({ result }) {
      seen.rows += result.rows.length;
      return Promise.resolve(result);
    },
  };
  const database = state.database.withPlugin(watcher);
  const catalog = new Catalog(database);
  async function search(text: string, caller = NOBODY) {
    const { total, hits } = await catalog.search({ text, caller, from: 0, size: 5 });
    return { total, names: hits.map(({ name }) => name) };
  }
  function publish(name: string, version: string, fields = {}, readme = "") {
    return catalog.write(name, async (draft) => {
      if (!draft.before) await draft.create("admin");
      await draft.publish(publicationOf(version, fields, readme), ["latest"]);
    });
  }
  return { plain: state.database, database, catalog, seen, search, publish };
}

function publicationOf(version: string, fields = {}, readme = ""): Publication {
  const sizes = { packedBytes: 1, unpackedBytes: 1, files: 1 };
  const manifest = JSON.stringify({ version, ...fields });
  return {
    version,
    manifest,
    readme,
    integrity: version,
    shasum: "",
    deprecated: undefined,
    publisher: "admin",
    ...sizes,
  };
}

/** Puts 1,001 bundles in the index, with "common" and "usual" in the README. They count, but have nothing to show. */
async function crowd(database: Database, restricted: boolean): Promise<void> {
  const entries = Array.from({ length: 1001 }, (_, number) => {
    const rights = { name: `${restricted ? "b" : "a"}${number}`, restricted, owners: [], grants: new Map() };
    return entryOf(rights, { manifest: "{}", readme: "common usual", published_at: "" });
  });
  const access = restricted ? ("restricted" as const) : ("public" as const);
  const bundles = entries.map(({ name }) => ({ name, access, revision: 1, created_at: "", modified_at: "" }));
  await database.transaction().execute(async (transaction) => {
    await transaction.insertInto("bundles").values(bundles).execute();
    await transaction.insertInto("search_entries").values(entries).execute();
    await transaction.insertInto("search_terms").values(entries.flatMap(postingsOf)).execute();
  });
}

test("among more matches than a search reads, it finds the best, the rare and the caller's own", async () => {
  const { plain, catalog, search, publish } = await openCatalog();
  await crowd(plain, false);
  await crowd(plain, true);
  await publish("y", "1.0.0", { description: "Commonplace" }, "usual");
  await publish("z", "1.0.0", {}, "common ox");
  await publish("x", "1.0.0", {}, "common ox");
  await catalog.write("x", (draft) => draft.setAccess("restricted"));
  await catalog.write("x", (draft) => draft.setGrant("team", "read-only"));
  const member = { ...NOBODY, user: "member", groups: new Set(["team"]) };

  expect(await search("common usual")).toEqual({ total: 1000, names: ["y"] });
  expect(await search("")).toMatchObject({ total: 1000 });
  expect(await search("common ox")).toEqual({ total: 1, names: ["z"] });
  expect(await search("common ox", ADMIN)).toEqual({ total: 2, names: ["x", "z"] });
  expect(await search("common", member)).toMatchObject({ names: ["y", "x"] });
  expect(await search("x", { ...member, limitedTo: ["z"] })).toMatchObject({ total: 0 });
  const narrow = { ...member, limitedTo: ["z"], limitReads: true };
  expect(await search("", narrow)).toEqual({ total: 1, names: ["z"] });
  expect(await search("common", narrow)).toEqual({ total: 1, names: ["z"] });
  expect(await search("b", member)).toMatchObject({ total: 0 });
  await catalog.write("x", (draft) => draft.setGrant("team", undefined));
  expect(await search("x", member)).toMatchObject({ total: 0 });
});

test("the index holds a bounded number of words, and changes only with them", async () => {
  const { plain, catalog, seen, search, publish } = await openCatalog();
  const terms = () => plain.selectFrom("search_terms").selectAll().execute();
  const readme = Array.from({ length: 4200 }, (_, number) => `word${number}`).join(" ");
  for (const name of ["a", "b", "c", "d", "e"]) await publish(name, "1.0.0", {}, readme);
  expect(await terms()).toHaveLength(5 * (4096 + 2));
  expect(await search("word")).toMatchObject({ total: 5 });

  seen.queries.length = 0;
  await publish("a", "1.1.0", {}, readme);
  expect(seen.queries.filter(({ sql }) => /^(?!select).*search_terms/.test(sql))).toEqual([]);
  await publish("a", "1.2.0", {}, "word99 ΚΌΣΜΟΣ");
  expect(await search("wor κοσ")).toMatchObject({ names: ["a"] });
  expect(await search("word")).toMatchObject({ total: 5 });
  await catalog.write("a", (draft) => draft.unpublish(["1.0.0", "1.1.0", "1.2.0"]));
  expect(await terms()).toHaveLength(4 * (4096 + 2));
});

test("no query scans a table, and a write reads as much of a large name as of a small one", async () => {
  const { plain, database, catalog, seen, search, publish } = await openCatalog();
  await addVersions(plain, "small", 2);
  await addVersions(plain, "large", 20);
  async function rowsReadByWrites(name: string): Promise<number> {
    seen.rows = 0;
    await publish(name, "2.0.0");
    await catalog.write(name, (draft) => draft.setTag("next", "1.0.1"));
    await catalog.write(name, (draft) => draft.deprecate("1.0.1", "Old"));
    return seen.rows;
  }
  expect(await rowsReadByWrites("large")).toBe(await rowsReadByWrites("small"));

  await publish("new", "1.0.0", { dependencies: { large: "^1" } });
  await publish("new", "1.0.1", { description: "Changed", dependencies: { large: "^2" } });
  const writesToDependents = () => seen.queries.filter(({ sql }) => /^(?!select).*"dependents"/.test(sql)).length;
  const written = writesToDependents();
  await publish("new", "1.0.2", { dependencies: { large: "^2" } });
  expect(writesToDependents()).toBe(written);
  const member = { ...NOBODY, user: "user", groups: new Set(["team"]) };
  for (const read of [readDependents, readOtherQualifiers]) await read(database, "large", member);
  await catalog.read("large");
  await catalog.readExcerpt("large", "next");
  for (const text of ["", "large", "keywords:a b"]) await search(text, { ...NOBODY, user: "user" });
  for (const caller of [ADMIN, { ...NOBODY, user: "user" }]) {
    await recentBundles(database, caller, 10);
    await nearBundles(database, "lrage", caller);
  }
  for (const holder of [{ user: "admin" }, { group: "team" }]) await catalog.list(holder);
  for (const query of [{ user: "admin" }, { subject: "large" }]) await new AuditLog(database).list(query);
  for (const { sql, parameters } of seen.queries.filter((query) => /^(select|update|delete)/.test(query.sql))) {
    const plan = await plain.executeQuery<{ detail: string }>(
      CompiledQuery.raw(`explain query plan ${sql}`, [...parameters]),
    );
    const scans = plan.rows.filter(({ detail }) => /^SCAN (?!CONSTANT)/.test(detail));
    // The last change is found by a scan that stops at its first row.
    if (!sql.includes('from "changes" order by')) expect(scans, sql).toEqual([]);
  }
});

test("one version of a large name is served by number and tag, to those who may read it", async () => {
  const data = temporaryFolder();
  const { plain, catalog } = await openCatalog(data);
  await addVersions(plain, "large", 101);
  const server = await startTestServer({ data });
  const tarball = await server.publish({ name: "large", version: "2.0.0" }, {}, "next");
  const get = (path: string) => fetch(`${server.url}/large/${path}`);

  for (const [wanted, version] of Object.entries({ latest: "1.0.100", next: "2.0.0", "1.0.7": "1.0.7" })) {
    expect(await (await get(wanted)).json()).toMatchObject({ version });
  }
  expect((await catalog.readExcerpt("large", "next"))?.versions.size).toBe(1);
  expect(await download(`${server.url}/large/-/large-2.0.0.tgz`)).toEqual(tarball);
  for (const path of ["3.0.0", "%00", "-/large-next.tgz"]) expect((await get(path)).status).toBe(404);
  await catalog.write("large", (draft) => draft.setAccess("restricted"));
  for (const path of ["next", "-/large-2.0.0.tgz"]) expect((await get(path)).status).toBe(404);
});

function addVersions(database: Database, name: string, count: number): Promise<void> {
  return database.transaction().execute(async (transaction) => {
    const draft = await BundleDraft.open(transaction, name);
    await draft.create("admin");
    for (let patch = 0; patch < count; patch++) await draft.publish(publicationOf(`1.0.${patch}`), ["latest"]);
    await draft.finish();
  });
}
