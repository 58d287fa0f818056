// What is known of a user's tokens and bundles, and what becomes of them when the user leaves.
import { expect, test } from "vitest";
import { Administration } from "../../repository/administration.js";
import { temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { publishRequest, put, readPackument, startTestServer, type TestServer } from "../support/server.js";
import { receiver } from "./webhooks-contract.js";

const adminOf = (server: TestServer, token = server.token) =>
  Administration.open(
    { server: server.url, cwd: temporaryFolder() },
    { HOME: temporaryFolder(), ROOKERY_TOKEN: token },
  );
const get = (url: string, token: string) => fetch(url, { headers: { authorization: `Bearer ${token}` } });

/** The leaver owns `alone`, which is restricted, and with the colleague `both`. */
async function start() {
  const server = await startTestServer();
  const leaver = await server.addUser("leaver", { admin: true });
  const heir = await server.addUser("heir");
  await server.addUser("colleague");
  await put(
    server.url,
    "alone",
    { ...publishRequest({ name: "alone", version: "1.0.0" }), access: "restricted" },
    leaver,
  );
  await put(server.url, "both", publishRequest({ name: "both", version: "1.0.0" }), leaver);
  const { _rev } = await readPackument(server.url, "both");
  await fetch(`${server.url}/both/-rev/${_rev}`, {
    method: "PUT",
    headers: { authorization: `Bearer ${leaver}` },
    body: JSON.stringify({ maintainers: [{ name: "leaver" }, { name: "colleague" }] }),
  });
  const made = await adminOf(server, leaver).change("post", ["tokens"], { user: "colleague", label: "deploys" });
  return { server, heir, made: String(made.token), admin: adminOf(server) };
}

test("the administrator gets the bundles that would have no owner, and hears of the tokens that still work", async () => {
  const { server, admin, made } = await start();
  const tokens = [{ user: "colleague", label: "deploys" }];
  expect(await admin.read(["users", "leaver"])).toMatchObject({
    bundles: [{ name: "alone" }, { name: "both", owners: ["colleague", "leaver"] }],
    tokens,
  });
  expect(await admin.change("delete", ["users", "leaver"])).toMatchObject({
    ok: true,
    bundles: [
      { name: "alone", owners: ["admin"] },
      { name: "both", owners: ["colleague"] },
    ],
    tokens,
  });
  expect((await readPackument(server.url, "both")).maintainers).toMatchObject([{ name: "colleague" }]);
  expect((await get(`${server.url}/-/whoami`, made)).status).toBe(200);
});

test("the command passes all bundles to an heir, and revokes the tokens", async () => {
  const { server, admin, heir, made } = await start();
  await expect(admin.change("delete", ["users", "leaver"], { to: "hier" })).rejects.toThrow('no user "hier"');
  await expect(admin.change("delete", ["users", "leaver"], { to: "leaver" })).rejects.toThrow("to themselves");

  const words = ["admin", "user", "remove", "leaver", "--to", "heir", "--revoke-tokens", "--server", server.url];
  const { stdout } = await rookery(words, { env: { ROOKERY_TOKEN: server.token } });
  expect(stdout).toMatch(/alone +heir\nboth +colleague, ?heir\n[^]*revoked[^]*colleague +deploys/);
  expect((await get(`${server.url}/-/whoami`, made)).status).toBe(401);
  expect(await (await get(`${server.url}/-/v1/search?text=alone`, heir)).json()).toMatchObject({ total: 1 });
  const actions = (await admin.list(["audit"], "entries", { limit: "4" })).map(({ action }) => action);
  expect(actions).toEqual(["user.remove", "token.revoke", "owners.set", "owners.set"]);
});

test("the trusts and webhooks that the user added are listed, and stay", async () => {
  const server = await startTestServer();
  const [admin, leaver] = [adminOf(server), adminOf(server, await server.addUser("leaver", { admin: true }))];
  const { url } = await receiver();
  const add = async (by: Administration, target: string) => [
    (await by.change("post", ["trusts"], { target, issuer: url, claims: { repository: "a" } })).id,
    (await by.change("post", ["webhooks"], { url })).id,
  ];
  await add(admin, "@others");
  const [trust, webhook] = await add(leaver, "@acme");
  const added = { trusts: [{ id: trust, target: "@acme" }], webhooks: [{ id: webhook, origin: new URL(url).origin }] };
  expect(await admin.read(["users", "leaver"])).toMatchObject(added);

  const words = ["admin", "user", "remove", "leaver", "--server", server.url];
  const { stdout } = await rookery(words, { env: { ROOKERY_TOKEN: server.token } });
  expect(stdout).toMatch(new RegExp(`trust remove[^]*${String(trust)} +@acme[^]*webhook remove[^]*${String(webhook)}`));
  expect(await admin.list(["trusts"], "trusts", {})).toHaveLength(2);
});

test("a token's last use is listed, and outlives a restart", async () => {
  const server = await startTestServer();
  const token = await server.addUser("dev");
  const lastUse = async (at: TestServer) =>
    (await adminOf(at).list(["tokens"], "tokens", { user: "dev" }))[0]?.lastUsed;
  expect(await lastUse(server)).toBeUndefined();

  const before = new Date().toISOString();
  await get(`${server.url}/-/whoami`, token);
  const used = await lastUse(server);
  expect([before, used, new Date().toISOString()].sort()[1]).toBe(used);
  const npmList: unknown = await (await get(`${server.url}/-/npm/v1/tokens`, token)).json();
  expect(npmList).toMatchObject({ objects: [{ lastUsed: expect.any(String) }] });
  await server.close();
  expect(await lastUse(await startTestServer({ data: server.data }))).toBe(used);
});
