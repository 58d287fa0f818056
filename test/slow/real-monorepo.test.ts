// Nine members that build with tsc, vite and vitest, from their turbo.json and with no build script.
import { cpSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { pathToFileURL } from "node:url";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import type { BuildReport } from "../../repository/index.js";
import { integrityOf, temporaryFolder, writeFiles } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { copyRealMonorepo } from "../support/real-monorepo.js";
import { serveLockedVersions } from "../support/real-workspace.js";
import { startTestServer } from "../support/server.js";

const BUILDS = ["@acme/cart", "@acme/catalog", "@acme/money", "@acme/search", "@acme/ui", "admin", "report", "shop"];
const ALL = [...BUILDS.map((name) => `${name}#build`), "@acme/cart#test", "@acme/money#test"].sort();

/** A checkout on a machine of its own, which installs from `registry` and shares results through `server`. */
function machineOf(cwd: string, registry: string, server: string, token: string) {
  const home = { ROOKERY_HOME: temporaryFolder() };
  const read = (path: string) => readFileSync(join(cwd, path), "utf8");
  return {
    read,
    edit: (path: string, from: string, to: string) => writeFiles(cwd, { [path]: read(path).replace(from, to) }),
    async install(...flags: string[]) {
      const { status, stderr } = await rookery(["install", "--server", registry, ...flags], { cwd, env: home });
      expect(status, stderr).toBe(0);
    },
    async build(flags: string[] = [], expectedStatus = 0) {
      const env = { ...home, ROOKERY_TOKEN: token, API_URL: "/orders", CI: "true" };
      const args = ["build", "build", "test", "--json", "--server", server, ...flags];
      const { status, stdout, stderr } = await rookery(args, { cwd, env });
      expect(status, stdout + stderr).toBe(expectedStatus);
      expect(stderr).not.toContain("warning:");
      const report = JSON.parse(stdout) as BuildReport;
      const labelsOf = (tasks: BuildReport["tasks"]) => tasks.map(({ label }) => label).sort();
      return {
        ...report,
        log: stderr,
        ran: labelsOf(report.tasks.filter(({ outcome }) => outcome === "ran")),
        restored: labelsOf(report.tasks.filter(({ restored }) => restored)),
        fromServer: labelsOf(report.tasks.filter(({ restored }) => restored === "server")),
      };
    },
    outputs() {
      const describe = (path: string) => [statSync(path).mode, integrityOf(readFileSync(path))];
      const paths = globSync("{apps,packages}/*/dist/**", { cwd, dot: true });
      return Object.fromEntries(paths.map((path) => [path, describe(join(cwd, path))]));
    },
  };
}

test("a real monorepo builds once, reruns what a change needs, and is restored in a fresh clone", async () => {
  const [registry, server] = await Promise.all([serveLockedVersions(), startTestServer()]);
  const cwd = copyRealMonorepo();
  const ci = machineOf(cwd, registry.url, server.url, server.token);
  await ci.install();

  expect((await ci.build()).ran).toEqual(ALL);
  const report = await import(pathToFileURL(join(cwd, "apps/report/dist/index.js")).href);
  expect(report.stockValue).toBe("$12.50");
  const bundleOf = (app: string) => globSync(`apps/${app}/dist/assets/*.js`, { cwd }).map(ci.read);
  expect(bundleOf("shop")).toEqual([expect.stringContaining("/orders")]);
  expect(await ci.build()).toMatchObject({ ran: [], restored: [] });

  ci.edit("packages/cart/test/cart.spec.ts", "adds up", "sums");
  expect((await ci.build()).ran).toEqual(["@acme/cart#test"]);

  // This member has no script: the apps bundle its sources.
  ci.edit("packages/theme/src/index.ts", "rebeccapurple", "papayawhip");
  expect((await ci.build()).ran).toEqual(["admin#build", "shop#build"]);
  expect(bundleOf("admin")).toEqual([expect.stringContaining("papayawhip")]);

  ci.edit("packages/search/package.json", '"escape-string-regexp": "^2"', '"escape-string-regexp": "^4"');
  await ci.install();
  expect((await ci.build()).ran).toEqual(["@acme/catalog#build", "@acme/search#build", "admin#build", "report#build"]);
  // Only the new version escapes a dash so, and it came to the app through two members.
  expect(bundleOf("admin")).toEqual([expect.stringContaining("x2d")]);

  const clone = temporaryFolder();
  const filter = (path: string) => !["node_modules", "dist", ".rookery"].includes(basename(path));
  cpSync(cwd, clone, { recursive: true, filter });
  const reader = await server.addUser("dana", { readOnly: true });
  const laptop = machineOf(clone, registry.url, server.url, reader);
  await laptop.install("--frozen");
  expect(laptop.outputs()).toEqual({});
  const restored = await laptop.build();
  expect(restored).toMatchObject({ ran: [], fromServer: ALL, log: expect.stringContaining("1 passed") });
  expect(Object.keys(ci.outputs())).toHaveLength(23);
  expect(laptop.outputs()).toEqual(ci.outputs());

  // With the real tools and a right turbo.json there is no false alarm. And what runs again gives the same bytes.
  expect(await laptop.build(["--check-inputs"])).toMatchObject({
    ran: ALL,
    inputCheck: { commands: ALL.length, undeclared: [], undeclaredOutputs: [], unwatched: [] },
  });
  expect(laptop.outputs()).toEqual(ci.outputs());

  laptop.edit("turbo.json", '"tsconfig.base.json"', "");
  writeFiles(clone, { "apps/shop/turbo.json": { extends: ["//"], tasks: {} }, "apps/shop/.env": "VITE_TITLE=Tea\n" });
  const { inputCheck } = await laptop.build(["--check-inputs", "--filter", "shop"], 1);
  expect(inputCheck?.undeclared.map(({ task, name }) => `${task} ${name}`)).toEqual([
    "@acme/cart#build tsconfig.base.json",
    "@acme/money#build tsconfig.base.json",
    "@acme/ui#build tsconfig.base.json",
    "shop#build apps/shop/.env",
    "shop#build API_URL",
  ]);
});
