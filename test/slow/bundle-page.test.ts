import { expect, onTestFinished, test } from "vitest";
import { Catalog } from "../../server/catalog/catalog.js";
import { BundleDraft } from "../../server/catalog/draft.js";
import { versionRow } from "../../server/catalog/reading.js";
import { openState } from "../../server/state.js";
import { addVersion } from "../server/related-contract.js";
import { readBundlePage } from "../server/web/bundle-page.js";
import { temporaryFolder } from "../support/bundles.js";
import { startTestServer } from "../support/server.js";

const MAX_PAGE_BYTES = 100_000;
/** The room for a part that these versions, which have no tarball, lack. */
const INSPECTION_BYTES = 13_000;
const FIELDS = [
  ...["description", "keywords", "license", "licenses", "homepage", "repository", "rookery"],
  ...["dependencies", "peerDependencies", "peerDependenciesMeta", "bundleDependencies"],
];

const numbers = (length: number) => Array.from({ length }, (_, number) => number);

async function startWithCatalog() {
  const data = temporaryFolder();
  const state = await openState({ data });
  onTestFinished(() => state.close());
  return { ...state, url: (await startTestServer({ data })).url };
}

async function readSmallPage(url: string, path: string) {
  const page = await readBundlePage(url, path);
  expect(page.status, path).toBe(200);
  expect(Buffer.byteLength(page.html), path).toBeLessThan(MAX_PAGE_BYTES);
  expect(page.html.match(/<script[^>]*>/g)).toEqual([expect.stringContaining('src="/-/web/assets/script-')]);
  return page;
}

/** What `pattern` captures on each page of a list. */
async function collect(url: string, path: string | undefined, pattern: RegExp): Promise<string[]> {
  const items: string[] = [];
  while (path !== undefined) {
    const { html } = await readSmallPage(url, path);
    items.push(...Array.from(html.matchAll(pattern), ([, item]) => item));
    path = /rel="next" href="\/-\/web\/bundle\/([^"]+)"/.exec(html)?.[1];
  }
  return items;
}

test("5,000 versions and 10,000 dependents are each listed once, on small pages", async () => {
  const { url, database } = await startWithCatalog();
  await database.transaction().execute(async (transaction) => {
    const draft = await BundleDraft.open(transaction, "a");
    await draft.create("admin");
    for (const patch of numbers(5000)) await addVersion(draft, `1.0.${patch}`, {}, "Move to the next version");
    await draft.finish();
    const bundle = { revision: 1, access: "public", latest: "1.0.0", created_at: "", modified_at: "" } as const;
    const latest = await versionRow(transaction, "a", "1.0.0").selectAll().executeTakeFirstOrThrow();
    for (const name of numbers(10_000).map((number) => `a-${number}`)) {
      await transaction
        .insertInto("bundles")
        .values({ ...bundle, name })
        .execute();
      await transaction
        .insertInto("versions")
        .values({ ...latest, name })
        .execute();
      await transaction.insertInto("dependents").values({ name: "a", dependent: name, spec: "^1" }).execute();
    }
  });
  expect((await readSmallPage(url, "a/v/1.0.7")).text).toMatch(/All 5,000 versions.*More than 1,000 dependents/);
  const versions = await collect(url, "a/versions", /<tr><td><a [^>]*>([^<]+)/g);
  expect(versions).toEqual(numbers(5000).map((index) => `1.0.${4999 - index}`));
  const dependents = await collect(url, "a/dependents", /<tr><td><a [^>]*>([^<]+)/g);
  expect(dependents).toEqual(
    numbers(10_000)
      .map((number) => `a-${number}`)
      .sort(),
  );
});

test("a field of any type or size stays text, on a small page", async () => {
  const { url, database } = await startWithCatalog();
  const catalog = new Catalog(database);
  const long = `<script>${'"'.repeat(2000)}`;
  const nameOf = (number: number) => `a-${number}-`.padEnd(214, "x");
  const byName = (value: unknown) => Object.fromEntries(numbers(200).map((number) => [nameOf(number), value]));
  const odd = [
    null,
    5,
    true,
    "",
    long,
    [long, null, {}],
    { type: {}, url: 5, toString: 1 },
    byName({ optional: long }),
  ];
  const full = {
    ...{ description: long, license: long, homepage: `https://example.com/${"&".repeat(370)}`, repository: long },
    keywords: numbers(200).map((number) => `${number}${long}`),
    dependencies: byName(long),
    bundleDependencies: [long],
    rookery: { tasks: byName(long), sources: long, documentation: nameOf(1) },
  };
  const manifests = [...FIELDS.flatMap((field) => odd.map((value) => ({ [field]: value }))), full];
  const versionOf = (number: number) => `1.0.${number}-${"x".repeat(60)}.${"y".repeat(60)}.${"z".repeat(60)}`;
  await catalog.write(nameOf(0), async (draft) => {
    await draft.create("admin");
    for (const [number, fields] of manifests.entries()) {
      await addVersion(draft, versionOf(number), fields, long);
      for (const tag of numbers(6)) await draft.setTag(`${long}${number}.${tag}`, versionOf(number));
    }
  });
  for (const number of numbers(200).slice(1)) {
    await catalog.write(nameOf(number), async (draft) => {
      await draft.create("admin");
      await addVersion(draft, "1.0.0", { dependencies: { [nameOf(0)]: "1 || ".repeat(40) + "2" } });
    });
  }
  const paths = [...manifests.map((_, number) => `v/${versionOf(number)}`), "versions", "dependents"];
  for (const path of paths) {
    const { html } = await readSmallPage(url, `${nameOf(0)}/${path}`);
    if (path.startsWith("v/")) expect(Buffer.byteLength(html)).toBeLessThan(MAX_PAGE_BYTES - INSPECTION_BYTES);
  }
});

test("an upstream's bundle has a page, with the dependents that are published here", async () => {
  const upstream = await startTestServer();
  await upstream.publish({ name: "far", version: "1.0.0" }, { "README.md": "From afar" });
  const server = await startTestServer({ upstream: upstream.url });
  await server.publish({ name: "near", version: "1.0.0", dependencies: { far: "^1" } });
  expect((await readSmallPage(server.url, "far")).text).toMatch(/from upstream.*From afar.*Asks for near \^1/s);
});
