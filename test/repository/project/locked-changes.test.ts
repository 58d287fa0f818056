import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { openRepository, type Repository } from "../../../repository/index.js";
import { temporaryFolder } from "../../support/bundles.js";
import { openIn } from "../../support/repository.js";
import { type Bundles, saying, workspaceWith } from "./support.js";

const BUNDLES: Bundles = {
  "leaf@1.0.0": { description: "A leaf" },
  "host@1.0.0": {},
  "glue@1.0.0": { peerDependencies: { host: ">=1" } },
  "shim@1.0.0": {},
  "binary@1.0.0": { os: ["aix"], dependencies: { shim: "^1" } },
  "top@1.0.0": {
    dependencies: { leaf: "^1", other: "npm:host@^1" },
    optionalDependencies: { binary: "1" },
    peerDependencies: { extra: "^1" },
    peerDependenciesMeta: { extra: { optional: true } },
    deprecated: "old",
  },
  "spare@1.0.0": {},
};
const LATER: Bundles = {
  "leaf@1.1.0": {},
  "host@2.0.0": {},
  "extra@1.0.0": {},
  "user@1.0.0": { dependencies: { leaf: "^1" } },
  "eager@1.0.0": { dependencies: { leaf: "^1.1" } },
  "plugin@1.0.0": { peerDependencies: { host: "^1" } },
  "plugin@2.0.0": { peerDependencies: { host: "^2" } },
};

/** Installed from its lock alone, so that no metadata is cached. */
async function lockedProject(prepare?: (made: Awaited<ReturnType<typeof workspaceWith>>) => void) {
  const dependencies = { top: "1", glue: "1", spare: "1" };
  const made = await workspaceWith(BUNDLES, { "package.json": { dependencies } });
  const { repository, registry, home, folder, storages, read } = made;
  prepare?.(made);
  await repository.install();
  await repository.close();
  rmSync(join(home, "cache", "metadata"), { recursive: true });
  registry.publish(LATER);
  const warnings: string[] = [];
  const offline = await openRepository({
    ...{ cwd: folder, home, storages: [{ ...storages[0], offline: true }] },
    onWarning: (warning) => warnings.push(warning),
  });
  onTestFinished(() => offline.close());
  /** The lock that the change gives in an empty home, where every name is requested. */
  const lockAfter = async (change: (repository: Repository) => Promise<unknown>) => {
    const copy = await workspaceWith(
      {},
      { "package.json": read("package.json"), "rookery.lock": read("rookery.lock") },
    );
    await change(await openIn(copy.folder, storages, temporaryFolder()));
    registry.requests.length = 0;
    return copy.lock();
  };
  const requested = () => [...new Set(registry.requests.map(({ path }) => path.slice(1)))].sort().join(" ");
  return { ...made, offline, warnings, lockAfter, requested };
}

const only = { lockfileOnly: true, preferOffline: true };

// The ranges of `binary` are not known, since it is never downloaded.
test.each([
  ["user", "binary shim user"],
  ["eager", "binary eager leaf shim"],
  ["leaf", "binary leaf shim"],
  ["extra", "binary extra shim top"],
  ["host@2", "binary glue host shim"],
])("adding %s requests only %s, and gives the lock of a full search", async (spec, names) => {
  const { open, lock, lockAfter, requested } = await lockedProject();
  const expected = await lockAfter((repository) => repository.add([spec], only));
  await (await open()).add([spec], only);
  expect(lock()).toEqual(expected);
  expect(requested()).toBe(names);
});

test("a first choice that fails leads to a search among all versions", async () => {
  const { open, lock, lockAfter, requested } = await lockedProject();
  const change = (repository: Repository) => repository.add(["host@1", "plugin"], only);
  const expected = await lockAfter(change);
  await change(await open());
  expect(lock()).toEqual(expected);
  expect(requested()).toBe("binary glue host leaf plugin shim spare top");
});

test.each([false, true])(
  "a tarball's own dependencies do not replace the registry's, offline: %s",
  async (isOffline) => {
    const { open, offline, lock, lockAfter } = await lockedProject(({ registry }) => {
      const { versions } = registry.routes["/top"] as { versions: Record<string, object> };
      Object.assign(versions["1.0.0"] ?? {}, { dependencies: { shim: "1" } });
    });
    const expected = await lockAfter((repository) => repository.remove(["spare"], only));
    await (isOffline ? offline : await open()).remove(["spare"], only);
    expect(lock()).toEqual(expected);
    expect(Object.keys(lock().nodes["top@1.0.0"]?.dependencies ?? {})).toEqual(["binary", "shim"]);
  },
);

test("offline, the locked versions stand in for the metadata, and what else there may be is not guessed", async () => {
  const { offline, warnings, lock, lockAfter, at } = await lockedProject();
  const expected = await lockAfter((repository) => repository.remove(["spare"], only));
  expect((await offline.remove(["spare"])).warnings).toEqual([]);
  expect(lock()).toEqual(expected);

  const limited = saying("only the locked versions were known of leaf");
  expect((await offline.add(["leaf"])).warnings).toEqual([limited]);
  expect(at(".", "leaf")).toBe("leaf@1.0.0");
  expect(await offline.info("leaf")).toMatchObject({ id: "leaf@1.0.0", description: "A leaf", tags: {} });
  expect(warnings).toEqual([limited]);

  const unknown = { code: "OFFLINE", message: saying("The metadata of leaf") };
  for (const spec of ["leaf@^1.1", "leaf@latest"]) {
    await expect(offline.add([spec])).rejects.toMatchObject(unknown);
    await expect(offline.info(spec)).rejects.toMatchObject(unknown);
  }
});

test("offline, add takes what another project has cached", async () => {
  const { offline, storages, home, at } = await lockedProject();
  const other = temporaryFolder({ "package.json": { dependencies: { user: "1" } } });
  await (await openIn(other, storages, home)).install();
  expect((await offline.add(["user"])).warnings).toEqual([]);
  expect(at(".", "user", "leaf")).toBe("leaf@1.0.0");
});

test("offline, a locked version stays though the cached metadata is older", async () => {
  const { offline, open, registry, home, folder, storages, at } = await lockedProject();
  await (await open()).info("spare");
  registry.publish({ "spare@1.1.0": {} });
  await (await openIn(folder, storages, temporaryFolder())).update(["spare"], only);
  await (await openIn(folder, storages, home)).install();
  await offline.add(["spare@^1.1"]);
  await offline.add(["again@npm:spare@^1.1"]);
  expect([at(".", "spare"), at(".", "again")]).toEqual(["spare@1.1.0", "spare@1.1.0"]);
});
