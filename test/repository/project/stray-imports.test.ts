import { spawnSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { temporaryFolder } from "../../support/bundles.js";
import { openIn } from "../../support/repository.js";
import { registryWith, workspaceWith } from "./support.js";

const TRY_HOST = "try { module.exports = require('host') } catch (error) { module.exports = error.code }";
const content = {
  "index.js": TRY_HOST,
  "manifest.js": TRY_HOST.replace("host", "host/package.json"),
  "modern.mjs": "export default await import('host').then((host) => host.default, (error) => error.code)",
};
const optionalHost = (host: string) => ({
  peerDependencies: { host },
  peerDependenciesMeta: { host: { optional: true } },
  content,
});
const BUNDLES = {
  "host@2.0.0": { content: { "index.js": "module.exports = 2" } },
  "plugin@1.0.0": optionalHost("^1"),
  "tolerant@1.0.0": optionalHost(">=1"),
  "@acme/native@1.0.0": { optionalDependencies: { host: "^1" }, content },
  "sloppy@1.0.0": { content },
  "other@1.0.0": { dependencies: { host: "^2" } },
  "wrapper@1.0.0": { dependencies: { plugin: "1" } },
  "helper@1.0.0": { peerDependencies: { host: "^2" } },
  "helped@1.0.0": { ...optionalHost("^1"), dependencies: { helper: "1" } },
};
const warningOf = (name: string) =>
  `${name}@1.0.0 has the optional peer host ^1, but would load host@2.0.0, which is outside that range`;

function projectWith(names: string[], fields = {}) {
  return { "package.json": { dependencies: Object.fromEntries(names.map((name) => [name, "*"])), ...fields } };
}

/** What each module exports, to a program in the folder. */
function importedIn(cwd: string, ...specifiers: string[]): unknown {
  const program = `Promise.all(${JSON.stringify(specifiers)}.map(async (each) => (await import(each)).default))
    .then((values) => console.log(JSON.stringify(values)))`;
  return JSON.parse(spawnSync(process.execPath, ["-e", program], { cwd, encoding: "utf8" }).stdout);
}

describe("a version outside the range of an optional peer that is not linked", () => {
  test("is hidden in the fallback from that bundle alone, also when installing from the lock", async () => {
    const files = projectWith(["plugin", "@acme/native", "tolerant", "sloppy", "other"]);
    const { repository, folder } = await workspaceWith(BUNDLES, files);
    await repository.install();
    const missing = ["plugin", "plugin/manifest.js", "@acme/native"];
    const expected = ["ERR_MODULE_NOT_FOUND", ...missing.map(() => "MODULE_NOT_FOUND"), 2, 2];
    expect(importedIn(folder, "plugin/modern.mjs", ...missing, "tolerant", "sloppy")).toEqual(expected);

    rmSync(join(folder, "node_modules"), { recursive: true });
    expect((await repository.install({ frozen: true })).warnings).toEqual([]);
    expect(importedIn(folder, "plugin", "sloppy")).toEqual(["MODULE_NOT_FOUND", 2]);
  });

  test.each([
    ["an override", { overrides: { plugin: { host: "^2" } } }],
    ["a peer rule", { pnpm: { peerDependencyRules: { allowAny: ["host"] } } }],
  ])("is found again once %s allows it", async (_, fields) => {
    const { repository, folder, write } = await workspaceWith(BUNDLES, projectWith(["plugin", "other"]));
    await repository.install();
    write(projectWith(["plugin", "other"], fields));
    expect((await repository.install()).warnings).toEqual([]);
    expect(importedIn(folder, "plugin")).toEqual([2]);
  });

  test.each([
    ["in the root's node_modules", "plugin", projectWith(["wrapper", "host"])],
    [
      "in the hoisted layout",
      "plugin",
      projectWith(["plugin", "tolerant", "other"], { rookery: { layout: "hoisted" } }),
    ],
    ["among the bundle's own links", "helped", projectWith(["helped"])],
  ])("is named in a warning by every install, where it is %s", async (_, name, files) => {
    const { repository, folder } = await workspaceWith(BUNDLES, files);
    expect((await repository.install()).warnings).toEqual([warningOf(name)]);
    expect(await repository.install()).toMatchObject({ upToDate: true, warnings: [warningOf(name)] });
    rmSync(join(folder, "node_modules"), { recursive: true });
    expect((await repository.install({ frozen: true })).warnings).toEqual([warningOf(name)]);
  });

  test("is named in a warning by a load, where it is above the home", async () => {
    const { url } = await registryWith(BUNDLES);
    const folder = temporaryFolder({ "node_modules/host/package.json": { name: "host", version: "2.0.0" } });
    const repository = await openIn(folder, [{ type: "server", url }], join(folder, "home"));
    const warnings: string[] = [];
    await repository.load(["plugin", "tolerant"], { onWarning: (message) => warnings.push(message) });
    expect(warnings).toEqual([warningOf("plugin")]);
  });

  test("is not linked to a tarball that is loaded beside it", async () => {
    const { repository, registry, folder, write } = await workspaceWith(BUNDLES);
    const ids = ["plugin@1.0.0", "tolerant@1.0.0", "host@2.0.0"];
    write(Object.fromEntries(ids.map((id) => [`${id}.tgz`, registry.tarballs[id]])));
    const loader = await repository.loadPaths(ids.map((id) => join(folder, `${id}.tgz`)));
    const entries = loader.bundles.slice(0, 2).map((bundle) => join(bundle.folder, "index.js"));
    expect(importedIn(folder, ...entries)).toEqual(["MODULE_NOT_FOUND", 2]);
  });
});
