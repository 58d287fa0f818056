import { expect, onTestFinished, test } from "vitest";
import * as rookery from "../../repository/index.js";
import { temporaryFolder } from "../support/bundles.js";
import { packument, startRegistry } from "../support/registry.js";

/** `app` is in the first storage, and what it needs in the second. */
async function open(options: rookery.RepositoryOptions = {}) {
  const corp = await startRegistry({ "/app": packument({ "1.0.0": { dependencies: { tool: "1" } } }) });
  const upstream = await startRegistry({
    "/tool": packument({ "1.0.0": { dependencies: { api: "1" } } }),
    "/api": packument({ "1.0.0": {}, "2.0.0": {}, "3.0.0": {} }),
  });
  const storages = [
    { name: "corp", type: "server", url: corp.url },
    { name: "upstream", type: "server", url: upstream.url },
  ] as const;
  const repository = await rookery.openRepository({ cwd: temporaryFolder(), home: "home", storages, ...options });
  onTestFinished(() => repository.close());
  return repository;
}

test("a logger gets each bundle's relative lookup as its context", async () => {
  const repository = await open();
  const [askedIn, ownLookup] = [new Map<string, rookery.BundleLookup>(), new Map<string, rookery.BundleLookup>()];
  const logger: rookery.DependencyResolutionLogger<rookery.BundleLookup> = {
    enter: (name, lookup) => askedIn.set(name.toString(), lookup),
    enterVersion: (bundle, lookup) => ownLookup.set(bundle.toString(), lookup),
  };

  await repository.resolve("app", { logger });

  const tool = await repository.lookup.lookupBundleVersions("tool");
  expect(tool?.relativeLookup).not.toBe(repository.lookup);
  expect(ownLookup.get("app@1.0.0")).toBe(repository.lookup);
  expect(ownLookup.get("tool@1.0.0")).toBe(tool?.relativeLookup);
  expect(askedIn.get("api")).toBe(tool?.relativeLookup);
});

test("a call's overrides win over the repository's", async () => {
  const repository = await open({ overrides: { api: "2" } });
  const apiUnder = async (overrides?: rookery.OverrideRules) =>
    (await repository.resolve("app", { overrides })).why("api").map(({ node }) => node.id.version);

  expect(await apiUnder()).toEqual(["2.0.0"]);
  expect(await apiUnder({ api: "3" })).toEqual(["3.0.0"]);
  await expect(apiUnder({ api: "4" })).rejects.toBeInstanceOf(rookery.UnsatisfiableError);
});
