import { expect, onTestFinished, test } from "vitest";
import { DEFAULT_LIMITS } from "../../bundle/limits.js";
import { BundleLookup } from "../../storage/lookup.js";
import { resolveOver } from "../../storage/resolve.js";
import { ServerStorage } from "../../storage/server/storage.js";
import { packument, type Route, startRegistry } from "../support/registry.js";

/** A lookup over the storages s1, s2 and so on, which are path prefixes of one registry. */
async function lookupOver(count: number, routes: Record<string, Route>) {
  const { url, requests } = await startRegistry(routes);
  const names = Array.from({ length: count }, (_, index) => `s${index + 1}`);
  const storages = names.map((name) => new ServerStorage({ name, url: new URL(`${url}/${name}/`) }, DEFAULT_LIMITS));
  for (const storage of storages) onTestFinished(() => storage.close());
  return { lookup: BundleLookup.over(storages), requests };
}

test("the first storage with any version answers alone", async () => {
  const { lookup, requests } = await lookupOver(3, {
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
  const { lookup } = await lookupOver(2, {
    "/s1/a": (response) => response.writeHead(500).end(),
    "/s2/a": packument({ "1.0.0": {} }),
  });
  await expect(lookup.lookupBundle("a")).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  await expect(resolveOver(lookup, "a")).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
});

test("a bundle's dependencies come from its own storage and those after it", async () => {
  const { lookup } = await lookupOver(3, {
    "/s1/dep": packument({ "1.0.0": {} }),
    "/s2/simple": packument({ "1.0.0": { dependencies: { dep: "*" } } }),
    "/s3/dep": packument({ "1.0.0": {} }),
  });

  const { root } = await resolveOver(lookup, ["dep", "simple"]);

  expect(root.dependencies.get("dep")?.node.storage).toBe("s1");
  expect(root.dependencies.get("simple")?.node.dependencies.get("dep")?.node.storage).toBe("s3");
});

test("a bundle that two lookups reach is one node", async () => {
  const { lookup } = await lookupOver(2, {
    "/s2/dep": packument({ "1.0.0": {} }),
    "/s2/simple": packument({ "1.0.0": { dependencies: { dep: "*" } } }),
  });
  const { nodes } = await resolveOver(lookup, ["dep", "simple"]);
  expect([...nodes.values()].filter(({ id }) => id.packageName === "dep")).toHaveLength(1);
});
