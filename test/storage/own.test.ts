import { createReadStream, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { type BundleStorage, openRepository, RookeryError, type StorageEntry } from "../../repository/index.js";
import { bundleTarball, integrityOf, streamOf, temporaryFolder } from "../support/bundles.js";
import { openIn } from "../support/repository.js";

interface Packed {
  readonly name: string;
  readonly version: string;
  readonly dependencies?: Record<string, string>;
  readonly code?: string;
}

/** It reads `bundles` anew for each call. `indexed` gives the manifest and hash too. */
function shelf(name: string, bundles: readonly Packed[], { indexed = false } = {}): BundleStorage {
  const entryOf = (manifest: Packed): StorageEntry => {
    const bytes = bundleTarball(manifest, { "index.js": `exports.code = "${manifest.code ?? ""}"` });
    return indexed ? { manifest, integrity: integrityOf(bytes), open: () => streamOf(bytes) } : { open: () => bytes };
  };
  return {
    name,
    list(packageName) {
      const entries = new Map(bundles.flatMap((each) => (each.name === packageName ? [[each.version, each]] : [])));
      const bundle = (version: string) => Promise.resolve(entryOf(entries.get(version) ?? A));
      return { versions: [...entries.keys()], bundle };
    },
    packageNames: () => bundles.map((each) => each.name),
  };
}

const A = { name: "a", version: "1.0.0" };
const A2 = { name: "a", version: "2.0.0" };
const open = (...storages: unknown[]) => openIn(temporaryFolder(), storages as BundleStorage[]);

describe.each([{ indexed: false }, { indexed: true }])("with %o", (kind) => {
  test("it serves the lookup, the queries and the loader", async () => {
    const bundles = [A, { ...A2, code: "two" }, { name: "a-cli", version: "1.0.0" }];
    const repository = await open(shelf("own", bundles, kind));

    const versions = { storage: "own", versions: ["2.0.0", "1.0.0"], tags: { latest: "2.0.0" } };
    expect(await repository.lookup.lookupBundleVersions("a")).toMatchObject(versions);
    expect(await repository.lookup.lookupBundleVersions("b")).toBeUndefined();
    const found = await repository.lookup.lookupBundleIdentifiers("a");
    expect(found?.identifiers.map(String)).toEqual(["a@2.0.0", "a@1.0.0", "a-cli@1.0.0"]);
    expect(await repository.info("a@^1")).toMatchObject({ id: "a@1.0.0", storage: "own" });
    expect(await repository.search("cli")).toMatchObject([{ name: "a-cli", storage: "own" }]);
    expect(await repository.inspect("a")).toMatchObject({ id: "a@2.0.0" });
    expect(await repository.import("a")).toMatchObject({ code: "two" });
    expect(await repository.listSettings()).toContainEqual({ key: "storages", value: "[:own]", origin: "options" });
  });

  test("an install locks it, and notices when it is replaced or not configured", async () => {
    const project = { "package.json": { dependencies: { a: "^1" } } };
    const cwd = temporaryFolder(project);
    const bundles: Packed[] = [A];
    const storage = Object.assign(shelf("shelf", bundles, kind), { self: {}, size: 1n });
    storage.self = storage;
    const repository = await openIn(cwd, [storage]);

    expect(await repository.install()).toMatchObject({ bundles: 1, upToDate: false });
    const lock = readFileSync(join(cwd, "rookery.lock"), "utf8");
    expect(await repository.install({ frozen: true })).toMatchObject({ bundles: 1, changes: [] });
    const elsewhere = await openIn(temporaryFolder({ ...project, "rookery.lock": lock }), [{ type: "local" }]);
    await expect(elsewhere.install()).rejects.toThrow("takes a from the storage shelf, which is not configured");

    bundles[0] = { ...A, code: "edited" };
    await expect(repository.install()).rejects.toMatchObject({ code: "INTEGRITY" });
    await repository.update("a");
    expect(readFileSync(join(cwd, "node_modules/a/index.js"), "utf8")).toContain("edited");
  });
});

test("resolving lists a name once, and reads only the versions that it needs", async () => {
  const asked: string[] = [];
  const list = (name: string) => {
    asked.push(name);
    const bundle = (version: string) => {
      asked.push(version);
      return { open: () => bundleTarball({ name, version }) };
    };
    return { versions: ["1.0.0", "2.0.0", "3.0.0"], bundle };
  };
  const repository = await open({ name: "own", list });

  await repository.resolve("a");

  expect(asked).toEqual(["a", "3.0.0"]);
});

test("in a nested list it sees only what follows it there", async () => {
  const app = { name: "app", version: "1.0.0", dependencies: { a: "*" } };
  const repository = await open(shelf("first", [A2]), [shelf("apps", [app]), shelf("inner", [A])], shelf("last", [A2]));

  const { nodes } = await repository.resolve("app");

  expect(Array.from(nodes.values(), ({ id, storage }) => `${id.toString()} ${storage}`)).toEqual([
    "app@1.0.0 apps",
    "a@1.0.0 inner",
  ]);
});

test("without packageNames, a search finds the very name", async () => {
  const inner = shelf("own", [A]);
  const repository = await open({ name: "own", list: (name: string) => inner.list(name) });

  expect(await repository.search("a")).toMatchObject([{ name: "a" }]);
  expect(await repository.search("a b")).toEqual([]);
});

describe("a failure names the storage and the call, and leads to no other version or storage", () => {
  const fail = (): never => {
    throw new RookeryError("BUNDLE_NOT_FOUND", "no disk");
  };
  const good = bundleTarball(A);
  const other = bundleTarball({ name: "b", version: "2.0.0" });
  const listing = (entry: () => unknown) => ({
    versions: ["1.0.0", "2.0.0"],
    bundle: (version: string) => (version === "2.0.0" ? entry() : { open: () => good }),
  });
  const giving = (entry: unknown) => () => listing(() => entry);
  const indexed = { manifest: A2, integrity: integrityOf(other) };

  test.each<[string, string, () => unknown]>([
    ["SERVER_UNAVAILABLE", 'The storage own failed in list("a"): no disk', fail],
    ["SERVER_UNAVAILABLE", 'failed in list("a").bundle("2.0.0"): no disk', () => listing(fail)],
    ["SERVER_UNAVAILABLE", ".open(): no disk", giving({ ...indexed, open: fail })],
    ["SERVER_UNAVAILABLE", ".open(): ENOENT", giving({ open: () => createReadStream("/absent/a.tgz") })],
    ["INVALID_CONFIGURATION", `In the storage own, list("a") gave an array, not an object`, () => ["1.0.0"]],
    ["INVALID_CONFIGURATION", "gave undefined as versions", () => ({})],
    ["INVALID_CONFIGURATION", 'gave "v1" among its versions', () => ({ versions: ["v1"] })],
    ["INVALID_CONFIGURATION", "gave undefined as bundle", () => ({ versions: ["1.0.0"] })],
    ["INVALID_CONFIGURATION", 'the tag "next" for "3.0.0"', () => ({ ...listing(fail), tags: { next: "3.0.0" } })],
    ["INVALID_CONFIGURATION", 'bundle("2.0.0") gave undefined, which', giving(undefined)],
    ["INVALID_CONFIGURATION", "gave undefined as open", giving(indexed)],
    ["INVALID_CONFIGURATION", 'gave "abc" as integrity', giving({ integrity: "abc", open: fail })],
    ["INVALID_CONFIGURATION", 'open() gave "a.tgz", which must be a stream', giving({ open: () => "a.tgz" })],
    ["INVALID_MANIFEST", "gave the manifest of a@1.0.0", giving({ manifest: A, open: fail })],
    ["INVALID_MANIFEST", 'needs a "name"', giving({ manifest: {}, open: fail })],
    ["INVALID_BUNDLE", "open() gave a tarball that cannot be used", giving({ open: () => Buffer.from("junk") })],
    ["INVALID_BUNDLE", "open() gave the tarball of b@2.0.0", giving({ open: () => other })],
    ["INVALID_BUNDLE", "gave the tarball of b@2.0.0 for a@2.0.0", giving({ ...indexed, open: () => other })],
    ["INTEGRITY", "a@2.0.0 fails its integrity check", giving({ ...indexed, open: () => bundleTarball(A2) })],
  ])("%s: %s", async (code, message, list) => {
    const repository = await open({ name: "own", list }, shelf("next", [A2]));
    const failure = { code, message: expect.stringContaining(message) as string };

    await expect(repository.load("a")).rejects.toMatchObject(failure);
    await expect(repository.inspect("a")).rejects.toMatchObject(failure);
  });

  test("an optional dependency is not left out for it", async () => {
    const cwd = temporaryFolder({ "package.json": { optionalDependencies: { a: "2" } } });
    const storage = { name: "own", list: giving({ ...indexed, open: fail }) } as BundleStorage;

    await expect((await openIn(cwd, [storage])).install()).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  });

  test("in packageNames", async () => {
    const repository = await open({ ...shelf("own", [A]), packageNames: () => ["a", "../b"] });

    await expect(repository.search("a")).rejects.toThrow('packageNames() gave "../b" as a name');
  });
});

test.each<[unknown[], string]>([
  [[{ list: String }], "storages[0] needs a name"],
  [[{ name: "own", list: [] }], "storages[0] needs a type"],
  [[[{ name: "own", list: String, close: true }]], "storages[0][0] has a close that is no function"],
  [[shelf("own", []), [shelf("own", [])]], '"own" is taken'],
  [[{ type: "own" }], "only a program can give"],
])("a wrong entry is refused when the repository opens: %#", async (storages, message) => {
  await expect(open(...storages)).rejects.toThrow(message);
});

test("what would take it to another process is refused", async () => {
  const storage = shelf("own", [A]);
  const repository = await open(storage, { type: "local" });
  const key = repository.lookup.getLookupKey();

  expect(() => repository.lookup.getLocalConfigurationUserParameters()).toThrow("own is an object of this process");
  await expect(repository.watchBuild()).rejects.toThrow("watchBuild cannot use it");
  expect(repository.lookupByKey(key)).toBe(repository.lookup);
  const keyOf = async (each: BundleStorage) => (await open(each)).lookup.getLookupKey();
  expect(await keyOf(storage)).toBe(await keyOf(storage));
  expect(await keyOf(shelf("own", [A2]))).not.toBe(await keyOf(storage));
});

test("it is closed once, also if it appears twice", async () => {
  const storage = { ...shelf("own", []), close: vi.fn() };
  const repository = await openRepository({ home: temporaryFolder(), storages: [[storage], storage] });

  await repository.close();
  await repository.close();

  expect(storage.close).toHaveBeenCalledOnce();
});
