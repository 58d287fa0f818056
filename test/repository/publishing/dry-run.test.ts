import { join } from "node:path";
import { expect, test } from "vitest";
import { addRule, administer } from "../../server/rules/contract.js";
import { bundleTarball, type Files, filesBelow } from "../../support/bundles.js";
import { startRegistry } from "../../support/registry.js";
import { ADMIN_TOKEN, startTestServer } from "../../support/server.js";
import { statusOf } from "../../support/shared-catalog.js";
import { A, openWith } from "./support.js";

async function open(server: string, files: Files, token = ADMIN_TOKEN) {
  return (await openWith(files, {}, { ROOKERY_SERVER: server, ROOKERY_TOKEN: token })).repository;
}

test("a dry run meets the server's rights, versions and rules, and leaves no trace", async () => {
  const server = await startTestServer();
  await server.publish({ name: "taken", version: "1.0.0" });
  await addRule(server, "*", "licenses", { allow: ["MIT"], mode: "warn" });
  await addRule(server, "*", "no-install-scripts");
  const files = {
    "fine.tgz": bundleTarball(A),
    "taken.tgz": bundleTarball({ ...A, name: "taken", license: "MIT" }),
    "scripts.tgz": bundleTarball({ ...A, license: "MIT", scripts: { install: "x", postinstall: "y" } }),
  };
  const token = await server.addUser("ann");
  const trace = async () => [
    await administer(server, "GET", "audit"),
    filesBelow(join(server.data, "blobs")).filter((path) => path.endsWith(".tgz")),
  ];
  const before = await trace();
  const [admin, ann] = [await open(server.url, files), await open(server.url, files, token)];
  const warnings = ["licenses (for *): package.json names no licence (allowed: MIT)"];

  expect(await admin.publish("fine.tgz", { dryRun: true })).toMatchObject([{ warnings, unasked: undefined }]);
  await expect(admin.publish("taken.tgz", { dryRun: true })).rejects.toThrow("already published");
  await expect(ann.publish("taken.tgz", { dryRun: true })).rejects.toMatchObject({ code: "ACCESS_DENIED" });
  await expect(admin.publish("scripts.tgz", { dryRun: true })).rejects.toMatchObject({
    code: "PUBLISH_REFUSED",
    message: expect.stringMatching(/rules:\n {2}no-install-scripts .* install\n {2}no-install-scripts .* postinstall$/),
  });
  expect([await trace(), await statusOf(server.url, "GET /a")]).toEqual([before, 404]);
  expect(await admin.publish("fine.tgz")).toMatchObject([{ warnings }]);
});

test("bundles that need each other pass together, in a dry run too, and not alone", async () => {
  const server = await startTestServer();
  await addRule(server, "*", "resolvable");
  const link = (name: string, other: string) => bundleTarball({ ...A, name, dependencies: { [other]: "^1" } });
  const files = { "z.tgz": link("z", "x"), "y.tgz": link("y", "z"), "x.tgz": link("x", "y") };
  const repository = await open(server.url, files);
  await expect(repository.publish("z.tgz")).rejects.toThrow("There is no bundle named x");
  expect(await repository.publish(Object.keys(files), { dryRun: true })).toHaveLength(3);
  const awaited = { warnings: [expect.stringContaining("x@1.0.0")] };
  expect(await repository.publish(Object.keys(files))).toMatchObject([awaited, awaited, { warnings: [] }]);
});

test("a copy obeys the rules, and brings a cycle", async () => {
  const [source, target] = [await startTestServer(), await startTestServer()];
  for (const [name, other] of ["xy", "yx"]) await source.publish({ ...A, name, dependencies: { [other]: "1" } });
  await source.publish({ ...A, scripts: { install: "x" } });
  for (const rule of ["resolvable", "no-install-scripts"]) await addRule(target, "*", rule);
  const { copied, failures } = await (
    await open(target.url, {})
  ).copy(["a", "x", "y"], { from: source.url, to: target.url });
  expect([copied.toSorted(), failures.length]).toEqual([["x@1.0.0", "y@1.0.0"], 1]);
  expect(JSON.stringify(failures)).toContain("no-install-scripts (for *)");
});

test("a server that cannot be asked gets no publish, and the dry run says why", async () => {
  const other = await startRegistry({ "/-/ping": {} });
  const older = await startRegistry({ "/-/ping": (response) => response.writeHead(200, { "rookery-api": "1" }).end() });
  const unasked = async (server: string, token?: string) =>
    (await (await open(server, { "package.json": A }, token)).publish(".", { dryRun: true }))[0]?.unasked;

  expect(await unasked(other.url)).toContain("is no Rookery server");
  expect(await unasked(older.url)).toContain("is an older Rookery");
  expect([other, older].map(({ requests }) => requests.map(({ path }) => path.split("?")[0]))).toEqual([
    ["/-/ping"],
    ["/-/ping", "/-/rookery/v1/dry-runs/a/1.0.0"],
  ]);
});

test("a dry run needs no server, no token and no network", async () => {
  const { url, requests } = await startRegistry();
  const unasked = async (...settings: [options?: object, env?: Record<string, string>]) =>
    (await (await openWith({ "package.json": A }, ...settings)).repository.publish(".", { dryRun: true }))[0]?.unasked;
  expect(await unasked()).toBe("no server is named");
  expect(await unasked({ server: url })).toContain("there is no token");
  expect(await unasked({ server: url, offline: true })).toBe("Rookery is offline");
  expect(requests).toEqual([]);
});
