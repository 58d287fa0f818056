import { once } from "node:events";
import { type IncomingMessage, request } from "node:http";
import { expect, test, vi } from "vitest";
import { bundleTarball, integrityOf } from "../support/bundles.js";
import { publishRequest, put, readPackument, startTestServer, type TestServer } from "../support/server.js";

const lint = (version = "1.0.0", name = "lint") => ({ name, version });

/** Requests as one user. */
function clientOf(server: TestServer, token = server.token) {
  const send = (method: string, path: string, body?: unknown) =>
    fetch(`${server.url}/${path}`, {
      method,
      headers: { authorization: `Bearer ${token}` },
      body: body instanceof Uint8Array || body === undefined ? (body ?? null) : JSON.stringify(body),
    });
  return {
    status: async (method: string, path: string, body?: unknown) => (await send(method, path, body)).status,
    read: async (path: string) => (await (await send("GET", path)).json()) as Record<string, unknown>,
    publish: async (manifest = lint(), fields = {}) =>
      (await put(server.url, manifest.name, { ...publishRequest(manifest), ...fields }, token)).status,
  };
}

test("a streamed upload is checked against its URL", async () => {
  const server = await startTestServer({ limits: { packedBytes: 1000 } });
  const admin = clientOf(server);
  const tarball = bundleTarball({ ...lint("1.0.0", "@acme/lint"), publishConfig: { access: "restricted" } });
  const upload = (rest: string, body = tarball) =>
    admin.status("PUT", `-/rookery/v1/bundles/@acme%2flint/${rest}`, body);
  expect(await upload("1.0.1")).toBe(400);
  expect(await upload("1.0.0?tag=1.x")).toBe(400);
  expect(await upload(`1.0.0?integrity=${integrityOf(Buffer.from("other"))}`)).toBe(400);
  expect(await upload("1.0.0", Buffer.alloc(1001))).toBe(413);
  expect(await upload(`1.0.0?tag=next&integrity=${integrityOf(tarball)}`)).toBe(201);
  expect(await upload("1.0.0")).toBe(200);
  expect(await admin.read("-/package/@acme%2flint/dist-tags")).toEqual({ latest: "1.0.0", next: "1.0.0" });
  expect(await admin.read("-/package/@acme%2flint/visibility")).toEqual({ public: false });
});

test("tags move and go, but latest stays", async () => {
  const admin = clientOf(await startTestServer());
  for (const version of ["1.0.0", "2.0.0"]) await admin.publish(lint(version));
  const tags = "-/package/lint/dist-tags";
  expect(await admin.status("PUT", `${tags}/latest`, "1.0.0")).toBe(200);
  expect(await admin.status("PUT", `${tags}/next`, "2.0.0")).toBe(200);
  expect(await admin.status("PUT", `${tags}/v2`, "2.0.0")).toBe(400);
  expect(await admin.status("PUT", `${tags}/old`, "0.1.0")).toBe(404);
  expect(await admin.status("DELETE", `${tags}/latest`)).toBe(400);
  expect(await admin.read(tags)).toEqual({ latest: "1.0.0", next: "2.0.0" });
  expect(await admin.status("DELETE", `${tags}/next`)).toBe(200);
  expect(await admin.read(tags)).toEqual({ latest: "1.0.0" });
});

test("deprecating changes the message and nothing else", async () => {
  const server = await startTestServer();
  await server.publish({ ...lint(), deprecated: "From the start" });
  for (const deprecated of ["Use 2", ""]) {
    const { _rev } = await readPackument(server.url, "lint");
    const versions = { "1.0.0": { deprecated, scripts: { install: "forged" } } };
    expect((await put(server.url, "lint", { _rev, versions })).status).toBe(200);
    const listed = (await readPackument(server.url, "lint")).versions["1.0.0"];
    expect([listed.deprecated, listed.scripts]).toEqual([deprecated || undefined, undefined]);
  }
});

test("a long message that came with a manifest keeps no other version from being deprecated", async () => {
  const server = await startTestServer();
  await server.publish({ ...lint(), deprecated: "x".repeat(5000) });
  await server.publish(lint("2.0.0"));
  const { _rev, versions } = await readPackument(server.url, "lint");
  const deprecate = (deprecated: string) =>
    put(server.url, "lint", { _rev, versions: { ...versions, "2.0.0": { deprecated } } });
  expect([(await deprecate("x".repeat(4097))).status, (await deprecate("Use 3")).status]).toEqual([400, 200]);
});

test("unpublishing repairs tags, spares what the client has not seen, and frees no number", async () => {
  const server = await startTestServer();
  const admin = clientOf(server);
  for (const version of ["1.0.0", "1.1.0"]) await admin.publish(lint(version));
  const revised = async () => `lint/-rev/${String((await admin.read("lint"))._rev)}`;
  const stale = await revised();
  await admin.publish(lint("2.0.0"), { "dist-tags": { latest: "2.0.0", next: "2.0.0" } });
  expect(await admin.status("PUT", stale, { versions: { "1.0.0": {} } })).toBe(409);
  expect(await admin.status("DELETE", stale)).toBe(409);

  expect(await admin.status("PUT", await revised(), { versions: { "1.0.0": {}, "1.1.0": {} } })).toBe(200);
  expect(await admin.status("DELETE", "lint/-/lint-2.0.0.tgz/-rev/0")).toBe(200);
  expect(await admin.read("-/package/lint/dist-tags")).toEqual({ latest: "1.1.0" });
  expect(await admin.status("GET", "lint/-/lint-2.0.0.tgz")).toBe(404);

  expect(await admin.status("DELETE", await revised())).toBe(200);
  expect(await admin.status("GET", "lint")).toBe(404);
  expect(await admin.read("-/v1/search?text=lint")).toMatchObject({ total: 0 });
  expect(await admin.status("DELETE", "absent/-rev/1")).toBe(403);
  expect(await clientOf(server, await server.addUser("bob")).publish(lint("3.0.0"))).toBe(403);
  await expect(server.publish({ ...lint(), description: "other" })).rejects.toThrow("409");
  expect(await admin.publish()).toBe(201);
  expect(Object.keys((await readPackument(server.url, "lint")).versions)).toEqual(["1.0.0"]);
});

test("the first publisher owns a name, can hand it on, and is in the audit log", async () => {
  const server = await startTestServer();
  const [ann, bob] = [clientOf(server, await server.addUser("ann")), clientOf(server, await server.addUser("bob"))];
  expect([await ann.publish(), await bob.publish(lint("2.0.0"))]).toEqual([201, 403]);
  expect([await bob.publish(lint("1.0.0", "Lint")), await bob.publish(lint("1.0.0", "-"))]).toEqual([409, 400]);
  const setOwners = (revision: string, ...names: string[]) =>
    ann.status("PUT", `lint/-rev/${revision}`, { maintainers: names.map((name) => ({ name })) });
  expect([await setOwners("1"), await setOwners("1", "nobody"), await setOwners("0", "bob")]).toEqual([400, 400, 409]);
  expect(await setOwners("undefined", "bob")).toBe(200);
  expect(await ann.read("-/package/lint/collaborators")).toEqual({ ann: "read-write", bob: "read-write" });
  expect(await setOwners("2", "bob")).toBe(200);
  expect([await ann.publish(lint("2.0.0")), await bob.publish(lint("2.0.0"))]).toEqual([403, 201]);
  expect(await ann.read("-/user/bob/package")).toEqual({ lint: "read-write" });
  const { entries } = (await clientOf(server).read("-/rookery/v1/admin/audit?subject=lint")) as { entries: unknown };
  expect(entries).toMatchObject([
    {
      user: "bob",
      action: "publish",
      subject: "lint@2.0.0",
      detail: { integrity: expect.stringMatching(/^sha512-/), tags: ["latest"] },
    },
    { user: "ann", action: "owners.set", detail: { owners: ["bob"] } },
    { user: "ann", action: "owners.set", detail: { owners: ["ann", "bob"] } },
    { user: "ann", action: "publish", subject: "lint@1.0.0" },
  ]);
});

test("of two first publishers one wins, and a later one is not asked for its body", async () => {
  const server = await startTestServer();
  const headers = { authorization: `Bearer ${await server.addUser("bob")}`, expect: "100-continue" };
  function startUpload() {
    const upload = request(`${server.url}/lint`, { method: "PUT", headers, agent: false });
    const answer = once(upload, "response") as Promise<IncomingMessage[]>;
    return { upload, status: answer.then(([response]) => response.resume().statusCode) };
  }
  const early = startUpload();
  await once(early.upload, "continue");
  await server.publish(lint());
  early.upload.end(JSON.stringify(publishRequest(lint("2.0.0"))));
  expect(await early.status).toBe(403);

  const [late, onContinue] = [startUpload(), vi.fn()];
  late.upload.on("continue", onContinue);
  expect(await late.status).toBe(403);
  expect(onContinue).not.toHaveBeenCalled();
  late.upload.destroy();
});

test("a reserved scope takes its group's members, as far as their tokens reach", async () => {
  const server = await startTestServer();
  const member = async (name: string, terms = {}) =>
    clientOf(server, await server.addUser(name, { groups: ["devs"], ...terms }));
  const [ann, bob, limited] = [
    await member("ann"),
    await member("bob"),
    await member("ci", { limitedTo: ["@acme/b"] }),
  ];
  const [admin, eve] = [clientOf(server), clientOf(server, await server.addUser("eve"))];
  await admin.status("PUT", "-/rookery/v1/admin/scopes/@acme", { group: "devs" });
  expect([await eve.publish(lint("1.0.0", "@acme/a")), await eve.publish(lint("1.0.0", "@ACME/a"))]).toEqual([
    403, 403,
  ]);
  expect(await ann.publish(lint("1.0.0", "@acme/a"), { access: "restricted" })).toBe(201);
  expect([await bob.publish(lint("2.0.0", "@acme/a")), await bob.status("GET", "@acme/a")]).toEqual([201, 200]);
  expect([await limited.publish(lint("3.0.0", "@acme/a")), await limited.status("GET", "@acme/a")]).toEqual([403, 404]);
  expect(await limited.publish(lint("1.0.0", "@acme/b"))).toBe(201);
  await admin.status("DELETE", "-/rookery/v1/admin/groups/devs/members/ann");
  expect(await ann.publish(lint("3.0.0", "@acme/a"))).toBe(403);
});

test("a restricted bundle is absent for all but its owners and groups", async () => {
  const server = await startTestServer();
  const [admin, bob] = [clientOf(server), clientOf(server, await server.addUser("bob", { groups: ["devs"] }))];
  const paths = ["", "/1.0.0", "/-/lint-1.0.0.tgz"].map((rest) => `lint${rest}`);
  paths.push(...["dist-tags", "visibility", "collaborators"].map((rest) => `-/package/lint/${rest}`));
  const view = () => Promise.all([...paths, "-/org/admin/package"].map((path) => bob.read(path)));
  const absent = await view();
  await admin.publish(lint(), { access: "restricted" });
  await admin.publish(lint("1.0.1"));
  expect(await view()).toEqual(absent);
  expect(await bob.read("-/v1/search?text=lint")).toMatchObject({ total: 0, objects: [] });

  const team = "-/team/acme/devs/package";
  await admin.status("PUT", team, { package: "lint", permissions: "read-only" });
  expect(await bob.read(team)).toEqual({ lint: "read-only" });
  expect(await bob.read("-/v1/search?text=lint")).toMatchObject({ total: 1 });
  expect([await bob.status("GET", "lint"), await bob.publish(lint("2.0.0"))]).toEqual([200, 403]);
  await admin.status("PUT", team, { package: "lint", permissions: "read-write" });
  expect(await bob.publish(lint("2.0.0"))).toBe(201);
  expect(await bob.status("POST", "-/package/lint/access", { access: "public" })).toBe(403);
  await admin.status("DELETE", team, { package: "lint" });
  expect(await view()).toEqual(absent);
  await admin.status("POST", "-/package/lint/access", { access: "public" });
  expect(await bob.status("GET", "lint")).toBe(200);
});

test("a later publish sets the access that it asks for, or is refused whole", async () => {
  const server = await startTestServer();
  const [admin, bob] = [clientOf(server), clientOf(server, await server.addUser("bob", { groups: ["devs"] }))];
  const isPublic = async () => (await admin.read("-/package/lint/visibility")).public;
  const configured = (version: string, access: string) => ({ ...lint(version), publishConfig: { access } });
  await admin.publish();
  await admin.status("PUT", "-/team/acme/devs/package", { package: "lint", permissions: "read-write" });

  expect(await bob.publish(lint("2.0.0"), { access: "restricted" })).toBe(403);
  expect([await admin.status("GET", "lint/2.0.0"), await isPublic()]).toEqual([404, true]);
  expect(await bob.publish(lint("2.0.0"), { access: "public" })).toBe(201);
  expect([await admin.publish(lint("3.0.0"), { access: "restricted" }), await isPublic()]).toEqual([201, false]);
  const tarball = bundleTarball(configured("4.0.0", "restricted"));
  await admin.status("PUT", "-/rookery/v1/bundles/lint/4.0.0?access=public", tarball);
  expect(await isPublic()).toBe(true);
  expect(await admin.publish(configured("5.0.0", "restriced"))).toBe(400);
  expect([await admin.publish(configured("5.0.0", "private")), await isPublic()]).toEqual([201, false]);

  const { entries } = await admin.read("-/rookery/v1/admin/audit?subject=lint");
  const changes = (entries as { action: string }[]).filter(({ action }) => action === "access.set");
  expect(changes).toMatchObject(["restricted", "public", "restricted"].map((access) => ({ detail: { access } })));
});

test.each([
  { client: "Yarn 4", headers: { "user-agent": "got (https://github.com/sindresorhus/got)" }, fields: {} },
  { client: "pnpm 11.4", headers: { "user-agent": "pnpm/11.4.0 npm/?", "npm-command": "publish" }, fields: {} },
  { client: "libnpmpublish", headers: {}, fields: { _nodeVersion: "22.0.0" } },
])("the access that $client sends by default opens no bundle, and publishConfig does", async ({ headers, fields }) => {
  const server = await startTestServer();
  await clientOf(server).publish(lint(), { access: "restricted" });
  async function publish(version: string, more = {}) {
    const body = JSON.stringify({ ...publishRequest({ ...lint(version), ...fields, ...more }), access: "public" });
    const request = { method: "PUT", headers: { ...headers, authorization: `Bearer ${server.token}` }, body };
    const { status, headers: answered } = await fetch(`${server.url}/lint`, request as RequestInit);
    return [status, answered.get("npm-notice"), (await fetch(`${server.url}/lint`)).status];
  }
  expect(await publish("2.0.0")).toEqual([201, expect.stringContaining("lint stays restricted"), 404]);
  const opened = await publish("3.0.0", { publishConfig: { access: "public" } });
  expect(opened).toEqual([201, expect.stringContaining("is public from now on"), 200]);
});

test("a name that the upstream has needs an administrator", async () => {
  const upstream = await startTestServer();
  await upstream.publish(lint());
  const server = await startTestServer({ upstream: upstream.url });
  const bob = clientOf(server, await server.addUser("bob"));
  expect([await bob.publish(), await bob.publish(lint("1.0.0", "free"))]).toEqual([403, 201]);
  await upstream.close();
  expect(await bob.publish(lint("1.0.0", "unknown"))).toBe(503);
  expect(await clientOf(server).publish()).toBe(201);
});
