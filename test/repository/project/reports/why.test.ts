import { expect, test } from "vitest";
import { whyToJson } from "../../../../resolver/explain/why.js";
import { saying, workspaceWith } from "../support.js";
import { withEmptyHome, withNoRequest } from "./support.js";

const BUNDLES = {
  "api@1.0.0": {},
  "api@1.1.0": {},
  "api@2.0.0": {},
  "plugin@1.0.0": { peerDependencies: { api: "^1" } },
  "plugin@2.0.0": { peerDependencies: { api: "^2" } },
  "tool@1.0.0": { dependencies: { api: "^1" } },
};
const FILES = {
  "package.json": { name: "app", version: "1.0.0", workspaces: ["p/*"], dependencies: { api: "1.0.0", plugin: "*" } },
  "p/a/package.json": { name: "a", version: "3.0.0", dependencies: { tool: "^1" } },
};

test("with the listings cached, the lock gives the answers of a resolution", async () => {
  const project = await workspaceWith(BUNDLES, FILES);
  const { repository } = project;
  await repository.install();
  const resolution = await repository.resolveProject();
  for (const name of ["api", "plugin", "tool", "a", "app", "api@1.0.0"]) {
    const { nodes } = await withNoRequest(project, () => repository.why(name));
    expect(nodes).toMatchObject(whyToJson(resolution, name));
  }
  expect((await repository.why("plugin")).nodes[0]?.notNewer).toMatchObject([{ reason: saying("1.0.0 is locked") }]);
  expect((await repository.why("tool")).nodes).toMatchObject([{ notNewer: [], listing: "cached" }]);
  expect((await repository.why("api", { filter: "a" })).nodes[0]?.described).toEqual([
    "app@1.0.0 → a@3.0.0 → tool@1.0.0 → api@1.0.0 (^1)",
  ]);
  for (const name of ["api@^1", "*pi"]) expect((await repository.why(name)).nodes).toMatchObject([{ id: "api@1.0.0" }]);
  await expect(repository.why("api@2.0.0")).rejects.toMatchObject({
    code: "BUNDLE_NOT_FOUND",
    hint: saying("api@1.0.0"),
  });
});

test("with less on this machine, it says what it knows, and what it does not", async () => {
  const project = await workspaceWith(BUNDLES, FILES);
  await project.repository.install();
  const repository = await withEmptyHome(project);
  const explain = async (name: string) => (await withNoRequest(project, () => repository.why(name))).nodes;
  expect(await explain("api")).toMatchObject([
    {
      described: [
        "app@1.0.0 → api@1.0.0 (1.0.0)",
        "app@1.0.0 → plugin@1.0.0 → api@1.0.0",
        "app@1.0.0 → a@3.0.0 → tool@1.0.0 → api@1.0.0",
      ],
      listing: "unknown",
      notNewer: [{ reason: saying(/is not known.*--resolve/) }],
    },
  ]);

  // The store then has the dependents' manifests, and the cache two listings.
  await repository.licenses();
  await Promise.all([repository.info("api"), repository.info("plugin")]);
  expect((await explain("api"))[0]?.notNewer.map(({ reason }) => reason)).toEqual([
    "app needs api 1.0.0. The newest, 2.0.0, is outside that range.",
    "plugin 1.0.0 needs api ^1 as a peer. The newest, 2.0.0, is outside that range.",
    "tool 1.0.0 needs api ^1. The newest, 2.0.0, is outside that range.",
  ]);
  expect((await explain("plugin"))[0]?.notNewer).toMatchObject([{ reason: saying(/rules out 2.0.0.*not known/) }]);
});
