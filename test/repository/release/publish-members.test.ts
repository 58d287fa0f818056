import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { RepositoryOptions } from "../../../repository/index.js";
import { type Files, writeFiles } from "../../support/bundles.js";
import { packument, startRegistry } from "../../support/registry.js";
import { readPackument, startTestServer } from "../../support/server.js";
import { saying } from "../project/support.js";
import { openWith, sentTo } from "../publishing/support.js";

const ids = ({ bundles }: { bundles: readonly { id: string }[] }) => bundles.map(({ id }) => id);

/** Each member is at 1.0.0 in a folder of its name, unless its fields say otherwise. */
function openMembers(members: Record<string, object>, options: RepositoryOptions, files: Files = {}, env = {}) {
  const manifests = Object.entries(members).map(([name, fields]) => [
    `p/${name}/package.json`,
    { name, version: "1.0.0", ...fields },
  ]);
  return openWith(
    { "package.json": { workspaces: ["p/*"] }, ...Object.fromEntries(manifests), ...files },
    options,
    env,
  );
}

async function onServer(members: Record<string, object>) {
  const server = await startTestServer();
  return { server, ...(await openMembers(members, { server: server.url }, {}, { ROOKERY_TOKEN: server.token })) };
}

test("sends in dependency order, skips the rest, and finds nothing to do the next time", async () => {
  const { repository, server, cwd } = await onServer({
    // The cycle is one of devDependencies, which must not put `a` first.
    a: { dependencies: { b: "workspace:^" }, devDependencies: { tool: "workspace:*" } },
    b: {
      peerDependencies: { c: "^1" },
      devDependencies: { a: "workspace:*" },
      scripts: { prepack: "echo >> ../../runs" },
    },
    c: {},
    draft: { version: undefined },
    tool: { private: true },
  });
  expect(await repository.publishMembers({ dryRun: true })).toMatchObject({ dryRun: true, bundles: { length: 3 } });
  const first = await repository.publishMembers();
  expect([ids(first), first.skipped, first.warnings]).toEqual([
    ["c@1.0.0", "b@1.0.0", "a@1.0.0"],
    [
      { member: "draft", reason: "incomplete" },
      { member: "tool", reason: "private" },
    ],
    [saying("draft, which has no version")],
  ]);
  expect((await readPackument(server.url, "a")).versions["1.0.0"]).toMatchObject({ dependencies: { b: "^1.0.0" } });

  writeFiles(cwd, { "p/c/new.js": "" });
  const second = await repository.publishMembers({ filter: "b...", ownScripts: true });
  expect([ids(second), second.skipped.slice(-3).map(({ reason }) => reason), second.warnings]).toEqual([
    [],
    ["differs", "published", "published"],
    [saying("skipped c@1.0.0, which is there already, with other content")],
  ]);
  expect(existsSync(join(cwd, "runs"))).toBe(false);
});

test("sends nothing if any member is unfit, or needs one that its users cannot get", async () => {
  const { repository, server } = await onServer({
    a: {},
    b: { dependencies: { a: "workspace:^" }, optionalDependencies: { tool: "1.0.0" } },
    c: {
      dependencies: { a: "workspace:^" },
      peerDependencies: { tool: "*" },
      peerDependenciesMeta: { tool: { optional: true } },
    },
    d: { main: "gone.js" },
    tool: { private: true },
  });
  await expect(repository.publishMembers({ filter: ["a", "b"] })).rejects.toThrow(
    "b@1.0.0 needs tool 1.0.0, which is private",
  );
  await expect(repository.publishMembers({ filter: "c" })).rejects.toThrow("needs a ^1.0.0, which is not published");
  await expect(repository.publishMembers({ filter: ["a", "d"] })).rejects.toThrow("not fit to publish");
  expect((await fetch(`${server.url}/a`)).status).toBe(404);
  await repository.publishMembers({ filter: "a" });
  expect(ids(await repository.publishMembers({ filter: "c" }))).toEqual(["c@1.0.0"]);
});

test("goes on where a failure in the middle left it", async () => {
  const { repository } = await onServer({
    a: { scripts: { postpublish: "exit 1" } },
    b: { dependencies: { a: "workspace:*" } },
  });
  const failure = await repository.publishMembers({ ownScripts: true }).catch((error: unknown) => error);
  expect(failure).toMatchObject({ hint: saying("a@1.0.0 is published all the same") });
  const again = await repository.publishMembers({ ownScripts: true });
  expect([ids(again), again.skipped]).toEqual([["b@1.0.0"], [{ member: "a", reason: "published" }]]);
});

test("asks the server that each member goes to, and takes no outage for absence", async () => {
  const listing = packument({ "1.0.0": { name: "a", version: "1.0.0" } });
  const [usual, own] = [await startRegistry({ "/a": listing }), await startRegistry({ "/a": {} })];
  const members = { a: { publishConfig: { registry: own.url } } };
  const env = { npm_config_registry: usual.url, npm_config_fetch_retries: "0" };
  const { repository } = await openMembers(members, {}, {}, env);
  own.routes["/a"] = (response) => response.writeHead(500).end();
  await expect(repository.publishMembers()).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE" });
  expect(sentTo(own)).toEqual([]);
  own.routes["/a"] = { name: "a" };
  expect(ids(await repository.publishMembers())).toEqual(["a@1.0.0"]);
  expect([sentTo(own).length, usual.requests]).toEqual([1, []]);

  const offline = await openMembers(members, { offline: true }, {}, env);
  await expect(offline.repository.publishMembers({ dryRun: true })).rejects.toMatchObject({ code: "OFFLINE" });
  for (let time = 0; time < 2; time++)
    expect(ids(await offline.repository.publishMembers({ local: true }))).toEqual(["a@1.0.0"]);
});

test("looks for the version that publishConfig.directory has", async () => {
  const { repository, cwd } = await onServer({ a: { publishConfig: { directory: "dist" } } });
  writeFiles(cwd, { "p/a/dist/package.json": { name: "a", version: "2.0.0" } });
  expect(ids(await repository.publishMembers())).toEqual(["a@2.0.0"]);
  expect((await repository.publishMembers()).skipped).toEqual([{ member: "a", reason: "published" }]);
});
