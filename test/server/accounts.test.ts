import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { Administration } from "../../repository/administration.js";
import { Accounts } from "../../server/accounts/accounts.js";
import { LoginThrottle } from "../../server/accounts/throttle.js";
import { openEmbeddedDatabase } from "../../server/catalog/embedded.js";
import { filesBelow, temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { startTestServer } from "../support/server.js";

const PASSWORD = "correct: hörse";
const TOKENS = "/-/npm/v1/tokens";

async function start() {
  const server = await startTestServer();
  const env = { HOME: temporaryFolder(), ROOKERY_ADMIN_TOKEN: server.token };
  const admin = Administration.open({ server: server.url, cwd: env.HOME }, env);
  async function call(token: string, method: string, path: string, body?: object) {
    const response = await fetch(server.url + path, {
      method,
      headers: { authorization: token.includes(" ") ? token : `Bearer ${token}`, "content-type": "application/json" },
      body: body && JSON.stringify(body),
    });
    const answer = (await response.json()) as { token: string; key: string; username?: string; expires?: string };
    return { ...answer, status: response.status, retryAfter: response.headers.get("retry-after") };
  }
  const logIn = (name: string, password: string) =>
    call("stale", "PUT", `/-/user/org.couchdb.user:${name}`, { name, password });
  const whoami = async (token: string) => (await call(token, "GET", "/-/whoami")).username;
  return { server, admin, call, logIn, whoami };
}

function basic(user: string, password: string): string {
  return `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`;
}

function passMinutes(minutes: number): void {
  vi.setSystemTime(Date.now() + minutes * 60_000);
  onTestFinished(() => void vi.useRealTimers());
}

test("a login lasts until its logout or a new password, and leaves no secret behind", async () => {
  const { server, admin, call, logIn, whoami } = await start();
  const created = await server.addUser("dev", { password: PASSWORD });
  expect(await logIn("newcomer", PASSWORD)).toMatchObject({ status: 401 });
  const [first, second] = await Promise.all([logIn("dev", PASSWORD), logIn("dev", PASSWORD.normalize("NFD"))]);
  expect([await whoami(first.token), await whoami(second.token)]).toEqual(["dev", "dev"]);
  await call(first.token, "DELETE", `/-/user/token/${first.token}`);
  expect([await whoami(first.token), await whoami(second.token)]).toEqual([undefined, "dev"]);

  const together = await Promise.all(Array.from({ length: 15 }, () => whoami(basic("dev", PASSWORD))));
  expect(new Set(together)).toEqual(new Set(["dev"]));
  expect(await call(created, "POST", TOKENS, { password: "wrong" })).toMatchObject({ status: 401 });
  await admin.change("put", ["users", "dev", "password"], { password: "another one" });
  const after = await Promise.all([second.token, basic("dev", PASSWORD), created].map(whoami));
  expect(after).toEqual([undefined, undefined, "dev"]);

  const actions = (await admin.list(["audit"], "entries", { user: "dev" })).map(({ action }) => action);
  expect(actions).toEqual(["token.revoke", "login", "login"]);
  await server.close();
  const stored = Buffer.concat(filesBelow(server.data).map((file) => readFileSync(join(server.data, file))));
  expect([PASSWORD, first.token, created].filter((secret) => stored.includes(secret))).toEqual([]);
});

test("a password that is replaced while it is being checked lets nobody in", async () => {
  const database = await openEmbeddedDatabase(":memory:");
  onTestFinished(() => database.destroy());
  const accounts = new Accounts(database);
  await accounts.users.add("admin", { name: "dev", password: PASSWORD });
  // Hashing goes in turns, so the check reads the old hash, and then waits behind the new one.
  const replacing = accounts.users.setPassword("admin", "dev", "another one");
  expect(await accounts.checkPassword("dev", PASSWORD, "here")).toBe(false);
  await replacing;
});

test("wrong passwords count when they come together, also as Basic", async () => {
  const { server, call, logIn, whoami } = await start();
  const token = await server.addUser("dev", { password: PASSWORD });
  const guess = (_: unknown, index: number) =>
    index % 2 ? logIn("dev", `guess ${index}`) : call(basic("dev", `guess ${index}`), "GET", "/-/whoami");
  const answers = await Promise.all(Array.from({ length: 14 }, guess));
  expect(answers.filter(({ status }) => status === 401)).toHaveLength(10);
  expect(await logIn("dev", PASSWORD)).toMatchObject({ status: 429, retryAfter: expect.stringMatching(/^\d+$/) });
  expect(await whoami(token)).toBe("dev");
  passMinutes(16);
  expect(await logIn("dev", PASSWORD)).toMatchObject({ status: 201 });
});

test("one address cannot try many users, and the count is in the database", async () => {
  const database = await openEmbeddedDatabase(":memory:");
  onTestFinished(() => database.destroy());
  const fail = (user: string, address: string) =>
    new LoginThrottle(database).attempt(user, address, () => Promise.resolve(false));
  for (let index = 0; index < 50; index++) await fail(`user${index}`, "here");
  await expect(fail("another", "here")).rejects.toMatchObject({ code: "TOO_MANY_REQUESTS" });
  await expect(fail("another", "there")).resolves.toBe(false);
});

test("a missing token is told from a wrong one", async () => {
  const { server } = await start();
  const ask = async (headers = {}) => (await fetch(`${server.url}/-/whoami`, { headers })).json();
  expect(await ask()).toMatchObject({ error: "This request needs a token" });
  expect(await ask({ authorization: "Bearer x" })).toMatchObject({ error: expect.stringContaining("not valid") });
});

test("a token makes no stronger one, and expires even when cached", async () => {
  const { server, call, whoami } = await start();
  const older = await call(server.token, "POST", TOKENS, { readonly: true, cidr_whitelist: [] });
  expect(older).toMatchObject({ status: 201, readonly: true });
  expect(await call(older.token, "POST", TOKENS, { readonly: false })).toMatchObject({ status: 403 });
  expect(await call(older.token, "POST", TOKENS, {})).toMatchObject({ readonly: true });
  expect(await call(older.token, "POST", TOKENS, { cidr_whitelist: ["10.0.0.0/8"] })).toMatchObject({ status: 400 });

  const { token, expires } = await call(server.token, "POST", TOKENS, { name: "ci", scopes: ["acme"], expires: 1 });
  expect(await call(token, "GET", "/-/rookery/v1/admin/users")).toMatchObject({ status: 403 });
  expect(await call(token, "POST", TOKENS, { packages: ["@acme-x/a"] })).toMatchObject({ status: 403 });
  expect(await call(token, "POST", TOKENS, { expires: 9 })).toMatchObject({ limitedTo: ["@acme"], expires });
  expect(await call(token, "DELETE", `${TOKENS}/token/${older.key}`)).toMatchObject({ status: 403 });
  expect(await call(token, "DELETE", `/-/user/token/${older.key}`)).toMatchObject({ status: 404 });
  expect(await whoami(token)).toBe("admin");
  passMinutes(24 * 60);
  expect(await whoami(token)).toBeUndefined();
});

test("users see and revoke only their own tokens", async () => {
  const { server, call, whoami } = await start();
  const own = await server.addUser("dev");
  const { token, key } = await call(own, "POST", TOKENS, { name: "ci" });
  expect(await call(own, "GET", TOKENS)).toMatchObject({ objects: [{}, { key, name: "ci" }], urls: {} });
  const stranger = await server.addUser("stranger");
  expect(await call(stranger, "DELETE", `${TOKENS}/token/${key}`)).toMatchObject({ status: 404 });
  expect(await whoami(token)).toBe("dev");
  await call(own, "DELETE", `${TOKENS}/token/${key}`);
  expect(await whoami(token)).toBeUndefined();
});

test("a removal leaves an administrator, and frees no name", async () => {
  const { server, admin, whoami } = await start();
  const token = await server.addUser("dev", { groups: ["web"] });
  await admin.change("put", ["scopes", "Acme"], { group: "web" });
  expect(await admin.list(["scopes"], "scopes")).toEqual([{ scope: "@acme", group: "web" }]);
  const conflict = { code: "CONFLICT" };
  await expect(admin.change("delete", ["users", "admin"])).rejects.toMatchObject(conflict);
  await expect(admin.change("delete", ["groups", "web"])).rejects.toMatchObject(conflict);
  await expect(admin.change("delete", ["groups", "web", "members", ".."])).rejects.toThrow("is not a name");
  await expect(admin.change("post", ["users"], { name: "Dev" })).rejects.toMatchObject({ code: "INVALID_REQUEST" });

  expect(await whoami(token)).toBe("dev");
  await admin.change("delete", ["users", "dev"]);
  expect(await whoami(token)).toBeUndefined();
  expect(await admin.list(["groups"], "groups")).toEqual([{ name: "web", members: [] }]);
  await expect(admin.change("post", ["users"], { name: "dev" })).rejects.toMatchObject(conflict);
  await admin.change("delete", ["scopes", "@acme"]);
  await admin.change("delete", ["groups", "web"]);
  await expect(admin.change("post", ["groups"], { name: "web" })).rejects.toMatchObject(conflict);
});

test("the command adds a user with a password that works", async () => {
  const { server, logIn } = await start();
  const env = { ROOKERY_ADMIN_TOKEN: server.token };
  const { stdout } = await rookery(["admin", "user", "add", "dev", "--server", server.url, "--json"], { env });
  const { password } = JSON.parse(stdout) as { password: string };
  expect(await logIn("dev", password)).toMatchObject({ status: 201 });
});
