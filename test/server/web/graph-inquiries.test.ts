import { expect, test } from "vitest";
import { splitAtVersion } from "../../../bundle/identifier.js";
import { startTestServer } from "../../support/server.js";
import { readBundlePage } from "./bundle-page.js";

const BUNDLES = {
  "api@1.0.0": {},
  "api@2.0.0": {},
  "@acme/Tools@1.0.0": { dependencies: { legacy: "npm:api@^1" } },
  "plugin@1.0.0": { peerDependencies: { api: "*" } },
  "old@1.0.0": { dependencies: { api: "~1.0", plugin: "1", app: "1" } },
  "app@1.0.0": {
    dependencies: { "@acme/Tools": "1", api: "^2", old: "1", plugin: "1", typo: 2 },
    optionalDependencies: { gone: "1" },
  },
};

test("a graph finds its bundles, and says why each is there", async () => {
  const server = await startTestServer();
  for (const [id, fields] of Object.entries(BUNDLES)) {
    const [name, version = ""] = splitAtVersion(id);
    await server.publish({ name, version, ...fields });
  }
  const ask = (query: Record<string, string>) =>
    readBundlePage(server.url, `app/graph?${new URLSearchParams(query).toString()}`);
  const foundBy = async (query: Record<string, string>) =>
    Array.from((await ask(query)).html.matchAll(/aria-label="Why ([^"]+)\?">Why/g), ([, label]) => label);

  const finds = {
    "": ["@acme/Tools 1.0.0", "api 2.0.0", "api 1.0.0", "old 1.0.0", "plugin 1.0.0"],
    " AP ": ["api 2.0.0", "api 1.0.0", "app 1.0.0"],
    "@ACME/t": ["@acme/Tools 1.0.0"],
    "@acme/*ls@1": ["@acme/Tools 1.0.0"],
    legacy: ["api 1.0.0"],
    "api@>1": ["api 2.0.0"],
    "api 1.0.0": ["api 1.0.0"],
    "api@": ["api 2.0.0", "api 1.0.0"],
    "(<b>": [],
  };
  for (const [find, labels] of Object.entries(finds)) expect(await foundBy({ find }), find).toEqual(labels);
  expect((await ask({ find: "api@^^" })).text).toContain("is not a range of versions");
  expect((await ask({ find: "gone" })).text).toContain("an optional dependency of app@1.0.0, is left out");
  expect(await foundBy({ why: "api" })).toEqual(["api 2.0.0", "api 1.0.0"]);

  const { text } = await ask({ why: "legacy" });
  expect(text).toContain("Why api 1.0.0 is here The graph also has api 2.0.0");
  expect(text).toContain(
    "@acme/Tools 1.0.0 npm:api@^1 dependency, as legacy old 1.0.0 ~1.0 dependency plugin 1.0.0 * peer",
  );
  expect(text).toContain(
    "app 1.0.0 → old 1.0.0 → api 1.0.0 (~1.0) app 1.0.0 → old 1.0.0 → plugin 1.0.0 → api 1.0.0 (peer, *)",
  );
  expect((await ask({ why: "plugin@1" })).text).toContain("There are 2 copies");
  expect((await ask({ why: "app" })).text).toMatch(/It is the root\. Needed by .* old 1\.0\.0 1 dependency/);
  expect((await ask({})).text).toContain("app@1.0.0: dependencies.typo is ignored: it is 2");
});
