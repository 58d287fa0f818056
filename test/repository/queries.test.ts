import { expect, onTestFinished, test } from "vitest";
import { openRepository } from "../../repository/index.js";
import { bundleTarball, temporaryFolder } from "../support/bundles.js";
import { startRegistry } from "../support/registry.js";
import { openIn } from "../support/repository.js";
import { startTestServer } from "../support/server.js";

async function open(server: string) {
  const cwd = temporaryFolder({
    "a.tgz": bundleTarball({ name: "acme.lint", version: "3.0.0-0", description: "Mine" }),
    "cli/package.json": { name: "acme.lint-cli", version: "1.0.0" },
  });
  const parameters = { "params.bundles": "*.tgz", "server.retries": "0" };
  const repository = await openRepository({ cwd, home: "state", server, parameters });
  onTestFinished(() => repository.close());
  return repository;
}

test("info describes the best version that fits, from the first storage that has the name", async () => {
  const server = await startTestServer();
  const dependencies = { dependencies: { b: "^2" }, peerDependencies: { c: "1" } };
  await server.publish({ name: "a", version: "1.0.0", description: "First", license: "MIT", ...dependencies });
  await server.publish({ name: "a", version: "2.0.0" }, {}, "next");
  const repository = await open(server.url);

  const info = await repository.info("a");

  expect(info).toMatchObject({ id: "a@1.0.0", storage: "server", description: "First", license: "MIT" });
  expect(info).toMatchObject({ versions: ["2.0.0", "1.0.0"], tags: { latest: "1.0.0", next: "2.0.0" } });
  expect(Object.fromEntries(info.dependencies.map(({ name, visibility }) => [name, visibility]))).toEqual({
    b: "private",
    c: "public",
  });
  for (const spec of ["a@next", "a@[1.1)"]) expect((await repository.info(spec)).version).toBe("2.0.0");
  expect(await repository.info("acme.lint")).toMatchObject({ version: "3.0.0-0", storage: "params" });
  for (const spec of ["absent", "a@3", "a@constructor"]) {
    await expect(repository.info(spec)).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
  }
});

test("search joins the storages in their order, and an outage is an error", async () => {
  const objects = ["acme.lint", "other"].map((name) => ({ package: { name, version: "1.0.0" } }));
  const registry = await startRegistry({ "/-/v1/search?text=LINT+acme&size=20&from=0": { objects } });
  const repository = await open(registry.url);
  await repository.publish("cli", { local: true });

  expect(await repository.search("LINT acme")).toEqual([
    { name: "acme.lint", version: "3.0.0-0", description: "Mine", storage: "params" },
    { name: "acme.lint-cli", version: "1.0.0", storage: "local" },
    { name: "other", version: "1.0.0", storage: "server" },
  ]);
  await expect(repository.search(" ")).rejects.toMatchObject({ code: "INVALID_REQUEST" });
  registry.routes["/-/v1/search?text=lint&size=20&from=0"] = (response) => response.writeHead(503).end();
  await expect(repository.search("lint")).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
});

test("search finds a local bundle that has no latest", async () => {
  const repository = await openIn(temporaryFolder({ "a/package.json": { name: "a", version: "1.0.0" } }), [
    { type: "local" },
  ]);
  await repository.publish("a", { local: true, tag: "next" });
  expect(await repository.search("a")).toEqual([{ name: "a", version: "1.0.0", storage: "local" }]);
});

test("what is no string is refused in words", async () => {
  const repository = await openIn(temporaryFolder(), [{ type: "local" }]);
  for (const method of ["info", "search", "pack", "inspect", "run", "publish", "removeLocal"] as const) {
    await expect(repository[method](5 as never), method).rejects.toThrow("must be a string");
  }
});
