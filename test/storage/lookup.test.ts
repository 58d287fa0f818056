import { describe, expect, onTestFinished, test } from "vitest";
import { DEFAULT_LIMITS } from "../../bundle/limits.js";
import type { ServerSettings, StorageList } from "../../configuration/storage-settings.js";
import { BundleIdentifier, DependencyUtils } from "../../resolver/index.js";
import { Storages } from "../../storage/storages.js";
import { temporaryFolder } from "../support/bundles.js";
import { packument, type Route, startRegistry } from "../support/registry.js";

type Shape = readonly (string | Shape)[];

/** A lookup over storages that are path prefixes of one registry. The one called `npm` stands for the built-in one. */
async function lookupOver(shape: Shape, routes: Record<string, Route> = {}) {
  const { url, requests } = await startRegistry(routes);
  const made = new Map<string, ServerSettings>();
  const settingsOf = (name: string): ServerSettings => {
    const fresh = {
      type: "server",
      name,
      url: new URL(`${url}/${name}/`),
      retries: 0,
      readOnly: name === "npm",
    } as const;
    return made.get(name) ?? (made.set(name, fresh) && fresh);
  };
  const listOf = (entries: Shape): StorageList =>
    entries.map((entry) => (typeof entry === "string" ? settingsOf(entry) : listOf(entry)));
  const storages = await Storages.open(listOf(shape), { home: temporaryFolder(), limits: DEFAULT_LIMITS });
  onTestFinished(() => storages.close());
  return { lookup: storages.lookup, requests };
}

test("takes the copy of an identifier, and names any other argument", async () => {
  const { lookup } = await lookupOver(["s1"], { "/s1/a": packument({ "1.0.0": {}, "2.0.0": {} }) });

  const copy = structuredClone(BundleIdentifier.parse("a@1.0.0"));
  expect((await lookup.lookupBundle(copy))?.manifest.version).toBe("1.0.0");
  for (const method of ["lookupBundleVersions", "lookupBundleInformation", "lookupBundleIdentifiers"]) {
    for (const slip of [undefined, { name: "a" }]) {
      await expect(lookup[method](slip)).rejects.toMatchObject({ code: "INVALID_IDENTIFIER" });
    }
  }
});

test("the first storage with any version answers alone", async () => {
  const { lookup, requests } = await lookupOver(["s1", "s2", "s3"], {
    "/s2/a": packument({ "1.10.0": {}, "1.2.0": {} }),
    "/s3/a": packument({ "2.0.0": {} }),
  });

  expect(await lookup.lookupBundleVersions("a")).toMatchObject({ storage: "s2", versions: ["1.10.0", "1.2.0"] });
  expect((await lookup.lookupBundleInformation("a"))?.id.toString()).toBe("a@1.2.0");
  expect((await lookup.lookupBundle("a-v1.10"))?.manifest.version).toBe("1.10.0");
  expect(await lookup.lookupBundle("a@2.0.0")).toBeUndefined();
  expect(requests.map(({ path }) => path)).toEqual(["/s1/a", "/s2/a"]);
  expect(await lookup.lookupBundleVersions("b")).toBeUndefined();
});

test("an outage is no reason to ask the next storage", async () => {
  const { lookup } = await lookupOver(["s1", "s2"], {
    "/s1/a": (response) => response.writeHead(500).end(),
    "/s2/a": packument({ "1.0.0": {} }),
  });
  await expect(lookup.lookupBundle("a")).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  await expect(DependencyUtils.satisfyDependencyDomain("a", lookup)).rejects.toMatchObject({
    code: "SERVER_UNAVAILABLE",
  });
});

test("a bundle's dependencies come from its own storage and those after it", async () => {
  const { lookup } = await lookupOver(["s1", "s2", "s3"], {
    "/s1/dep": packument({ "1.0.0": {} }),
    "/s2/simple": packument({ "1.0.0": { dependencies: { dep: "*" } } }),
    "/s3/dep": packument({ "1.0.0": {} }),
  });

  const { root } = await DependencyUtils.satisfyDependencyDomain(["dep", "simple"], lookup);

  expect(root.dependencies.get("dep")?.node.storage).toBe("s1");
  expect(root.dependencies.get("simple")?.node.dependencies.get("dep")?.node.storage).toBe("s3");
});

test("a bundle that two lookups reach is one node", async () => {
  const { lookup } = await lookupOver(["s1", "s2"], {
    "/s2/dep": packument({ "1.0.0": {} }),
    "/s2/simple": packument({ "1.0.0": { dependencies: { dep: "*" } } }),
  });
  const { nodes } = await DependencyUtils.satisfyDependencyDomain(["dep", "simple"], lookup);
  expect([...nodes.values()].filter(({ id }) => id.packageName === "dep")).toHaveLength(1);
});

const one = packument({ "1.0.0": {} });
const two = packument({ "2.0.0": {} });
const needing = (range: string, field = "dependencies") => packument({ "1.0.0": { [field]: { dep: range } } });

describe("a nested list", () => {
  test("is visible from before it, and sees nothing outside itself", async () => {
    const { lookup } = await lookupOver(["s1", ["s2", "s3"], "s4"], {
      "/s1/outer": needing("*"),
      "/s2/inner": one,
      "/s3/dep": one,
      "/s4/last": one,
    });
    expect(
      (await DependencyUtils.satisfyDependencyDomain("outer", lookup)).root.dependencies.get("dep")?.node.storage,
    ).toBe("s3");
    expect((await lookup.lookupBundleVersions("last"))?.storage).toBe("s4");

    const inner = (await lookup.lookupBundleVersions("inner"))?.relativeLookup;
    expect((await inner?.lookupBundleVersions("dep"))?.storage).toBe("s3");
    expect(await inner?.lookupBundleVersions("outer")).toBeUndefined();
    expect(await inner?.lookupBundleVersions("last")).toBeUndefined();
  });

  test.for<{ shape: Shape }>([
    { shape: [["a", "c"], "b", "c"] },
    { shape: [["a", "c"], "a", ["c"], []] },
    { shape: [["c"], ["c"]] },
  ])("may repeat a storage with the same after it: $shape", async ({ shape }) => {
    const { lookup } = await lookupOver(shape, { "/c/app": needing("*"), "/c/dep": one });
    expect((await DependencyUtils.satisfyDependencyDomain(["app", "dep"], lookup)).nodes.size).toBe(3);
  });
});

test("a registry with no search gives the identifiers of the bare name", async () => {
  const { lookup } = await lookupOver(["s1"], { "/s1/a": packument({ "1.0.0": {} }) });
  expect((await lookup.lookupBundleIdentifiers("a"))?.identifiers.map(String)).toEqual(["a@1.0.0"]);
  expect(await lookup.lookupBundleIdentifiers("b")).toBeUndefined();
});

describe("a failure tells of a version that", () => {
  const hidden = "dep@2.0.0 in the storage s2 would fit, but the earlier storage s1 has dep and hides all later ones.";

  test("the dependent cannot see", async () => {
    const { lookup } = await lookupOver(["s1", "s2"], { "/s1/dep": one, "/s2/app": needing("^1") });
    await expect(DependencyUtils.satisfyDependencyDomain("app", lookup)).rejects.toThrow(
      "dep@1.0.0 in the storage s1 would fit, but a bundle from s2 cannot see that storage. An override of dep",
    );
  });

  test("is outside the dependent's nested list", async () => {
    const { lookup } = await lookupOver([["s1"], "s2"], { "/s1/app": needing("^1"), "/s2/dep": one });
    await expect(DependencyUtils.satisfyDependencyDomain("app", lookup)).rejects.toThrow(
      "in the storage s2 would fit, but a bundle from s1 cannot",
    );
  });

  test.for([
    { root: "app", code: "UNSATISFIABLE" },
    { root: "dep@^2", code: "BUNDLE_NOT_FOUND" },
    { root: ["app", "dep@^2"], code: "BUNDLE_NOT_FOUND" },
  ])("an earlier storage hides: $root", async ({ root, code }) => {
    const { lookup } = await lookupOver(["s1", "s2"], { "/s1/app": needing("^2"), "/s1/dep": one, "/s2/dep": two });
    const message = expect.stringContaining(hidden) as string;
    await expect(DependencyUtils.satisfyDependencyDomain(root, lookup)).rejects.toMatchObject({ code, message });
  });

  test("would have settled a clash", async () => {
    const routes = { "/s1/dep": one, "/s2/dep": two, "/s2/plugin": needing("^2", "peerDependencies") };
    const { lookup } = await lookupOver(["s1", "s2"], routes);
    await expect(DependencyUtils.satisfyDependencyDomain(["dep", "plugin"], lookup)).rejects.toThrow(hidden);
  });
});

describe("a remark", () => {
  test.for<{ outage: string; route: Route }>([
    { outage: "an error", route: (response) => response.writeHead(500).end() },
    { outage: "silence", route: () => undefined },
  ])("is all that is lost to $outage", async ({ route }) => {
    const { lookup } = await lookupOver(["s1", "s2"], { "/s1/dep": one, "/s2/dep": route });
    const message = "No version of dep in the storage s1 matches ^2";
    await expect(DependencyUtils.satisfyDependencyDomain("dep@^2", lookup)).rejects.toMatchObject({
      code: "BUNDLE_NOT_FOUND",
      message,
    });
  });

  test("tells npm's built-in registry no name", async () => {
    const { lookup, requests } = await lookupOver(["s1", "npm"], { "/s1/dep": one, "/npm/dep": two });
    await expect(DependencyUtils.satisfyDependencyDomain("dep@^2", lookup)).rejects.toThrow(
      "The storage npm was not asked for dep, because",
    );
    expect(requests.filter(({ path }) => path.startsWith("/npm"))).toEqual([]);
  });
});
