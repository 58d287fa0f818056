// Params, local and server storages together, through a repository.
import { execFile } from "node:child_process";
import { join } from "node:path";
import { inspect, promisify } from "node:util";
import { expect, test } from "vitest";
import { bundleTarball, temporaryFolder, writeFiles } from "../support/bundles.js";
import { openIn } from "../support/repository.js";
import { startTestServer } from "../support/server.js";

const api = { name: "api", version: "1.0.0" };

test("an override puts a local build under a server's bundle, and a server's plugin shares the project's API", async () => {
  const server = await startTestServer();
  await server.publish(api);
  await server.publish({ name: "app", version: "1.0.0", dependencies: { api: "^1" } });
  await server.publish({ name: "peer", version: "1.0.0", peerDependencies: { api: "^1" } });
  await server.publish({ name: "public", version: "1.0.0", rookery: { dependencies: { api: "^1" } } });
  const cwd = temporaryFolder({ "package.json": api });
  const repository = await openIn(cwd, [{ type: "local" }, { type: "server", url: server.url }]);
  await repository.publish(".", { local: true });

  const apiOfApp = async (overrides = {}) =>
    (await repository.resolve("app", { overrides })).root.dependencies.get("api");
  expect((await apiOfApp())?.node.storage).toBe("server");
  expect((await apiOfApp({ api: "^1" }))?.node.storage).toBe("local");

  const { nodes } = await repository.resolve({ dependencies: { api: "^1", peer: "*", public: "*" } });
  expect([...nodes.values()].filter(({ id }) => id.name === "api").map(({ storage }) => storage)).toEqual(["local"]);
});

test("the first storage with any identifier under a name lists them", async () => {
  const cwd = temporaryFolder({
    "1.tgz": bundleTarball({ name: "acme.lint", version: "1.0.0" }),
    "2.tgz": bundleTarball({ name: "acme.lint-cli", version: "1.2.0" }),
    "3.tgz": bundleTarball({ name: "acme.lint-cli", version: "1.10.0" }),
    "4.tgz": bundleTarball({ name: "acme.linter", version: "1.0.0" }),
  });
  const repository = await openIn(cwd, [{ type: "params", bundles: ["4.tgz"] }, { type: "local" }]);
  await repository.publish(["1.tgz", "2.tgz", "3.tgz", "4.tgz"], { local: true });

  const found = await repository.lookup.lookupBundleIdentifiers("acme.lint");
  expect(found?.storage).toBe("local");
  expect(found?.identifiers.map(String)).toEqual(["acme.lint@1.0.0", "acme.lint-cli@1.10.0", "acme.lint-cli@1.2.0"]);
  expect((await repository.lookup.lookupBundleIdentifiers("acme.linter"))?.storage).toBe("params");
  expect(await repository.lookup.lookupBundleIdentifiers("acme")).toBeUndefined();
});

test("another process, in another folder, opens each view by its parameters and gets its key", async () => {
  const server = await startTestServer();
  await server.publish({ name: "d", version: "1.0.0" });
  const files = Object.fromEntries(["a", "b", "c"].map((name) => [`${name}/package.json`, { name, version: "1.0.0" }]));
  const cwd = temporaryFolder(files);
  const repository = await openIn(cwd, [
    { type: "params", bundles: ["a"] },
    [
      { name: "inner", type: "params", bundles: ["b"] },
      { type: "local", root: "shelf" },
    ],
    { name: "corp", type: "server", url: server.url, token: "the-secret" },
  ]);
  await repository.publish("c", { local: true });
  writeFiles(cwd, { "a/package.json": "changed since" });
  const names = ["a", "b", "c", "d"];
  const results = await Promise.all(names.map((name) => repository.lookup.lookupBundleVersions(name)));
  const views = results.flatMap((result) => result?.relativeLookup ?? []);
  const keys = views.map((view) => view.getLookupKey());
  const parameters = JSON.stringify(views.map((view) => view.getLocalConfigurationUserParameters()));

  expect(new Set(keys).size).toBe(4);
  for (const view of views) expect(repository.lookupByKey(view.getLookupKey())).toBe(view);
  expect(repository.lookupByKey("unknown")).toBeUndefined();
  expect(parameters + JSON.stringify(results) + inspect(results, { depth: null })).not.toContain("the-secret");

  const program = `
    import { openRepository } from ${JSON.stringify(new URL("../../dist/repository/index.js", import.meta.url))};
    for (const parameters of JSON.parse(process.argv[1])) {
      const repository = await openRepository({ parameters });
      const seen = await Promise.all(["a", "b", "c", "d"].map((name) => repository.lookup.lookupBundle(name)));
      console.log(repository.lookup.getLookupKey(), seen.map((found) => found?.storage ?? "-").join(" "));
      await repository.close();
    }`;
  const elsewhere = temporaryFolder();
  const env = { HOME: elsewhere, PREFIX: elsewhere, ROOKERY_HOME: join(elsewhere, "home") };
  const args = ["--input-type=module", "--eval", program, parameters];
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd: elsewhere, env });
  const seen = ["params inner local corp", "- inner local -", "- - local -", "- - - corp"];
  expect(stdout.trim().split("\n")).toEqual(keys.map((key, index) => `${key} ${seen[index] ?? ""}`));
});

test("a key follows what a view holds, and not its token", async () => {
  const cwd = temporaryFolder({ "package.json": api });
  const keyOf = async (url: string, token: string) => {
    const repository = await openIn(
      cwd,
      [
        { type: "params", bundles: ["."] },
        { type: "server", url, token },
      ],
      temporaryFolder(),
    );
    return repository.lookup.getLookupKey();
  };
  const { url } = await startTestServer();
  const key = await keyOf(url, "one");
  expect(await keyOf(url, "two")).toBe(key);
  expect(await keyOf(`${url}/other`, "one")).not.toBe(key);
  writeFiles(cwd, { "index.js": "" });
  expect(await keyOf(url, "one")).not.toBe(key);
});
