import { rmSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { openRepository } from "../../../../repository/index.js";
import { bundleTarball, temporaryFolder, writeFiles } from "../../../support/bundles.js";
import { openIn } from "../../../support/repository.js";
import { newRepository } from "../../fetch/support.js";
import { saying, workspaceWith } from "../support.js";

test("after a fetch from the lock alone, an install needs no source but the project's files", async () => {
  const git = newRepository({ "package.json": { name: "cloned", version: "1.0.0" } });
  const site = await workspaceWith({ "a@1.0.0": {}, "b@1.0.0": {}, "peer@1.0.0": {}, "tool@1.0.0": {} });
  site.registry.routes["/far.tgz"] = (response) => response.end(bundleTarball({ name: "far", version: "1.0.0" }));
  const sources = { far: `${site.registry.url}/far.tgz`, cloned: `git+${pathToFileURL(git.folder).href}` };
  const files = {
    "package.json": { workspaces: ["app"], rookery: { patches: { a: "a.patch" } }, devDependencies: { tool: "1" } },
    "app/package.json": {
      dependencies: { a: "1", packed: "file:../packed.tgz", ...sources },
      ...{ peerDependencies: { peer: "1" }, devDependencies: { peer: "1", tool: "1" } },
    },
    "a.patch": "--- /dev/null\n+++ b/new.txt\n@@ -0,0 +1 @@\n+new\n",
    "packed.tgz": bundleTarball({ name: "packed", version: "1.0.0", dependencies: { b: "1" } }),
  };
  site.write(files);
  await site.repository.install({ lockfileOnly: true });

  const [cwd, home] = [temporaryFolder({ "rookery.lock": site.read("rookery.lock") }), temporaryFolder()];
  const layer = await openIn(cwd, site.storages, home);
  const expected = { folder: cwd, bundles: 5, fetched: 5, deferred: ["a.patch", "packed.tgz"], warnings: [] };
  expect(await layer.fetch({ omit: ["dev"] })).toEqual(expected);
  expect(await layer.fetch()).toMatchObject({ bundles: 6, fetched: 1 });
  await expect(layer.fetch({ filter: "app" })).rejects.toMatchObject({ code: "INVALID_REQUEST" });

  site.registry.stop();
  rmSync(git.folder, { recursive: true });
  writeFiles(cwd, files);
  const offline = await openRepository({ cwd, home, storages: site.storages, offline: true });
  expect(await offline.install({ frozen: true }).finally(() => offline.close())).toMatchObject({ bundles: 7 });
  expect(await layer.fetch({ filter: ".", omit: ["dev"] })).toMatchObject({ bundles: 0 });
});

test("only an optional bundle may be absent", async () => {
  const site = await workspaceWith(
    { "a@1.0.0": {}, "b@1.0.0": {}, "other@1.0.0": { os: ["aix"] } },
    { "package.json": { dependencies: { a: "1" }, optionalDependencies: { b: "1", other: "1" } } },
  );
  await expect(site.repository.fetch()).rejects.toMatchObject({ code: "LOCK_OUTDATED" });
  await site.repository.install({ lockfileOnly: true });
  const fetch = async (os?: string) =>
    (await openIn(site.folder, site.storages, temporaryFolder())).fetch({ platform: { os } });
  expect(await fetch("aix")).toMatchObject({ bundles: 3 });
  delete site.registry.routes["/b/-/b-1.0.0.tgz"];
  expect(await fetch()).toMatchObject({ bundles: 1, fetched: 1, warnings: [saying("b@1.0.0 is optional")] });
  delete site.registry.routes["/a/-/a-1.0.0.tgz"];
  await expect(fetch()).rejects.toThrow("a-1.0.0");
});
