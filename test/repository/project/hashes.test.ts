import { describe, expect, test } from "vitest";
import type { Repository } from "../../../repository/index.js";
import { bundleTarball, integrityOf, temporaryFolder } from "../../support/bundles.js";
import { packument } from "../../support/registry.js";
import { openIn } from "../../support/repository.js";
import { saying, workspaceWith } from "./support.js";

const MANIFEST = { name: "a", version: "1.0.0" };
const [LOCKED, OTHER] = ["locked", "other"].map((word) =>
  bundleTarball(MANIFEST, { "index.js": `module.exports = "${word}";` }),
) as [Buffer, Buffer];
const PATH = "/a/-/a-1.0.0.tgz";

/** `a` is installed from a registry that listed it by this algorithm. */
async function lockedBy(algorithm: string) {
  const project = await workspaceWith(
    { "b@1.0.0": {}, "c@1.0.0": {} },
    { "package.json": { dependencies: { a: "1", c: "1" } } },
  );
  const { registry, repository, folder, storages } = project;
  const offer = (bytes: Buffer, ...algorithms: string[]) => {
    const integrity = algorithms.map((each) => integrityOf(bytes, each)).join(" ");
    registry.routes["/a"] = packument({ "1.0.0": { ...MANIFEST, dist: { tarball: registry.url + PATH, integrity } } });
    registry.routes[PATH] = (response) => response.end(bytes);
  };
  offer(LOCKED, algorithm);
  await repository.install();
  const withStore = (store: string) =>
    store === "warm" ? project.open() : openIn(folder, storages, temporaryFolder());
  return { ...project, offer, withStore, hash: () => project.lock().nodes["a@1.0.0"]?.integrity };
}

const npmLockWith = (entry: object, a = "1") => ({
  lockfileVersion: 3,
  packages: { "": { dependencies: { a } }, "node_modules/a": { version: "1.0.0", ...entry } },
});

const COMMANDS: ((repository: Repository) => Promise<unknown>)[] = [
  (repository) => repository.add("b"),
  (repository) => repository.remove("c"),
  (repository) => repository.update(),
  (repository) => repository.update("a"),
];

describe.for([
  ["sha512", "sha1"],
  ["sha1", "sha512"],
  ["sha512", "sha512"],
] as const)("a lock with a %s, and a registry with a %s", ([locked, listed]) => {
  test.for(["warm", "cold"])("refuses other bytes in every command, with a %s store", async (store) => {
    const { offer, withStore, read, hash } = await lockedBy(locked);
    offer(OTHER, listed);
    for (const command of COMMANDS) {
      const refusal = { code: "INTEGRITY", message: saying("a@1.0.0") };
      await expect(command(await withStore(store)), String(command)).rejects.toMatchObject(refusal);
    }
    expect([hash(), read("node_modules/a/index.js")]).toEqual([integrityOf(LOCKED, locked), saying("locked")]);
  });

  test("keeps its hash for the same bytes, and downloads them at most once to compare", async () => {
    const { offer, repository, registry, hash } = await lockedBy(locked);
    offer(LOCKED, listed);
    for (const command of COMMANDS) await command(repository);
    expect(hash()).toBe(integrityOf(LOCKED, locked));
    expect(registry.requests.filter(({ path }) => path === PATH)).toHaveLength(locked === listed ? 1 : 2);
  });

  test("holds a load to the resolution that it is given", async () => {
    const { offer, repository, withStore } = await lockedBy(locked);
    const earlier = (await repository.resolve(["a"])).toJSON();
    offer(OTHER, listed);
    const loading = (await withStore("cold")).load(["a"], { locked: earlier });
    await expect(loading).rejects.toMatchObject({ code: "INTEGRITY" });
  });
});

test("of several hashes in a listing, the strongest is locked", async () => {
  const { offer, repository, hash } = await lockedBy("sha512");
  offer(LOCKED, "sha1", "sha512");
  await repository.update();
  expect(hash()).toBe(integrityOf(LOCKED));
});

test("a version that a registry lists with no hash is not installed", async () => {
  const { offer, withStore, hash } = await lockedBy("sha512");
  offer(OTHER);
  await expect((await withStore("cold")).add("b")).rejects.toMatchObject({ message: saying("no hash") });
  expect(hash()).toBe(integrityOf(LOCKED));
});

test.for([{ integrity: integrityOf(OTHER, "sha1") }, {}])("an import of %j does not weaken the lock", async (entry) => {
  const { offer, repository, write, hash } = await lockedBy("sha512");
  offer(OTHER, "sha1");
  write({ "package-lock.json": npmLockWith(entry) });
  await expect(repository.importLock()).rejects.toMatchObject({ code: "INTEGRITY" });
  expect(hash()).toBe(integrityOf(LOCKED));
});

test("a merge keeps the stronger side's hash", async () => {
  const { repository, read, write, hash } = await lockedBy("sha1");
  const conflict = (line: string) =>
    `<<<<<<< ours\n${line}\n=======\n${line.replace(/sha1-[^"]+/, integrityOf(LOCKED))}\n>>>>>>> theirs`;
  write({ "rookery.lock": read("rookery.lock").replace(/^.*sha1-.*$/m, conflict) });
  await repository.install();
  expect(hash()).toBe(integrityOf(LOCKED));
});

test("a tarball on disk must meet the SHA-1 of an imported lock", async () => {
  const lockOf = (bytes: Buffer) =>
    npmLockWith({ resolved: "file:a.tgz", integrity: integrityOf(bytes, "sha1") }, "file:a.tgz");
  const { repository, write, at } = await workspaceWith(
    {},
    { "package.json": { dependencies: { a: "file:a.tgz" } }, "a.tgz": OTHER, "package-lock.json": lockOf(LOCKED) },
  );
  await expect(repository.install()).rejects.toMatchObject({ code: "INTEGRITY" });
  write({ "package-lock.json": lockOf(OTHER) });
  await repository.install();
  expect(at(".", "a")).toBe("a@1.0.0");
});
