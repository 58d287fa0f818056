import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, onTestFinished, test, vi } from "vitest";
import { bundleTarball, filesBelow, integrityOf, tarOf, temporaryFolder } from "../../support/bundles.js";
import { openIn } from "../../support/repository.js";
import { download, publishRequest, put, readPackument, startTestServer } from "../../support/server.js";
import { ask, copy, failuresOf, startForeignRegistry } from "./support.js";

const startTwo = (target = {}) =>
  Promise.all([startTestServer({ adminToken: "token-of-the-source" }), startTestServer(target)]);
const newFolder = () => join(temporaryFolder(), "carried");
const tagsAt = async ({ url }: { url: string }, name: string) => (await readPackument(url, name))["dist-tags"];

test("a scope crosses two folders with its bytes, times, tags, deprecations and access, and no secret", async () => {
  const [staging, production] = await startTwo();
  const tarball = await staging.publish({ name: "@acme/app", version: "1.0.0", dependencies: { "@acme/lib": "^1" } });
  await staging.publish({ name: "@acme/app", version: "2.0.0-rc.1" }, {}, "next");
  await staging.publish({ name: "@acme/lib", version: "1.0.0", publishConfig: { access: "public" } });
  await staging.publish({ name: "other", version: "1.0.0" });
  await ask(staging, "POST /-/package/@acme%2flib/access", { access: "restricted" });
  await ask(staging, "PUT /@acme%2fapp", { versions: { "1.0.0": { deprecated: "Take 2" } } });
  const [first, second] = [newFolder(), newFolder()];
  const copied = ["@acme/lib@1.0.0", "@acme/app@1.0.0", "@acme/app@2.0.0-rc.1"];

  expect((await copy(["@acme"], staging, first, { dryRun: true })).copied).toEqual(copied);
  expect(existsSync(first)).toBe(false);
  await copy(["@acme/*"], staging, first);
  await copy([], first, second);
  const report = await copy([], second, production);
  expect(report).toMatchObject({ copied, changes: [], failures: [], warnings: [] });

  const [before, after] = await Promise.all([staging, production].map(({ url }) => readPackument(url, "@acme/app")));
  expect(after!["dist-tags"]).toEqual({ latest: "1.0.0", next: "2.0.0-rc.1" });
  expect(after!.time).toMatchObject({ "1.0.0": (before!.time as Record<string, string>)["1.0.0"] });
  expect(after!.versions["1.0.0"]!.deprecated).toBe("Take 2");
  expect(await download(after!.versions["1.0.0"]!.dist.tarball)).toEqual(tarball);
  expect((await ask(production, "GET /-/package/@acme%2flib/visibility")).json).toEqual({ public: false });
  // It was restricted from its first moment, and not by a later change.
  expect(JSON.stringify(await ask(production, "GET /-/rookery/v1/admin/audit"))).not.toContain("access.set");
  for (const file of filesBelow(second))
    expect(readFileSync(join(second, file), "utf8")).not.toMatch(/token-of|127\.0/);

  for (const target of [first, production])
    expect(await copy(["@acme"], staging, target)).toMatchObject({ copied: [], present: 3, changes: [], warnings: [] });

  await ask(staging, "POST /-/package/@acme%2fapp/access", { access: "restricted" });
  await ask(staging, "PUT /-/package/@acme%2fapp/dist-tags/old", "1.0.0");
  await ask(staging, "PUT /@acme%2fapp", { versions: { "2.0.0-rc.1": { deprecated: "Broken" } } });
  await ask(staging, "POST /-/package/@acme%2flib/access", { access: "public" });
  const changes = ["deprecated @acme/app@2.0.0-rc.1", "restricted @acme/app", "tagged @acme/app@1.0.0 as old"];
  expect(await copy(["@acme"], staging, first)).toMatchObject({ copied: [], changes });
  expect((await copy([], first, production)).changes).toEqual(changes);
  expect((await copy(["@acme"], staging, production)).warnings).toEqual([expect.stringMatching(/lib is restricted/)]);
  for (const name of ["app", "lib"])
    expect((await ask({ url: production.url }, `GET /@acme/${name}`)).status).toBe(404);
});

test("a bundle brings its family, and is held back if a member fails, while the rest goes on", async () => {
  const [staging, production] = await startTwo();
  const dependencies = {
    "acme.lint-x64": { range: "[this]", when: { os: ["darwin"] } },
    "acme.lint-docs": { range: "[this]", optional: true },
    "acme.lint-rules": "^1",
  };
  for (const version of ["1.0.0", "2.0.0"]) {
    await staging.publish({ name: "acme.lint", version, rookery: { dependencies } });
    for (const name of ["acme.lint-x64", "acme.lint-rules"]) await staging.publish({ name, version });
  }
  await production.publish({ name: "acme.lint-x64", version: "2.0.0" }, { "other.js": "" });

  const report = await copy(["acme.lint", "absent"], staging, production);
  expect(report.copied).toEqual(["acme.lint-x64@1.0.0", "acme.lint@1.0.0"]);
  expect(failuresOf(report)).toEqual([
    "absent BUNDLE_NOT_FOUND",
    "acme.lint-x64@2.0.0 VERSION_TAKEN",
    "acme.lint@2.0.0 VERSION_TAKEN",
  ]);
  expect(report.warnings[0]).toContain("has no acme.lint-docs@1.0.0");
});

test("a server whose rule is that dependencies resolve takes aliases of one name, and a cycle", async () => {
  const [staging, production] = await startTwo();
  expect((await ask(production, "PUT /-/rookery/v1/admin/rules/@acme/resolvable", {})).status).toBe(200);
  await staging.publish({ name: "@acme/a", version: "1.0.0", dependencies: { "@acme/b": "2", old: "npm:@acme/b@1" } });
  await staging.publish({ name: "@acme/b", version: "1.0.0" });
  await staging.publish({ name: "@acme/b", version: "2.0.0", dependencies: { "@acme/c": "1" } });
  await staging.publish({ name: "@acme/c", version: "1.0.0", dependencies: { "@acme/d": "1" } });
  await staging.publish({ name: "@acme/d", version: "1.0.0", peerDependencies: { "@acme/c": "1" } });
  const folder = newFolder();
  await copy(["@acme"], staging, folder);
  const { copied, failures } = await copy([], folder, production);
  expect([failures, copied.length, copied.at(-1)]).toEqual([[], 5, "@acme/a@1.0.0"]);
});

test("latest goes back only from a version that the copy includes, and an unpublish is not undone", async () => {
  const [staging, production] = await startTwo();
  const old = newFolder();
  await staging.publish({ name: "a", version: "1.0.0" });
  await copy(["a"], staging, old);
  for (const version of ["1.1.0", "1.2.0", "2.0.0"]) await staging.publish({ name: "a", version });

  await copy(["a@^1.1"], staging, production);
  expect(await tagsAt(production, "a")).toEqual({ latest: "1.2.0" });
  await copy(["a@latest"], staging, production);
  expect(await copy([], old, production)).toMatchObject({
    copied: ["a@1.0.0"],
    warnings: ["The tag latest of a stays at 2.0.0, and does not go back to 1.0.0"],
  });
  expect(await tagsAt(production, "a")).toEqual({ latest: "2.0.0" });

  await ask(staging, "PUT /-/package/a/dist-tags/latest", "1.2.0");
  const { _rev } = await readPackument(production.url, "a");
  await ask(production, `DELETE /a/-/a-1.1.0.tgz/-rev/${String(_rev)}`);
  const report = await copy(["a"], staging, production);
  expect(report.failures).toMatchObject([{ subject: "a@1.1.0", message: expect.stringContaining("unpublished") }]);
  expect(await tagsAt(production, "a")).toEqual({ latest: "1.2.0" });
});

test("an administrator brings in what a publish would refuse, and nobody brings in other bytes", async () => {
  const odd = gzipSync(tarOf([{ path: "node/package.json", content: { name: "earlier", version: "v0.1.0" } }]));
  const registry = await startForeignRegistry([
    { manifest: { name: "JSONStream", version: "1.0.0" }, hasOnlySha1: true },
    { manifest: { name: "kept", version: "1.0.0", private: true, dependencies: { a: "workspace:*" } } },
    { manifest: { name: "renamed", version: "1.0.0" }, tarball: odd },
    { manifest: { name: "swapped", version: "1.0.0" }, dist: { integrity: integrityOf(odd) } },
  ]);
  const server = await startTestServer();
  const names = ["JSONStream", "kept", "renamed", "swapped"];

  const asUser = await copy(names, registry, { url: server.url, token: await server.addUser("dev") });
  expect(asUser.copied).toEqual(["JSONStream@1.0.0"]);
  expect(JSON.stringify((await readPackument(server.url, "JSONStream")).time)).not.toContain("2013");
  const report = await copy(names, registry, server);
  expect([report.copied.toSorted(), report.present]).toEqual([["kept@1.0.0", "renamed@1.0.0"], 1]);
  expect(failuresOf(report)).toEqual(["swapped@1.0.0 INTEGRITY"]);
  const { versions, time } = await readPackument(server.url, "renamed");
  expect(await download(versions["1.0.0"]!.dist.tarball)).toEqual(odd);
  expect(time).toMatchObject({ "1.0.0": "2013-05-01T10:00:00.000Z" });
});

test("what a registry shows only after a login is not taken for public", async () => {
  const registry = await startForeignRegistry(
    ["open", "closed", "twin", "there"].map((name) => ({ manifest: { name, version: "1.0.0" } })),
  );
  const stranger = (await startForeignRegistry([{ manifest: { name: "twin", version: "1.0.0", by: "them" } }])).routes;
  for (const path of ["/closed", "/twin", "/there"]) {
    const [own, shown] = [registry.routes[path], stranger[path]];
    registry.routes[path] = (response) => {
      const document = response.req.headers.authorization ? own : shown;
      response.writeHead(document ? 200 : 401).end(JSON.stringify(document ?? {}));
    };
  }
  const [source, server, folder] = [{ url: registry.url, token: "theirs" }, await startTestServer(), newFolder()];
  await server.publish({ name: "there", version: "0.1.0" });
  await copy(["open", "closed", "twin", "there"], source, folder);

  const report = await copy([], folder, server);
  expect(report.warnings).toEqual([expect.stringContaining("shows closed, twin only after a login")]);
  expect(failuresOf(report)).toEqual(["there@1.0.0 CONFLICT"]);
  const statuses = ["open", "closed", "twin"].map(
    async (name) => (await ask({ url: server.url }, `GET /${name}`)).status,
  );
  expect(await Promise.all(statuses)).toEqual([200, 404, 404]);
  expect((await copy(["there"], folder, server, { assumePublic: true })).copied).toEqual(["there@1.0.0"]);
});

test("a login counts although a redirect has left it behind", async () => {
  const [front, store] = await Promise.all(
    [[], [{ manifest: { name: "a", version: "1.0.0" } }]].map(startForeignRegistry),
  );
  front!.routes["/a"] = (response) =>
    response.writeHead(response.req.headers.authorization ? 302 : 401, { location: `${store!.url}/a` }).end();
  const { warnings } = await copy(["a"], { url: front!.url, token: "theirs" }, newFolder());
  expect(warnings).toEqual([expect.stringContaining("shows a only after a login")]);
});

test("a source that keeps failing stops the copy", async () => {
  const registry = await startForeignRegistry([]);
  const names = Array.from({ length: 100 }, (_, index) => `a${index}`);
  for (const name of names) registry.routes[`/${name}`] = (response) => response.writeHead(500).end();
  const storages = [{ type: "server", url: registry.url, retries: 0 }] as const;
  await expect(copy(names, "server", newFolder(), {}, { storages })).rejects.toMatchObject({
    code: "SERVER_UNAVAILABLE",
  });
  expect(registry.requests.length).toBeLessThan(names.length);
});

test("a private server's bundles are for all users of another, and restricted on an open one", async () => {
  const [source, closed, open] = await Promise.all(
    [true, true, false].map((each) => startTestServer({ private: each })),
  );
  await source!.publish({ name: "a", version: "1.0.0" });
  await put(source!.url, "b", { ...publishRequest({ name: "b", version: "1.0.0" }), access: "restricted" });
  const isPublic = async (server: typeof open, name: string) =>
    (await ask(server!, `GET /-/package/${name}/visibility`)).json;

  expect((await copy(["a", "b"], source!, closed!)).warnings).toEqual([]);
  expect(await copy(["a", "b"], source!, closed!)).toMatchObject({ present: 2, changes: [], warnings: [] });
  await copy(["a"], source!, open!);
  await copy(["b"], source!, open!, { assumePublic: true });
  const seen = await Promise.all([closed, open].flatMap((server) => ["a", "b"].map((name) => isPublic(server, name))));
  expect(seen).toEqual([true, false, false, false].map((each) => ({ public: each })));
});

test("each side gets only its own token, and ROOKERY_TOKEN only the server that it is named with", async () => {
  const registry = await startForeignRegistry([{ manifest: { name: "a", version: "1.0.0" } }]);
  const server = await startTestServer();
  const tokensSeen = () => new Set(registry.requests.splice(0).flatMap(({ headers }) => headers.authorization ?? []));
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv("ROOKERY_TOKEN", server.token);

  await expect(copy(["a"], registry.url, server.url)).rejects.toMatchObject({
    code: "ACCESS_DENIED",
    hint: expect.stringContaining("ROOKERY_TO_TOKEN"),
  });
  expect((await copy(["a"], registry.url, "server", {}, { server: server.url })).copied).toEqual(["a@1.0.0"]);
  expect(tokensSeen()).toEqual(new Set());
  vi.stubEnv("ROOKERY_FROM_TOKEN", "theirs");
  vi.stubEnv("ROOKERY_TO_TOKEN", server.token);
  expect((await copy(["a"], registry.url, server.url)).present).toBe(1);
  expect(tokensSeen()).toEqual(new Set(["Bearer theirs"]));
});

test("a name that the target takes from its upstream is not hidden by a copy", async () => {
  const upstream = await startForeignRegistry([{ manifest: { name: "a", version: "1.0.0", maintainers: [] } }]);
  const [staging, production] = await startTwo({ upstream: upstream.url });
  await staging.publish({ name: "a", version: "1.0.0", maintainers: [] });
  await staging.publish({ name: "a", version: "2.0.0" });
  const report = await copy(["a"], staging, production);
  expect([report.present, failuresOf(report)]).toEqual([1, ["a@2.0.0 CONFLICT"]]);
});

test("a lock is copied for the platforms named, and what no registry holds is named in a warning", async () => {
  const server = await startTestServer();
  for (const os of ["linux", "darwin", "win32"]) await server.publish({ name: `a-${os}`, version: "1.0.0", os: [os] });
  const optionalDependencies = { "a-linux": "1", "a-darwin": "1", "a-win32": "1" };
  await server.publish({ name: "a", version: "1.0.0", optionalDependencies });
  await server.publish({ name: "tool", version: "1.0.0" });
  const cwd = temporaryFolder({
    "package.json": { dependencies: { alias: "npm:a@1", own: "file:own.tgz" }, devDependencies: { tool: "1" } },
    "own.tgz": bundleTarball({ name: "own", version: "1.0.0" }),
  });
  await (await openIn(cwd, [{ type: "server", url: server.url }])).install({ lockfileOnly: true });
  const lock = join(cwd, "rookery.lock");

  const platforms = [{ os: "darwin" }, { os: "win32" }];
  const report = await copy([], server, newFolder(), { lock, platforms, omit: ["dev"] });
  expect(report.copied.toSorted()).toEqual(["a-darwin@1.0.0", "a-win32@1.0.0", "a@1.0.0"]);
  expect(report.warnings).toEqual(["own@1.0.0 comes from a file, and not from a registry, so it is not copied"]);

  const other = await startForeignRegistry([
    { manifest: { name: "tool", version: "1.0.0", by: "them" }, hasOnlySha1: true },
  ]);
  expect(failuresOf(await copy([], other, newFolder(), { lock }))).toContain("tool@1.0.0 INTEGRITY");
});

test("a registry with no list of a scope is searched, with a warning", async () => {
  const registry = await startForeignRegistry([{ manifest: { name: "@acme/a", version: "1.0.0" } }]);
  const objects = ["@acme/a", "@acme-not/b"].map((name) => ({ package: { name, version: "1.0.0" } }));
  registry.routes["/-/v1/search?text=%40acme&size=250&from=0"] = { objects };
  expect(await copy(["@acme"], registry, newFolder())).toMatchObject({
    copied: ["@acme/a@1.0.0"],
    warnings: [expect.stringContaining("only what its search finds")],
  });
});

test("slips are refused before anything is written", async () => {
  const [registry, folder] = [await startForeignRegistry([]), newFolder()];
  const refusals: [() => Promise<unknown>, RegExp][] = [
    [() => copy([], registry, folder), /Say what to copy/],
    [() => copy(["a"], registry, registry), /both the source and the target/],
    [() => copy(["a"], `${registry.url}/other`, registry), /no Rookery server/],
    [() => copy(["a"], registry, registry.url.replace("http://", "")), /HTTP or HTTPS address/],
    [() => copy(["a"], registry, "local"), /is no server/],
    [() => copy(["a"], registry, temporaryFolder({ "notes.txt": "" })), /other files/],
    [() => copy([], folder, registry), /does not exist/],
    [() => copy(["a"], registry, folder, { platforms: [{ os: "linux" }] }), /need --lock/],
    [() => copy([], registry, folder, { lock: "pnpm-lock.yaml" }), /lock of pnpm/],
  ];
  for (const [slip, message] of refusals) await expect(slip()).rejects.toThrow(message);
  expect(existsSync(folder)).toBe(false);
});

test("what the source withholds is named with its reason, and fails what cannot do without it", async () => {
  const [staging, production] = await startTwo();
  for (const version of ["1.0.0", "1.0.1"]) await staging.publish({ name: "@acme/a", version });
  await ask(staging, "POST /-/rookery/v1/admin/blocks", { spec: "@acme/a@1.0.1", reason: "malware" });
  const message = `${staging.url}/ withholds @acme/a@1.0.1, which is blocked on this server: "malware"`;
  const copied = ["@acme/a@1.0.0"];
  expect(await copy(["@acme"], staging, production)).toMatchObject({ copied, failures: [], warnings: [message] });
  expect(await copy(["@acme/a@1.0.1"], staging, production)).toMatchObject({ failures: [{ message }] });
  expect(await copy(["@acme/a@1.0.0"], staging, production)).toMatchObject({ failures: [], warnings: [] });
});

test("a read-only target is refused at once, also in a dry run", async () => {
  const [staging, mirror] = await startTwo({ readOnly: true });
  await expect(copy(["a"], staging, mirror, { dryRun: true })).rejects.toThrow("is read-only, so it takes no copy");
});

test("the warnings of the target's rules are in the report", async () => {
  const [staging, production] = await startTwo();
  await staging.publish({ name: "a", version: "1.0.0", scripts: { install: "make" } });
  await ask(production, "PUT /-/rookery/v1/admin/rules/a/no-install-scripts", { mode: "warn" });
  expect((await copy(["a"], staging, production)).warnings).toEqual([
    "a@1.0.0: no-install-scripts (for a): package.json has the script install",
  ]);
});

test("a side that goes without ROOKERY_TOKEN says so", async () => {
  const [staging, production] = await startTwo();
  await staging.publish({ name: "@acme/a", version: "1.0.0" });
  vi.stubEnv("ROOKERY_TOKEN", production.token);
  onTestFinished(() => void vi.unstubAllEnvs());
  await expect(copy(["@acme"], staging, { url: production.url })).rejects.toMatchObject({
    hint: expect.stringMatching(/^ROOKERY_TOKEN was not sent.*ROOKERY_TO_TOKEN/) as string,
  });
  expect((await copy(["@acme"], { url: staging.url }, production)).warnings).toEqual([
    expect.stringContaining("Only what is public in @acme"),
  ]);
});
