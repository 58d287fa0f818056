import { expect, test } from "vitest";
import type { ResolutionJson } from "../../resolver/index.js";
import { integrityOf, temporaryFolder } from "../support/bundles.js";
import { openIn } from "../support/repository.js";
import { startTestServer } from "../support/server.js";

const ROOTS = ["x@^1", "x", ["x@^1"], ["x@^1", "y"], { name: "app", version: "1.0.0", dependencies: { x: "^1" } }];

async function setUp() {
  const server = await startTestServer();
  const publish = async (version: string): Promise<void> => {
    const files = { "index.js": `exports.versions = ["${version}", require("dep").version];` };
    await server.publish({ name: "dep", version }, { "index.js": `exports.version = "${version}";` });
    await server.publish({ name: "x", version, dependencies: { dep: "^1" } }, files);
  };
  await server.publish({ name: "y", version: "1.0.0" });
  await publish("1.0.0");
  const open = () => openIn(temporaryFolder(), [{ type: "server", url: server.url }]);
  return { server, publish, open, repository: await open() };
}

const idsIn = ({ nodes }: ResolutionJson): string[] =>
  Object.values(nodes).flatMap(({ id }) => (/^(x|dep)@/.test(id) ? id : []));

test("what one kind of root resolved to pins every other kind, in resolve, load and import", async () => {
  const { publish, open, repository } = await setUp();
  const locks = await Promise.all(ROOTS.map(async (root) => (await repository.resolve(root)).toJSON()));
  await publish("1.1.0");
  const later = await open();
  expect(idsIn((await later.resolve("x@^1")).toJSON())).toEqual(["dep@1.1.0", "x@1.1.0"]);
  for (const locked of locks) {
    for (const root of ROOTS) {
      expect(idsIn((await later.resolve(root, { locked })).toJSON())).toEqual(["dep@1.0.0", "x@1.0.0"]);
    }
    expect((await later.import("x@^1", { locked })).versions).toEqual(["1.0.0", "1.0.0"]);
    expect((await later.load(["x", "y"], { locked })).require("x")).toEqual({ versions: ["1.0.0", "1.0.0"] });
    expect((await later.resolve("x@^1.1", { locked })).root.id.toString()).toBe("x@1.1.0");
  }
});

test("a spec keeps the root's own version where the lock has a newer copy further down", async () => {
  const { server, publish, repository } = await setUp();
  await publish("1.1.0");
  await server.publish({ name: "z", version: "1.0.0", dependencies: { x: "^1.1" } });
  const locked = (await repository.resolve(["x@1.0.0", "z"])).toJSON();
  expect((await repository.resolve("x@^1", { locked })).root.id.toString()).toBe("x@1.0.0");
});

test("other bytes for the bundle of a single spec are refused", async () => {
  const { publish, open, repository } = await setUp();
  const { root, nodes } = (await repository.resolve("x@^1")).toJSON();
  const other = { id: "x@1.0.0", dependencies: {}, ...nodes[root], integrity: integrityOf(Buffer.from("other")) };
  const locked = { root, nodes: { ...nodes, [root]: other } };
  await publish("1.1.0");
  const later = await open();
  await expect(later.resolve("x@^1", { locked })).rejects.toMatchObject({ code: "INTEGRITY" });
  await expect(later.import("x@^1", { locked })).rejects.toMatchObject({ code: "INTEGRITY" });
});

test("a dist-tag leads where it did when it was locked, and one that was not locked leads where it does now", async () => {
  const { publish, open, repository } = await setUp();
  const roots = ["x@latest", ["x@latest"]];
  const locks = await Promise.all(roots.map(async (root) => (await repository.resolve(root)).toJSON()));
  const byRange = (await repository.resolve("x@^1")).toJSON();
  await publish("1.1.0");
  const later = await open();
  for (const root of roots) {
    for (const locked of locks) expect(idsIn((await later.resolve(root, { locked })).toJSON())).toContain("x@1.0.0");
    expect(idsIn((await later.resolve(root, { locked: byRange })).toJSON())).toContain("x@1.1.0");
  }
});
