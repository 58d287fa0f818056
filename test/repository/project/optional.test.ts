import { rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, test, vi } from "vitest";
import { status } from "../../storage/server/support.js";
import { bundleTarball, temporaryFolder } from "../../support/bundles.js";
import { openIn } from "../../support/repository.js";
import { LAYOUTS } from "../layout/support.js";
import { saying, workspaceWith } from "./support.js";

const BUNDLES = {
  "a@1.0.0": { optionalDependencies: { extra: "1" }, scripts: { install: "exit 1" }, content: { "index.js": "" } },
  "extra@1.0.0": { dependencies: { deep: "1", own: "1" } },
  "deep@1.0.0": {},
  "own@1.0.0": {},
};
const DEEP = "/deep/-/deep-1.0.0.tgz";
const LEFT_OUT = saying(/^deep@1.0.0 is optional, and is left out .*extra@1.0.0.*answered 4/);

describe.for(LAYOUTS)("in the %s layout", (layout) => {
  const needing = (fields: object) => ({ "package.json": { rookery: { layout }, ...fields } });

  test.for([404, 410])("a %i below an optional dependency leaves that out, until it is back", async (code) => {
    const { repository, registry, at, lock } = await workspaceWith(BUNDLES, needing({ dependencies: { a: "1" } }));
    registry.routes[DEEP] = status(code);
    expect(await repository.install()).toMatchObject({ bundles: 1, warnings: [LEFT_OUT, saying("skipped")] });
    expect([at(".", "a"), at(".", "a", "extra"), at(".", "a", "own")]).toEqual(["a@1.0.0", undefined, undefined]);
    expect(lock().nodes).toHaveProperty(["deep@1.0.0"]);
    expect((await repository.install()).warnings).toEqual([LEFT_OUT]);

    registry.publish(BUNDLES);
    expect(await repository.install({ frozen: true })).toMatchObject({
      bundles: 4,
      warnings: expect.not.arrayContaining([LEFT_OUT]),
    });
    expect(at(".", "a", "extra", "deep")).toBe("deep@1.0.0");
  });

  test("a failed script is run and told of again, until it succeeds", async () => {
    const { repository, write, at } = await workspaceWith(
      { "native@1.0.0": { scripts: { install: 'test -e "${PWD%%/node_modules/*}/compiler"' } } },
      needing({ optionalDependencies: { native: "1" } }),
    );
    const install = async () => (await repository.install({ allowScripts: ["native"] })).warnings;
    const warnings = [saying("native@1.0.0 is optional, and is left out")];
    expect([await install(), await install(), at(".", "native")]).toEqual([warnings, warnings, undefined]);
    write({ compiler: "" });
    expect([await install(), at(".", "native")]).toEqual([[], "native@1.0.0"]);
  });
});

test.for([
  ["an outage", "SERVER_UNAVAILABLE", status(400), { a: "1" }],
  ["a refusal", "ACCESS_DENIED", status(403), { a: "1" }],
  ["other bytes", "INTEGRITY", status(200), { a: "1" }],
  ["a 404 of what is also required", "SERVER_UNAVAILABLE", status(404), { a: "1", deep: "1" }],
] as const)("%s fails the install", async ([, code, route, dependencies]) => {
  const { repository, registry } = await workspaceWith(BUNDLES, { "package.json": { dependencies } });
  registry.routes[DEEP] = route;
  await expect(repository.install()).rejects.toMatchObject({ code });
});

test("a load leaves it out too, and says so", async () => {
  const { repository, registry } = await workspaceWith(BUNDLES);
  registry.routes[DEEP] = status(404);
  const onWarning = vi.fn();
  await repository.import("a", { onWarning });
  expect(onWarning.mock.calls).toEqual([[LEFT_OUT]]);
});

test("an optional URL is left out while it is absent, whether or not it is locked", async () => {
  const { repository, registry, write, folder, storages, lock, at } = await workspaceWith(BUNDLES);
  write({ "package.json": { optionalDependencies: { u: `${registry.url}/u.tgz` } } });
  const leftOut = { bundles: 0, warnings: [saying(/is left out: .*answered 404/)] };
  expect([await repository.install(), await repository.install()]).toMatchObject([leftOut, leftOut]);

  registry.routes["/u.tgz"] = (response) => response.end(bundleTarball({ name: "u", version: "1.0.0" }));
  await repository.install();
  expect(at(".", "u")).toBe("u@1.0.0");

  registry.routes["/u.tgz"] = status(404);
  rmSync(join(folder, "node_modules"), { recursive: true });
  expect(await (await openIn(folder, storages, temporaryFolder())).install()).toMatchObject(leftOut);
  expect(lock().nodes).toHaveProperty(["u@1.0.0"]);
});

test.for([
  ["file:x", "x@1.0.0"],
  ["link:x", "x"],
])("an optional %s is left out until it is there", async ([spec, found]) => {
  const { repository, write, at } = await workspaceWith({}, { "package.json": { optionalDependencies: { x: spec } } });
  const leftOut = { bundles: 0, warnings: [saying(/is left out: .*there is no folder/)] };
  expect([await repository.install(), await repository.install()]).toMatchObject([leftOut, leftOut]);

  write({ "x/package.json": { name: "x", version: "1.0.0" } });
  await repository.install();
  expect(at(".", "x")).toBe(found);
});

test("a locked optional path that has gone is left out, even by a frozen install", async () => {
  const { repository, folder, storages, at } = await workspaceWith(
    {},
    { "package.json": { optionalDependencies: { x: "file:x" } }, "x/package.json": { name: "x", version: "1.0.0" } },
  );
  await repository.install();
  for (const path of ["x", "node_modules"]) rmSync(join(folder, path), { recursive: true });
  const leftOut = { bundles: 0, warnings: [saying(/is left out: .*there is no folder/)] };
  expect(await (await openIn(folder, storages, temporaryFolder())).install({ frozen: true })).toMatchObject(leftOut);
  expect([await repository.install(), at(".", "x")]).toMatchObject([leftOut, undefined]);
});

test("an absent git repository is left out if it is optional, and fails the install if not", async () => {
  const { repository, write } = await workspaceWith({});
  const needs = { x: `git+${pathToFileURL(join(temporaryFolder(), "absent.git")).href}` };
  write({ "package.json": { optionalDependencies: needs } });
  const leftOut = { bundles: 0, warnings: [saying(/is left out: .*Cannot fetch the git repository/)] };
  expect([await repository.install(), await repository.install()]).toMatchObject([leftOut, leftOut]);
  write({ "package.json": { dependencies: needs } });
  await expect(repository.install()).rejects.toMatchObject({ code: "BUNDLE_NOT_FOUND" });
});

test("the absent optional path of a path is tried again too", async () => {
  const { repository, write, at } = await workspaceWith(
    {},
    {
      "package.json": { dependencies: { l: "file:l" } },
      "l/package.json": { name: "l", version: "1.0.0", optionalDependencies: { x: "file:../x" } },
    },
  );
  const leftOut = { bundles: 1, warnings: [saying(/is left out: .*there is no folder/)] };
  expect([await repository.install(), await repository.install()]).toMatchObject([leftOut, leftOut]);
  write({ "x/package.json": { name: "x", version: "1.0.0" } });
  await repository.install();
  expect(at(".", "l", "x")).toBe("x@1.0.0");
});
