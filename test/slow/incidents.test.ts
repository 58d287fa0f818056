// The bad morning, as the operator and the real clients see it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { administer, block } from "../server/incidents/support.js";
import { temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { clientOf } from "../support/clients.js";
import { readPackument, startTestServer } from "../support/server.js";

async function startScene() {
  const server = await startTestServer({ recordDownloads: true });
  for (const version of ["1.0.0", "1.0.1", "1.1.0"]) await server.publish({ name: "pad", version });
  const run = (line: string, cwd = temporaryFolder()) =>
    rookery([...line.split(" "), "--server", server.url], {
      cwd,
      env: { ROOKERY_TOKEN: server.token, ROOKERY_HOME: temporaryFolder() },
    });
  return { server, run };
}

const project = (range: string) =>
  temporaryFolder({ "package.json": { name: "app", version: "1.0.0", dependencies: { pad: range } } });

test("npm shows a block's reason, also from a lock, and its edits keep the version until it is named", async () => {
  const { server } = await startScene();
  const locked = project("^1");
  const { run } = clientOf("npm", server.url, server.token);
  await run("install --package-lock-only", locked);
  await block(server, "pad@1.1.0");
  for (const [command, cwd] of [
    ["ci", locked],
    ["install", project("1.1.0")],
  ] as const)
    await expect(run(command, cwd)).rejects.toThrow('pad@1.1.0 is blocked on this server: "steals tokens"');

  await server.addUser("ann");
  for (const command of ["owner add ann pad", "deprecate pad@1.1.0 malware", "unpublish pad@1.0.1"]) await run(command);
  await administer(server, "DELETE blocks/pad@1.1.0");
  expect((await readPackument(server.url, "pad")).versions).toEqual({
    "1.0.0": expect.anything(),
    "1.1.0": expect.objectContaining({ deprecated: "malware" }),
  });
});

test("the commands stop a version, say who has it, and tell the projects", async () => {
  const { server, run } = await startScene();
  await server.publish({ name: "tool", version: "1.0.0", dependencies: { pad: "^1" } });
  const locked = project("^1");
  expect(await run("install", locked)).toMatchObject({ status: 0 });
  expect(await run("admin block add pad@1.1.0 --reason thief")).toMatchObject({
    status: 0,
    stdout: "Blocked pad@1.1.0\n",
  });
  const copy = temporaryFolder(
    Object.fromEntries(
      ["package.json", "rookery.lock"].map((file) => [file, readFileSync(join(locked, file), "utf8")]),
    ),
  );
  for (const cwd of [copy, project("1.1.0")]) {
    expect(await run("install", cwd)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('blocked on this server: "thief"'),
    });
  }
  expect((await run("admin affected pad@1.1.0")).stdout).toMatch(
    /but for the block \(2\):\n {2}pad@1\.1\.0 \(itself\)\n {2}tool@1\.0\.0 > pad@1\.1\.0\n[^]*recorded since[^]*\npad@1\.1\.0 +admin +[\da-f]{16} /,
  );
  await run("admin advisory add pad@1.1.0 --severity critical --title Thief");
  expect(await run("audit", locked)).toMatchObject({ status: 1, stdout: expect.stringContaining("Thief") });
});

test.each(["npm", "pnpm", "yarn4", "bun"] as const)(
  "the audit of %s reports the server's own advisory",
  async (name) => {
    const { server } = await startScene();
    const { run } = clientOf(name, server.url);
    const app = project("1.1.0");
    await run("install", app);
    await block(server, "pad@1.1.0");
    await administer(server, "POST advisories", { spec: "pad@1.1.0", severity: "critical", title: "Steals tokens" });
    await expect(run(name === "yarn4" ? "npm audit --no-deprecations" : "audit", app)).rejects.toThrow(
      /ended with 1:[^]*Steals tokens/,
    );
  },
);
