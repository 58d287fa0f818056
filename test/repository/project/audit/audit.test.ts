import { rmSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { openRepository } from "../../../../repository/index.js";
import { BULK_ROUTE, serveAdvisories } from "../../../support/advisories.js";
import { temporaryFolder } from "../../../support/bundles.js";
import type { Route } from "../../../support/registry.js";
import { openIn } from "../../../support/repository.js";
import { startTestServer } from "../../../support/server.js";
import { registryWith, saying } from "../support.js";
import { auditedProject, idsOf, needs } from "./support.js";

const SMALL = { locked: { "v@1.0.0": {} }, advisories: { v: ["<2"] }, manifest: needs({ v: "^1" }) };

test("a finding has its paths, under an alias, for a prerelease and for another platform too", async () => {
  const { repository, questions } = await auditedProject({
    locked: {
      "a@1.0.0": { ...needs({ v: "^1" }), optionalDependencies: { native: "1" } },
      "v@1.0.0": {},
      "v@2.0.0-rc.1": {},
      "v@3.0.0": {},
      "native@1.0.0": { os: ["aix"] },
    },
    advisories: { v: [{ range: "<2.0.1", severity: "low" }], native: [{ range: "*", severity: "critical" }] },
    manifest: needs({ a: "1", old: "npm:v@1", next: "npm:v@2.0.0-rc.1", v: "3" }),
  });
  const report = await repository.audit();
  expect(questions).toEqual([{ a: ["1.0.0"], native: ["1.0.0"], v: ["1.0.0", "2.0.0-rc.1", "3.0.0"] }]);
  expect(report).toMatchObject({ passed: false, level: "low", audited: 5, unaudited: [], warnings: [] });
  expect(report.findings.map(({ advisory, paths }) => [advisory.severity, ...paths.map(String)])).toEqual([
    ["critical", "app,a@1.0.0,native@1.0.0"],
    ["low", "app,v@1.0.0", "app,a@1.0.0,v@1.0.0"],
    ["low", "app,v@2.0.0-rc.1"],
  ]);
  expect(await repository.audit({ omit: ["optional"], level: "moderate" })).toMatchObject({ passed: true, audited: 4 });
  expect(await repository.audit({ level: "critical" })).toMatchObject({ passed: false });
  expect(await repository.audit({ level: "none" })).toMatchObject({ passed: true });
});

test("a filter and omit narrow what is asked", async () => {
  const { repository } = await auditedProject({
    locked: { "x@1.0.0": {}, "y@1.0.0": {}, "z@1.0.0": {} },
    advisories: { x: ["*"], y: ["*"], z: ["*"] },
    manifest: { workspaces: ["web", "lib"], devDependencies: { x: "1" } },
    files: {
      "web/package.json": { name: "web", ...needs({ lib: "workspace:*" }) },
      "lib/package.json": { name: "lib", ...needs({ y: "1" }), devDependencies: { z: "1" } },
    },
  });
  expect(idsOf((await repository.audit()).findings)).toEqual(["x@1.0.0", "y@1.0.0", "z@1.0.0"]);
  expect(idsOf((await repository.audit({ recursive: true })).findings)).toEqual(["y@1.0.0", "z@1.0.0"]);
  expect(idsOf((await repository.audit({ omit: ["dev"] })).findings)).toEqual(["y@1.0.0"]);
  expect((await repository.audit({ filter: "web" })).findings).toMatchObject([{ paths: [["web", "lib", "y@1.0.0"]] }]);
});

test("each registry hears only of its own bundles, and what none can judge is named", async () => {
  const [open, scoped, first] = await Promise.all([
    registryWith({ "a@1.0.0": {} }),
    registryWith({ "@acme/b@1.0.0": {} }),
    registryWith({ "secret@1.0.0": {} }),
  ]);
  const questions = [open, scoped, first].map((registry) => serveAdvisories(registry, { "@acme/b": ["*"] }));
  const cwd = temporaryFolder({
    "package.json": needs({ a: "1", "@acme/b": "1", secret: "1", own: "1", path: "file:path" }),
    "own/package.json": { name: "own", version: "1.0.0" },
    "path/package.json": { name: "path", version: "1.0.0" },
  });
  const repository = await openIn(cwd, [
    { type: "params", bundles: ["own"] },
    { type: "server", name: "first", url: first.url },
    { type: "server", url: open.url, scopes: { "@acme": scoped.url } },
  ]);
  await repository.install({ lockfileOnly: true });
  const report = await repository.audit();
  expect(questions).toEqual([[{ a: ["1.0.0"] }], [{ "@acme/b": ["1.0.0"] }], [{ secret: ["1.0.0"] }]]);
  expect(idsOf(report.findings)).toEqual(["@acme/b@1.0.0"]);
  expect(report.unaudited).toEqual([
    { name: "own", version: "1.0.0", reason: "the storage params is no server" },
    { name: "path", version: "1.0.0", reason: "it is a path" },
  ]);

  const without = await openIn(cwd, [{ type: "server", url: open.url }]);
  await expect(without.audit()).rejects.toMatchObject({ code: "INVALID_CONFIGURATION" });
  expect(questions[0]?.flatMap(Object.keys)).not.toContain("secret");
});

test("whatever is no list of advisories is an error, and a fix then changes nothing", async () => {
  const { repository, registry, read, folder, home, storages } = await auditedProject(SMALL);
  const lock = read("rookery.lock");
  const status =
    (code: number): Route =>
    (response) =>
      response.writeHead(code).end("{}");
  const body =
    (text: string): Route =>
    (response) =>
      response.end(text);
  const replies = [
    ...[204, 302, 404, 429, 500, 501].map(status),
    ...["", "<html>", "null", "[]", '{"error":"busy"}', '{"v":{}}', '{"v":[{}]}', '{"v":[1]}'].map(body),
  ];
  for (const reply of replies) {
    registry.routes[BULK_ROUTE] = reply;
    await expect(repository.audit()).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  }
  await expect(repository.fixAudit()).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  registry.routes[BULK_ROUTE] = status(401);
  await expect(repository.audit()).rejects.toMatchObject({ code: "ACCESS_DENIED" });
  const offline = await openRepository({ cwd: folder, home, storages, offline: true });
  await expect(offline.audit()).rejects.toMatchObject({ code: "OFFLINE" });
  await offline.close();
  registry.stop();
  await expect(repository.audit()).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  expect(read("rookery.lock")).toBe(lock);
});

test("an advisory with no severity, or no readable range, still fails", async () => {
  const { repository, registry } = await auditedProject(SMALL);
  const reply = { v: [{ id: 1 }, { id: 2, vulnerable_versions: "not/a range" }, { id: 3, vulnerable_versions: ">1" }] };
  registry.routes[BULK_ROUTE] = (response) =>
    response.setHeader("content-encoding", "gzip").end(gzipSync(JSON.stringify(reply)));
  const { findings } = await repository.audit();
  expect(findings.map(({ advisory }) => `${advisory.id} ${advisory.severity}`)).toEqual(["1 high", "2 high"]);
});

test("our server is never taken for clean where it has asked nobody", async () => {
  const upstream = await registryWith({ "v@1.0.0": {} });
  serveAdvisories(upstream, { v: ["*"] });
  const [alone, caching] = await Promise.all([startTestServer(), startTestServer({ upstream: upstream.url })]);
  const lockedOver = async (url: string) => {
    const repository = await openIn(temporaryFolder({ "package.json": needs({ v: "1" }) }), [{ type: "server", url }]);
    await repository.install({ lockfileOnly: true });
    return repository;
  };
  await alone.publish({ name: "v", version: "1.0.0" });
  const unaudited = [{ name: "v", reason: saying("has no advisories") }];
  expect(await (await lockedOver(alone.url)).audit()).toMatchObject({ audited: 0, unaudited });

  const repository = await lockedOver(caching.url);
  expect(idsOf((await repository.audit()).findings)).toEqual(["v@1.0.0"]);
  upstream.stop();
  await expect(repository.audit()).rejects.toThrow("Nothing was audited");
});

test("the level and the ignored advisories come from the other managers' settings", async () => {
  const { repository, write } = await auditedProject({ ...SMALL, advisories: { v: ["1", "1.0", "1.0.0"] } });
  write({ ".npmrc": "\uFEFFaudit-level = critical\r\n" });
  expect(await repository.audit()).toMatchObject({ passed: true, level: "critical" });
  expect(await repository.audit({ level: "high" })).toMatchObject({ passed: false });

  const auditConfig = { ignoreGhsas: ["ghsa-TEST-0000-0001"], ignoreCves: ["CVE-2020-1"] };
  write({
    "package.json": { name: "app", ...SMALL.manifest, pnpm: { auditConfig } },
    "pnpm-workspace.yaml": "audit:\n  level: info\n  ignore: [GHSA-test-0000-0002]\n",
  });
  expect(await repository.audit()).toMatchObject({
    level: "info",
    findings: [{ advisory: { id: "3" } }],
    ignored: { length: 2 },
    warnings: expect.arrayContaining([saying("pnpm.auditConfig.ignoreCves has no effect")]),
  });
  write({ ".yarnrc.yml": "npmAuditIgnoreAdvisories: [3]\n" });
  expect(await repository.audit()).toMatchObject({ passed: true, ignored: { length: 3 } });
  write({ "pnpm-workspace.yaml": "auditLevel: severe\n" });
  await expect(repository.audit()).rejects.toThrow("pnpm-workspace.yaml: auditLevel must be one of");
});

test("a lock that is behind hides no new dependency, and no lock is an error", async () => {
  const { repository, write, folder } = await auditedProject({ ...SMALL, manifest: {} });
  write({ "package.json": SMALL.manifest });
  expect(await repository.audit()).toMatchObject({ passed: false, warnings: [saying("is out of date")] });
  rmSync(join(folder, "rookery.lock"));
  await expect(repository.audit()).rejects.toMatchObject({ code: "LOCK_OUTDATED" });
});
