import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import fc from "fast-check";
import { expect, test } from "vitest";
import { newRepository } from "../repository/fetch/support.js";
import { tryExport } from "../repository/project/export/trial.js";
import { worlds } from "../repository/project/property/worlds.js";
import { workspaceWith } from "../repository/project/support.js";
import { bundleTarball } from "../support/bundles.js";
import { clientOf } from "../support/clients.js";
import { startRegistry } from "../support/registry.js";

test("npm ci installs the locked versions of a pnpm workspace with every kind of source", async () => {
  const git = newRepository({ "package.json": { name: "cloned", version: "3.0.0" } });
  const site = await workspaceWith({
    "old@1.0.0": {},
    "old@2.0.0": {},
    "host@1.0.0": {},
    "plugin@1.0.0": { peerDependencies: { host: "1" }, dependencies: { old: "1" } },
    "tool@1.0.0": {
      bin: "cli.js",
      content: { "cli.js": "#!/usr/bin/env node\nconsole.log('ran')" },
      optionalDependencies: { native: "1" },
    },
    "native@1.0.0": { os: ["aix"] },
    "carrier@1.0.0": {
      dependencies: { old: "0.5.0" },
      bundleDependencies: ["old"],
      content: { "node_modules/old/package.json": { name: "old", version: "0.5.0" } },
    },
  });
  site.registry.routes["/far.tgz"] = (response) => response.end(bundleTarball({ name: "far", version: "4.0.0" }));
  const sources = {
    far: `${site.registry.url}/far.tgz`,
    cloned: `git+${pathToFileURL(git.folder).href}`,
    packed: "file:../../packed.tgz",
    folder: "file:../../vendor",
  };
  site.write({
    "package.json": { devDependencies: { tool: "1" } },
    "pnpm-workspace.yaml": "packages: [apps/*]\ncatalog: { host: ^1 }\noverrides: { plugin>old: 2.0.0 }\n",
    "packed.tgz": bundleTarball({ name: "packed", version: "5.0.0" }),
    "vendor/package.json": { name: "folder", version: "6.0.0", dependencies: { old: "1" } },
    "apps/lib/package.json": { name: "lib", version: "1.2.0" },
    "apps/web/package.json": {
      name: "web",
      dependencies: { lib: "workspace:^", host: "catalog:", plugin: "1", carrier: "1", was: "npm:old@1", ...sources },
    },
  });
  await site.repository.install({ lockfileOnly: true });
  site.registry.publish({ "host@1.1.0": {}, "old@1.1.0": {} });
  expect(await site.command(["export", "--rewrite"])).toMatchObject({ status: 0, stderr: "" });

  const npm = clientOf("npm", site.registry.url);
  await npm.run("ci", site.folder);
  // Without its record of the install, npm judges by the manifests on disk.
  rmSync(join(site.folder, "node_modules/.package-lock.json"));
  await npm.run("ls --all", site.folder);
  const found = ["lib", "host", "was", "far", "cloned", "packed", "folder"].map((name) => site.at("apps/web", name));
  expect(found.join(" ")).toBe("apps/lib host@1.0.0 old@1.0.0 far@4.0.0 cloned@3.0.0 packed@5.0.0 vendor");
  const below = ["plugin", "carrier", "folder"].map((name) => site.at("apps/web", name, "old"));
  expect(below).toEqual(["old@2.0.0", "old@0.5.0", "old@1.0.0"]);
  expect(site.at(".", "tool", "native")).toBeUndefined();
  expect(execFileSync(join(site.folder, "node_modules/.bin/tool"), { encoding: "utf8" })).toBe("ran\n");

  await (await site.open()).install({ frozen: true });
  expect(site.at("apps/web", "lib")).toBe("apps/lib");
});

test("npm ci installs generated workspaces as they are locked", async () => {
  const settings = { numRuns: Number(process.env.EXPORT_RUNS ?? 2), seed: Number(process.env.EXPORT_SEED ?? 1) };
  let edges = 0;
  const property = fc.asyncProperty(worlds, async (world) => {
    edges += await tryExport(world, async (folder) => {
      // Its own registry is empty, so npm has only the addresses in the lock.
      await clientOf("npm", (await startRegistry()).url).run("ci", folder);
    });
  });
  await fc.assert(property, { ...settings, endOnFailure: true });
  expect(edges).toBeGreaterThan(10);
});
