import { expect, test } from "vitest";
import { startTestServer } from "../../support/server.js";
import { saying, workspaceWith } from "./support.js";

const BUNDLES = { "a@1.0.0": {}, "old@1.0.0": { dependencies: { a: "1", b: null }, devDependencies: { c: 1 } } };
const ROOT = { name: "app", dependencies: { old: "1", a: 1 } };

test("an install names each range that is no string, and installs the rest", async () => {
  const { repository, at } = await workspaceWith(BUNDLES, {
    "package.json": JSON.stringify({ ...ROOT, workspaces: ["member"] }),
    "member/package.json": JSON.stringify({ devDependencies: 5 }),
  });
  const { warnings } = await repository.install();
  expect(warnings.toSorted()).toEqual([
    "member/package.json: devDependencies is ignored: it is 5, but must be an object",
    saying("old@1.0.0: dependencies.b is ignored: it is null"),
    "package.json: dependencies.a is ignored: it is 1, but must be a range in a string",
  ]);
  expect(at(".", "old", "a")).toBe("a@1.0.0");
});

test("another's bundle gets one line, when it enters the lock", async () => {
  const bundles = { ...BUNDLES, "odd@1.0.0": { dependencies: { x: 1, y: 2, z: 3 } } };
  const { repository } = await workspaceWith(bundles, { "package.json": "{}" });
  expect((await repository.add(["odd"])).warnings).toEqual([expect.stringMatching(/^odd@1.0.0: .*\(and 2 more\)$/)]);
  expect((await repository.add(["a"])).warnings).toEqual([]);
});

test("a server that is asked to resolve names them too", async () => {
  const { registry } = await workspaceWith(BUNDLES);
  const server = await startTestServer({ upstream: registry.url });
  const response = await fetch(`${server.url}/-/rookery/v1/resolve`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ root: ROOT }),
  });
  expect(await response.json()).toMatchObject({
    warnings: [saying("app@0.0.0: dependencies.a is ignored"), saying("old@1.0.0: dependencies.b is ignored")],
  });
});
