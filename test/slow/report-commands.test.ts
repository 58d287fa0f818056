import { expect, test } from "vitest";
import { commitAll, expectValidSbom } from "../repository/project/reports/support.js";
import { saying, workspaceWith } from "../repository/project/support.js";
import { temporaryFolder } from "../support/bundles.js";

const BUNDLES = {
  "api@1.0.0": { license: "MIT" },
  "tool@1.0.0": { license: "Custom\u001b[2J", dependencies: { api: "^1" } },
  "tester@1.0.0": { scripts: { install: "make" } },
};

async function installed() {
  const manifest = { name: "app", version: "1.0.0", dependencies: { tool: "^1" }, devDependencies: { tester: "1" } };
  const project = await workspaceWith(BUNDLES, { "package.json": manifest });
  commitAll(project.folder);
  await project.repository.install();
  const json = async (...args: string[]) => JSON.parse((await project.command([...args, "--json"])).stdout);
  return { ...project, json };
}

test("list", async () => {
  const { command, json } = await installed();
  expect(await command(["list", "--all", "--prod"])).toEqual({
    status: 0,
    stdout: "app@1.0.0\n└─ tool@1.0.0\n   └─ api@1.0.0\n",
    stderr: "",
  });
  expect(Object.keys((await json("list", "--dev")).nodes)).toEqual(["root@0.0.0", "tester@1.0.0"]);
  expect(await command(["list", "api", "--depth", "0"])).toEqual({ status: 1, stdout: "", stderr: saying('"api"') });
});

test("why answers from the lock, and asks the storages only when told to", async () => {
  const { command, json, registry } = await installed();
  registry.publish({ "api@2.0.0": {} });
  const requests = registry.requests.length;
  expect((await command(["why", "api"])).stdout.split("\n")).toEqual([
    "api@1.0.0",
    "  app@1.0.0 → tool@1.0.0 → api@1.0.0 (^1)",
    "  The cached listing has no newer release. --resolve asks the storages.",
    "",
  ]);
  expect(await json("why", "api")).toMatchObject({ name: "api", nodes: [{ id: "api@1.0.0", listing: "cached" }] });
  expect(registry.requests).toHaveLength(requests);
  expect((await command(["why", "api", "--resolve"])).stdout).toContain("The newest, 2.0.0, is outside that range.");
  expect((await json("why", "api", "--override", "api=2")).nodes).toMatchObject([{ id: "api@2.0.0" }]);
});

test("diff", async () => {
  const { command, json } = await installed();
  expect(await command(["diff"])).toEqual({
    status: 0,
    stdout: saying("New install scripts:\n  tester@1.0.0 (not allowed to run)\n      install: make\n"),
    stderr: saying("HEAD has no rookery.lock"),
  });
  expect((await json("diff", "HEAD")).changes).toHaveLength(3);
  expect(await command(["diff", "--", "-p"])).toEqual({ status: 1, stdout: "", stderr: saying("not a git ref") });
});

test("licenses", async () => {
  const { command, json } = await installed();
  expect(await command(["licenses", "list", "--prod"])).toEqual({
    status: 0,
    stdout: saying(/^Custom\\\S+ \(no SPDX expression\): 1\n {2}tool@1.0.0\nMIT: 1\n {2}api@1.0.0\n$/),
    stderr: "",
  });
  expect((await json("licenses", "--dev")).licenses).toMatchObject([{ license: "UNKNOWN", kind: "missing" }]);
  expect(await command(["licenses", "--offline"], ".", { ROOKERY_HOME: temporaryFolder() })).toMatchObject({
    status: 1,
    stderr: saying("the licence of api@1.0.0 is unknown"),
  });
});

test("sbom", async () => {
  const { command } = await installed();
  const { status, stdout } = await command(["sbom", "--omit", "dev"], ".", { SOURCE_DATE_EPOCH: "1700000000" });
  expect(status).toBe(0);
  await expectValidSbom(stdout);
  expect(JSON.parse(stdout)).toMatchObject({
    metadata: { timestamp: "2023-11-14T22:13:20.000Z" },
    components: [{ name: "api" }, { name: "tool" }],
  });
  expect(await command(["sbom"], ".", { SOURCE_DATE_EPOCH: "today" })).toMatchObject({ status: 1, stdout: "" });
});
