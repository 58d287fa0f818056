import { expect, onTestFinished, test } from "vitest";
import { BundleIdentifier, DependencyUtils, openRepository } from "../../repository/index.js";
import { bundleTarball, temporaryFolder } from "../support/bundles.js";

const { satisfyDependencyDomain, satisfyDependencyRequirements } = DependencyUtils;

/** Both storages have `tool`, with other code. Only the second has `api`. */
async function open(label = "second") {
  const bundle = (name: string, version: string, from: string, fields = {}) =>
    bundleTarball(
      { name, version, type: "module", main: "index.js", ...fields },
      { "index.js": `export default "${from}";` },
    );
  const cwd = temporaryFolder({
    "package.json": { dependencies: { tool: "1" } },
    "first/app.tgz": bundle("app", "1.0.0", "first", { dependencies: { tool: "1", api: "*" } }),
    "first/tool.tgz": bundle("tool", "1.0.0", "first", { dependencies: { api: "*" } }),
    "second/tool1.tgz": bundle("tool", "1.0.0", label),
    "second/tool2.tgz": bundle("tool", "2.0.0", label),
    "second/api1.tgz": bundle("api", "1.0.0", label, { dependencies: { api: "*" } }),
    "second/api2.tgz": bundle("api", "2.0.0", label),
  });
  const storages = ["first", "second"].map((name) => ({ name, type: "params" as const, bundles: [`${name}/*.tgz`] }));
  const repository = await openRepository({ cwd, home: "home", storages });
  onTestFinished(() => repository.close());
  return { repository, second: (await repository.lookup.lookupBundleVersions("api"))!.relativeLookup };
}

/** Hides the second major of everything, at every depth. */
function hidingSecondMajors(lookup) {
  return {
    lookupBundleInformation: (id) => lookup.lookupBundleInformation(id),
    async lookupBundleVersions(id) {
      const found = await lookup.lookupBundleVersions(id);
      const versions = found?.versions.filter((version) => !version.startsWith("2."));
      return found && { ...found, versions, relativeLookup: hidingSecondMajors(found.relativeLookup) };
    },
  };
}

test("DependencyUtils takes any lookup, and answers as the repository does", async () => {
  const { repository, second } = await open();

  const resolution = await satisfyDependencyDomain(BundleIdentifier.parse("app"), repository.lookup);

  expect(resolution.toJSON()).toEqual((await repository.resolve("app")).toJSON());
  expect(resolution.root.dependencies.get("api")?.node.context).toBe(second);
  expect((await satisfyDependencyRequirements(["tool@1"], second)).get("tool")?.storage).toBe("second");
  await expect(satisfyDependencyDomain("tool@2", repository.lookup)).rejects.toThrow("hides all later ones");
  await expect(repository.resolve("app", { lookup: second })).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
});

test("a caller's own lookup is read by its public methods, and locked hashes hold for it", async () => {
  const { repository, second } = await open();
  const { repository: other } = await open("other");

  const resolution = await repository.resolve("app", { lookup: hidingSecondMajors(repository.lookup) });

  expect([...resolution.nodes.keys()].sort()).toEqual(["api@1.0.0", "app@1.0.0", "tool@1.0.0"]);
  const locked = (await satisfyDependencyDomain(["api@1"], second)).toJSON();
  for (const lookup of [other.lookup, hidingSecondMajors(other.lookup)]) {
    await expect(satisfyDependencyDomain(["api@1"], lookup, { locked })).rejects.toMatchObject({ code: "INTEGRITY" });
  }
});

test("a load takes its content from the lookup that it is given", async () => {
  const { repository, second } = await open();
  const { second: foreign } = await open("other");
  const tool = BundleIdentifier.of("tool", "1.0.0");

  expect((await repository.import(tool)).default).toBe("first");
  expect((await repository.import(tool, { lookup: second })).default).toBe("second");
  expect((await (await repository.load([tool], { lookup: foreign })).import("tool")).default).toBe("other");
  expect((await repository.resolveProject({ lookup: second })).why("tool")[0]?.node.storage).toBe("second");
});

test("a lookup that cannot be obeyed is refused", async () => {
  const { repository, second } = await open();
  const refusal = { code: "INVALID_CONFIGURATION", message: expect.stringContaining("lookup") };
  await repository.install();

  await expect(repository.install({ lookup: second })).rejects.toMatchObject(refusal);
  await expect(repository.add("api", { lookup: second })).rejects.toMatchObject(refusal);
  await expect(repository.load("api", { lookup: hidingSecondMajors(second) })).rejects.toMatchObject(refusal);
  await expect(repository.resolve("api", { lookup: second.getLookupKey() })).rejects.toMatchObject(refusal);
});
