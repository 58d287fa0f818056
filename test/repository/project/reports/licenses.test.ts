import { expect, test } from "vitest";
import { openRepository } from "../../../../repository/index.js";
import { licenseTermsOf } from "../../../../bundle/inspect/license-terms.js";
import { temporaryFolder } from "../../../support/bundles.js";
import { openIn } from "../../../support/repository.js";
import { saying, workspaceWith } from "../support.js";
import { withEmptyHome, withNoRequest } from "./support.js";

test.for([
  [{ license: " MIT " }, "MIT", "spdx"],
  [{ license: "(MIT or Apache-2.0)" }, "MIT OR Apache-2.0", "spdx"],
  [
    { license: "((MIT OR ISC) AND GPL-2.0+ WITH Bison-exception-2.2)" },
    "(MIT OR ISC) AND GPL-2.0+ WITH Bison-exception-2.2",
    "spdx",
  ],
  [{ license: { type: "ISC", url: "LICENSE" } }, "ISC", "spdx"],
  [{ license: "", licenses: [{ type: "MIT" }, "Apache-2.0", { type: "MIT" }] }, "MIT OR Apache-2.0", "spdx"],
  [{ licenses: [{ type: "MIT" }, { type: "Apache 2" }] }, "MIT OR Apache 2", "other"],
  [{ license: "BSD" }, "BSD", "other"],
  [{ license: "Unlicense" }, "Unlicense", "spdx"],
  [{ license: "unlicensed" }, "UNLICENSED", "unlicensed"],
  [{ license: "SEE LICENSE IN EULA.md" }, "SEE LICENSE IN EULA.md", "file"],
  [{ license: [null, 1, {}] }, "UNKNOWN", "missing"],
  [{}, "UNKNOWN", "missing"],
] as const)("%j is %s", ([json, license, kind]) => {
  expect(licenseTermsOf(json)).toMatchObject({ license, kind });
});

const BUNDLES = {
  "bare@1.0.0": { content: { "LICENSE.md": "…" } },
  "tester@1.0.0": { license: "GPL-3.0-only" },
  "native-aix@1.0.0": { os: ["aix"], license: "ISC" },
  "web@1.0.0": {
    license: "MIT",
    dependencies: { bare: "1", inner: "1" },
    bundleDependencies: ["inner"],
    optionalDependencies: { "native-aix": "1" },
    content: { "node_modules/inner/package.json": { name: "inner", version: "1.1.0", license: "MIT" } },
  },
};
const FILES = { "package.json": { license: "0BSD", dependencies: { web: "1" }, devDependencies: { tester: "1" } } };

test("groups what the store has, and fetches the rest, but not another platform's tarball", async () => {
  const project = await workspaceWith(BUNDLES, FILES);
  const { repository, registry } = project;
  await repository.install();
  const report = await (await withEmptyHome(project)).licenses();
  expect(report).toMatchObject({
    licenses: [
      { license: "GPL-3.0-only", bundles: [{ id: "tester@1.0.0", dev: true }] },
      { license: "ISC", bundles: [{ id: "native-aix@1.0.0", forOtherPlatform: true }] },
      {
        license: "MIT",
        bundles: [
          { id: "web@1.0.0", dev: false },
          { id: "inner@1.1.0", bundledIn: "web@1.0.0" },
        ],
      },
      { license: "UNKNOWN", bundles: [{ id: "bare@1.0.0", file: "LICENSE.md" }] },
    ],
    unread: [],
  });
  expect(registry.requests.map(({ path }) => path)).not.toContainEqual(saying("native-aix-1.0.0.tgz"));
  const { licenses } = await withNoRequest(project, () => repository.licenses({ omit: ["dev", "optional"] }));
  expect(licenses).toEqual(report.licenses.slice(2));
});

test("names what it cannot read, and an outage is an error", async () => {
  const project = await workspaceWith(BUNDLES, FILES);
  const { folder, registry, storages } = project;
  await project.repository.install();

  const offline = await openRepository({ cwd: folder, home: temporaryFolder(), storages, offline: true });
  expect(await withNoRequest(project, () => offline.licenses({ omit: ["dev"] }))).toMatchObject({
    licenses: [],
    unread: [
      { id: "bare@1.0.0", optional: false, reason: saying("offline") },
      { id: "native-aix@1.0.0", optional: true },
      { id: "web@1.0.0" },
    ],
  });
  await offline.close();

  delete registry.routes["/bare/-/bare-1.0.0.tgz"];
  expect((await (await withEmptyHome(project)).licenses()).unread).toMatchObject([{ id: "bare@1.0.0" }]);

  registry.stop();
  const cutOff = await openIn(folder, [{ ...storages[0], retries: 0 }], temporaryFolder());
  await expect(cutOff.licenses()).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE", hint: saying("--offline") });
});
