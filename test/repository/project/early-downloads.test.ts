import { expect, test } from "vitest";
import { workspaceWith } from "./support.js";

const BUNDLES = {
  "app@1.0.0": { dependencies: { late: "1", shared: "*" }, optionalDependencies: { foreign: "1" } },
  "late@1.0.0": {},
  "shared@1.0.0": {},
  "shared@2.0.0": {},
  "foreign@1.0.0": { os: ["none"], dependencies: { below: "1" } },
  "below@1.0.0": {},
};

async function project(bundles: Parameters<typeof workspaceWith>[0] = BUNDLES, dependencies = {}) {
  const manifest = { dependencies: { app: "1", shared: "1", ...dependencies } };
  const made = await workspaceWith(bundles, { "package.json": JSON.stringify(manifest) });
  const { routes, requests } = made.registry;
  const tarballs = () => requests.flatMap(({ path }) => /\/-\/(.+)\.tgz$/.exec(path)?.[1] ?? []).sort();
  /** Keeps the search from ending until that tarball has been asked for. */
  const holdSearchFor = (path: string, reply = routes[path]) => {
    const listing = routes["/late"];
    const asked = new Promise<void>((resolve) => {
      routes[path] = (response) => {
        if (typeof reply === "function") reply(response);
        resolve();
      };
    });
    routes["/late"] = (response) => asked.then(() => response.end(JSON.stringify(listing)));
  };
  return { ...made, tarballs, holdSearchFor };
}

test("downloads begin during the search, once each, and only for this platform", async () => {
  const { repository, tarballs, holdSearchFor } = await project();
  holdSearchFor("/app/-/app-1.0.0.tgz");
  await repository.install();
  expect(tarballs()).toEqual(["app-1.0.0", "late-1.0.0", "shared-1.0.0"]);
});

test.each([{ lockfileOnly: true }, { dryRun: true }])("nothing is downloaded under %o", async (options) => {
  const { repository, tarballs } = await project();
  await repository.install(options);
  expect(tarballs()).toEqual([]);
});

test.each([
  ["fails", 404],
  ["never ends", undefined],
])("a wrong guess that %s does no harm", async (_, status) => {
  const plugins = { "plugin@1.0.0": {}, "plugin@2.0.0": { peerDependencies: { shared: "2" } } };
  const { repository, holdSearchFor, at } = await project({ ...BUNDLES, ...plugins }, { plugin: "*" });
  holdSearchFor("/plugin/-/plugin-2.0.0.tgz", (response) => status && response.writeHead(status).end());
  const { warnings } = await repository.install();
  expect(at(".", "plugin")).toBe("plugin@1.0.0");
  expect(warnings.filter((line) => !line.includes("held"))).toEqual([]);
});
