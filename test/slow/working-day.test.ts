// The real workspace goes through a team's whole day, on a machine where no other package manager works.
import { execFileSync } from "node:child_process";
import { appendFileSync, chmodSync, cpSync, readFileSync, rmSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { serveAdvisories } from "../support/advisories.js";
import { temporaryFolder, writeFiles } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { clientOf } from "../support/clients.js";
import { REAL_WORKSPACE, WORKING_DAY } from "../support/locked-tarballs.js";
import { serveLockedVersions } from "../support/real-workspace.js";
import { startTestServer } from "../support/server.js";

const CHECKSUM = "--filter @acme/checksum";

function otherManagersThatFail(): string {
  const names = ["npm", "npx", "pnpm", "yarn"];
  const folder = temporaryFolder(Object.fromEntries(names.map((name) => [name, "#!/bin/sh\nexit 99\n"])));
  for (const name of names) chmodSync(join(folder, name), 0o755);
  return folder;
}

test("a team adds, tests, updates, audits, patches, releases and deploys with rookery alone", async () => {
  const upstream = await serveLockedVersions(WORKING_DAY);
  serveAdvisories(upstream, { minimist: ["<1.2.6"] });
  const server = await startTestServer({ upstream: upstream.url });
  const [cwd, home] = [temporaryFolder(), temporaryFolder()];
  const env = {
    PATH: otherManagersThatFail() + delimiter + process.env.PATH,
    ROOKERY_HOME: home,
    ROOKERY_SERVER: server.url,
    ROOKERY_TOKEN: server.token,
  };
  async function type(line: string, expected = 0): Promise<string> {
    const { status, stdout, stderr } = await rookery(line.split(" "), { cwd, env });
    expect(status, `${line}\n${stdout}${stderr}`).toBe(expected);
    return stdout;
  }
  const jsonOf = async (line: string, expected = 0) => JSON.parse(await type(`${line} --json`, expected));
  const manifestOf = (member: string) => JSON.parse(readFileSync(join(cwd, member, "package.json"), "utf8"));
  const node = (folder: string, ...args: string[]) =>
    execFileSync(process.execPath, args, { cwd: folder, encoding: "utf8", env: {} }).trim();

  cpSync(REAL_WORKSPACE, cwd, { recursive: true });
  for (const member of ["packages/checksum", "packages/ui"]) {
    writeFiles(join(cwd, member), { "package.json": { ...manifestOf(member), private: false, files: ["lib"] } });
  }
  await type("i");

  // Add and test.
  await type(`add ${CHECKSUM} camelcase@^5 mkdirp@0.5.5`);
  await type("exec tsc --build packages/checksum packages/ui");
  const tested = await type("-r test");
  expect(tested).toMatch(/@acme\/ui.*Tests.*1 passed/);

  // See what is behind, and update it.
  expect(await type(`outdated ${CHECKSUM}`, 1)).toMatch(/camelcase +5\.3\.1 +5\.3\.1 +6\.3\.0 +6\.3\.0/);
  await type(`update ${CHECKSUM} --latest camelcase`);
  expect(manifestOf("packages/checksum").dependencies.camelcase).toMatch(/^\^6/);
  await type(`outdated ${CHECKSUM}`);

  // A bundle deep in the graph has a flaw, and the fix moves nothing else.
  await type("update minimist@1.2.5");
  expect(await type("audit", 1)).toMatch(/@acme\/checksum.*mkdirp.*minimist/);
  expect((await jsonOf("audit --fix")).changes).toMatchObject([{ name: "minimist", from: "1.2.5", to: "1.2.8" }]);
  await type("audit");

  // Patch.
  const draft = join(temporaryFolder(), "draft");
  await type(`patch mkdirp --edit-dir ${draft}`);
  appendFileSync(join(draft, "index.js"), '\nmodule.exports.mark = "patched";\n');
  await type(`patch commit ${draft}`);
  expect(node(join(cwd, "packages/checksum"), "-p", 'require("mkdirp").mark')).toBe("patched");

  // Release. The lock keeps up, and a second try has nothing to send.
  await type("version minor --filter @acme/* --no-git-tag-version");
  await type("ci");
  expect((await jsonOf("publish -r")).bundles).toMatchObject([
    { id: "@acme/checksum@1.1.0" },
    { id: "@acme/ui@1.1.0" },
  ]);
  expect((await jsonOf("publish -r")).bundles).toEqual([]);
  await type("dist-tag add -r stable");

  // Deploy, to where neither the workspace nor the store is.
  await type("run build --filter spa");
  const [staged, machine] = [temporaryFolder(), temporaryFolder()];
  await type(`deploy --filter spa ${join(staged, "spa")}`);
  await type(`deploy ${CHECKSUM} ${join(staged, "checksum")}`);
  execFileSync("cp", ["-R", `${staged}/.`, machine]);
  for (const folder of [staged, cwd, home]) rmSync(folder, { recursive: true });
  expect(node(join(machine, "spa"), "dist/server/render.js")).toBe("<h1>Good morning, Vite</h1>");
  const use = 'require(".").checksum("123456789") + " " + require("mkdirp").mark';
  expect(node(join(machine, "checksum"), "-p", use)).toBe("cbf43926 patched");

  // npm installs what was released.
  const user = temporaryFolder({ "package.json": {} });
  await clientOf("npm", server.url).run("install @acme/checksum@stable @acme/ui --no-audit", user);
  expect(node(user, "-p", 'require("@acme/checksum").checksum("123456789")')).toBe("cbf43926");
  expect(node(user, "-e", 'import("@acme/ui").then((ui) => console.log(typeof ui.Greeting))')).toBe("function");
});
