// Vite, Next.js, vitest, jest, TypeScript, eslint and a native addon, at work in a workspace that Rookery installed.
import { execFile } from "node:child_process";
import { cpSync, lstatSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative } from "node:path";
import { promisify } from "node:util";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { isolated } from "../../bench/harness/peers.js";
import type { Sbom } from "../../repository/index.js";
import { expectValidSbom } from "../repository/project/reports/support.js";
import { temporaryFolder, writeFiles } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { lockedVersions, REAL_WORKSPACE } from "../support/locked-tarballs.js";
import { serveLockedVersions } from "../support/real-workspace.js";
import { startRegistry } from "../support/registry.js";

/** Only the types of another member tell that this is no promise. */
const FAULT = {
  "apps/site/app/fault.ts": `import { checksum } from "@acme/checksum";\n\nexport const sum = await checksum("");\n`,
};

/** npm's lock is the witness of each version's hash and licence. */
async function expectSbomOfAllVersions(cwd: string, server: string, env: NodeJS.ProcessEnv): Promise<void> {
  const { stdout } = await rookery(["sbom", "--server", server], { cwd, env });
  await expectValidSbom(stdout);
  const components = new Map((JSON.parse(stdout) as Sbom).components.map((each) => [each["bom-ref"], each]));
  for (const { name, version, integrity, license } of lockedVersions(REAL_WORKSPACE)) {
    const component = components.get(`${name}@${version}`);
    const content = Buffer.from(integrity.replace("sha512-", ""), "base64").toString("hex");
    expect(component, name).toMatchObject({ hashes: [{ content }] });
    if (license) expect(JSON.stringify(component?.licenses)).toContain(`"${license.replace(/^\(|\)$/g, "")}"`);
  }
}

test.each([
  { layout: "linked", start: "no lock" },
  { layout: "hoisted", start: "npm's lock" },
  { layout: "shared", start: "npm's lock" },
])("a real workspace builds, lints and tests in the $layout layout, from $start", async ({ layout, start }) => {
  const registry = await serveLockedVersions();
  const cwd = temporaryFolder();
  const read = (path: string) => readFileSync(join(cwd, path), "utf8");
  cpSync(REAL_WORKSPACE, cwd, { recursive: true });
  if (start === "no lock") rmSync(join(cwd, "package-lock.json"));
  writeFiles(cwd, { "package.json": { ...JSON.parse(read("package.json")), rookery: { layout } } });

  // Frozen, it fails unless the import covers the whole workspace.
  const install = ["install", "--json", "--server", registry.url, ...(start === "no lock" ? [] : ["--frozen"])];
  const home = { ROOKERY_HOME: temporaryFolder() };
  const installed = await rookery(install, { cwd, env: home });
  expect(installed.status, installed.stdout + installed.stderr).toBe(0);
  expect(lstatSync(join(cwd, "node_modules/typescript")).isSymbolicLink()).toBe(layout !== "hoisted");

  if (start === "no lock") await expectSbomOfAllVersions(cwd, registry.url, home);

  const folderOf = (name: string, from: string) =>
    dirname(createRequire(join(from, "any.js")).resolve(`${name}/package.json`));
  const [ui, spa, site] = [join(cwd, "packages/ui"), join(cwd, "apps/spa"), join(cwd, "apps/site")];
  const users = [ui, spa, site, folderOf("react-dom", ui), folderOf("react-dom", spa), folderOf("next", site)];
  expect(new Set(users.map((user) => folderOf("react", user))).size).toBe(1);

  // A tool that tries to fetch something finds only this.
  const outside = await startRegistry();
  const env = {
    ...isolated(temporaryFolder(), outside.url),
    http_proxy: outside.url,
    https_proxy: outside.url,
    NEXT_TELEMETRY_DISABLED: "1",
  };
  const run = (file: string, args: string[], folder = cwd) =>
    promisify(execFile)(file, args, { cwd: folder, env }).then(
      (output) => ({ ...output, code: 0 }),
      (failure: { code: number; stdout: string; stderr: string }) => failure,
    );
  async function script(folder: string, name: string, args: string[] = [], status = 0): Promise<string> {
    const { code, stdout, stderr } = await run("npm", ["run", "--silent", name, "--", ...args], folder);
    expect(code, stdout + stderr).toBe(status);
    return stdout;
  }

  // The root names only the app, whose reference leads to the library.
  await script(cwd, "compile");
  expect(read("packages/ui/lib/index.d.ts")).toContain("function Greeting");

  await script(spa, "build");
  expect(globSync("apps/spa/dist/client/assets/*.js", { cwd }).map(read).join()).toContain("Good morning, ");
  expect(await run(process.execPath, ["dist/server/render.js"], spa)).toMatchObject({
    stdout: "<h1>Good morning, Vite</h1>\n",
  });

  if (layout === "shared") {
    // As the manual says, Turbopack follows no link into the home.
    expect((await run("npm", ["run", "build"], site)).stderr).toContain("outside of the workspace root");
  } else {
    await script(site, "build");
    expect(read("apps/site/.next/server/app/index.html")).toContain("<h1>Good morning, Next</h1>");
    // The addon worked out the check value of CRC-32.
    expect(read("apps/site/.next/server/pages/sum.html")).toContain("<h1>Good morning, cbf43926</h1>");
  }

  const onePassed = { success: true, numTotalTests: 1, numPassedTests: 1 };
  expect(JSON.parse(await script(ui, "test", ["--reporter=json"]))).toMatchObject(onePassed);
  expect(JSON.parse(await script(join(cwd, "packages/checksum"), "test", ["--json"]))).toMatchObject(onePassed);

  writeFiles(cwd, FAULT);
  const linted: { filePath: string; messages: { ruleId: string }[] }[] = JSON.parse(
    await script(cwd, "lint", ["--format=json"], 1),
  );
  const sources = globSync("{apps,packages}/*/{src,app,pages}/*.{ts,tsx}", { cwd });
  const broken = linted.map(({ filePath, messages }) => [
    relative(cwd, filePath),
    messages.map(({ ruleId }) => ruleId),
  ]);
  expect(Object.fromEntries(broken)).toMatchObject({
    ...Object.fromEntries(sources.map((path) => [path, []])),
    "apps/site/app/fault.ts": ["@typescript-eslint/await-thenable"],
  });
  expect(linted.flatMap(({ messages }) => messages)).toHaveLength(1);

  expect(outside.connections()).toBe(0);
  // The tools' caches in node_modules are no reason to install again.
  const again = await rookery(install, { cwd, env: home });
  expect(JSON.parse(again.stdout)).toMatchObject({ upToDate: true });
});
