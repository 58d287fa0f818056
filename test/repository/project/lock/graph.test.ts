import { expect, it } from "vitest";
import { DEFAULT_LIMITS } from "../../../../bundle/limits.js";
import { dependenciesOf } from "../../../../repository/layout/layout-plan.js";
import { graphOf, type GraphOptions } from "../../../../repository/project/lock/graph.js";
import { Workspace } from "../../../../repository/project/workspace/workspace.js";
import { breadthFirst } from "../../../../resolver/model/graph.js";
import { projectWith } from "./support.js";

const BUNDLES = {
  "tool@1.0.0": { optionalDependencies: { gnu: "1", musl: "1", wrapper: "1" } },
  "gnu@1.0.0": { os: ["linux"], libc: ["glibc"] },
  "musl@1.0.0": { os: ["linux"], libc: ["musl"] },
  "wrapper@1.0.0": { dependencies: { mac: "1" } },
  "mac@1.0.0": { os: ["darwin"] },
  "plugin@1.0.0": { peerDependenciesMeta: { types: { optional: true } } },
  "types@1.0.0": {},
  "types@2.0.0": {},
};

async function installer(json: object, platform?: GraphOptions["platform"]) {
  const { folder, lock, text } = projectWith(BUNDLES);
  await lock(json, { platform });
  return (platform: GraphOptions["platform"], omit: GraphOptions["omit"] = []) => {
    const { root } = graphOf(JSON.parse(text()), Workspace.read(folder, DEFAULT_LIMITS), { platform, omit });
    return [...breadthFirst(dependenciesOf(root), dependenciesOf)].map(({ id }) => id.packageName).sort();
  };
}

it("takes from one lock what each platform needs", async () => {
  const rookery = { dependencies: { types: { range: "1", when: { os: ["win32"] } } } };
  const install = await installer({ dependencies: { tool: "1" }, rookery });
  expect(install({ os: "linux", libc: "glibc" })).toEqual(["gnu", "tool"]);
  expect(install({ os: "linux", libc: "musl" })).toEqual(["musl", "tool"]);
  expect(install({ os: "darwin" })).toEqual(["mac", "tool", "wrapper"]);
  expect(install({ os: "win32" })).toEqual(["tool", "types"]);
  expect(install({ os: "darwin" }, ["optional"])).toEqual(["tool"]);
});

it("says why a required dependency does not fit", async () => {
  const install = await installer({ dependencies: { wrapper: "1" } }, { os: "darwin" });
  expect(() => install({ os: "linux" })).toThrow(/wrapper@1.0.0 needs mac@1.0.0.\n.*only for os darwin/);
});

it("omits a dev dependency, even if it is an optional peer of what stays", async () => {
  const install = await installer({ dependencies: { plugin: "1" }, devDependencies: { types: "1" } });
  expect(install({})).toEqual(["plugin", "types"]);
  expect(install({}, ["dev"])).toEqual(["plugin"]);
});

it("serves the listed platforms, where not all can be served", async () => {
  const types = [
    { range: "1", when: { os: ["linux"], libc: ["musl"] } },
    { range: "2", when: { os: ["win32"] } },
  ];
  await expect(installer({ rookery: { dependencies: { types } } })).rejects.toThrow("rookery.platforms");
  const install = await installer({ rookery: { dependencies: { types }, platforms: ["linux", { os: "darwin" }] } });
  expect(install({ os: "linux", cpu: "arm64", libc: "musl" })).toEqual(["types"]);
  expect(install({ os: "darwin" })).toEqual([]);
  expect(() => install({ os: "win32" })).toThrow("is for linux, darwin, not for win32");
});
