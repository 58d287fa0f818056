import express from "express";
import { expect, test } from "vitest";
import { serverLog } from "../../../server/log.js";
import { readSettings } from "../../../server/settings/settings.js";
import { environmentSource, objectSource } from "../../../server/settings/sources.js";
import { personOf } from "../../../server/sign-on/claims.js";
import { FormBrowser } from "../../support/form-browser.js";
import { openTestHandler, serveApp } from "../../support/mount.js";
import { startTestServer } from "../../support/server.js";
import { ADMIN, statusOf } from "../../support/shared-catalog.js";
import {
  ANN,
  listed,
  loginToken,
  OFTEN,
  PATIENCE,
  read,
  signOn,
  startProvider,
  startScene,
  Traveller,
  trySignOn,
  userOf,
  works,
} from "./support.js";

const PASSWORD = "password-of-the-tests";
const BASIC_SETTINGS = { data: "data", oidcIssuer: "https://id.example/realm", oidcClientId: "rookery" };
const settingsOf = (options: object) => readSettings([objectSource({ ...BASIC_SETTINGS, ...options }, "options")]);

test("a first sign-on adds a user, who stays the subject's under any later name", async () => {
  const { url, provider } = await startScene();
  const token = await loginToken(url, await signOn(url));
  expect(await read(url, "GET /-/npm/v1/user", undefined, token)).toEqual({ name: "ann", email: ANN.email });
  provider.people[1] = { preferred_username: "admin", groups: ["ops"] };
  expect((await (await signOn(url)).get("/account")).text).toContain("<strong>ann</strong>");
  expect(await userOf(url, "ann")).toMatchObject({ admin: false, groups: [] });
  expect(await listed(url, "audit?limit=1", "entries")).toMatchObject([{ detail: { by: "sign-on" } }]);
});

test("under a mount's path, a sign-on comes back to a page of this server alone", async () => {
  const provider = await startProvider({ 1: ANN });
  const url = `${await serveApp(express().use("/tools/npm", await openTestHandler(provider.options)))}/tools/npm`;
  const landings = { "/tools/npm/-/web/account": "/tools/npm/-/web/account", "//elsewhere.example/": "/tools/npm/" };
  for (const [next, landing] of Object.entries(landings)) {
    const traveller = new Traveller();
    const response = await traveller.request(await traveller.visitProvider(url, "1", `?next=${next}`));
    expect(response.headers.get("location")).toBe(landing);
    expect(await traveller.browserAt(url).isLoggedIn()).toBe(true);
  }
});

test("an answer counts only in the browser that asked, and only once", async () => {
  const { url } = await startScene();
  const [asker, other] = [new Traveller(), new Traveller()];
  const callback = new URL(await asker.visitProvider(url, "1"));
  expect((await other.request(callback.href)).status).toBe(400);
  const others = new URL(await other.visitProvider(url, "1"));
  expect((await other.request(callback.href)).status).toBe(400);
  expect((await asker.request(callback.href)).status).toBe(303);
  expect((await asker.request(callback.href)).status).toBe(400);

  // With the right state, it is the code's verifier that does not fit.
  const stray = new URL(await new Traveller().visitProvider(url, "1"));
  others.searchParams.set("code", stray.searchParams.get("code") ?? "");
  expect((await other.request(others.href)).status).toBe(403);
  expect(await other.browserAt(url).isLoggedIn()).toBe(false);
});

test("an ID token with another nonce is refused", async () => {
  const { url, log } = await startScene();
  const traveller = new Traveller();
  const callback = await traveller.visitProvider(url, "1", "", (next) => next.replace("nonce=", "nonce=other"));
  expect((await traveller.request(callback)).status).toBe(503);
  expect(log.join("")).toMatch(/unexpected ID Token .*nonce/);
  expect(await userOf(url, "ann")).toBeUndefined();
});

test("a refusal says why", async () => {
  const { url, provider, settings, log } = await startScene({ oidcAllow: "groups=staff" });
  expect(await trySignOn(url, "2")).toMatchObject({ status: 403, text: expect.stringContaining("access_denied") });
  expect(await trySignOn(url)).toMatchObject({ status: 403, text: expect.stringContaining("not among those") });
  expect(await userOf(url, "ann")).toBeUndefined();

  provider.people[1] = { ...ANN, groups: ["staff"] };
  await signOn(url);
  await statusOf(url, `DELETE ${ADMIN}/users/ann`);
  expect(await trySignOn(url)).toMatchObject({ status: 403, text: expect.stringContaining("was removed") });

  const misled = await startTestServer({ ...settings, oidcClientSecret: "not-the-secret" });
  expect((await trySignOn(misled.url)).status).toBe(503);
  expect(log.join("")).toContain("invalid_client");
});

test("a user with the same name and email is not taken over, until an administrator links them", async () => {
  const { url, server } = await startScene();
  await server.addUser("ann", { password: PASSWORD });
  expect(await trySignOn(url)).toMatchObject({ status: 409, text: expect.stringContaining("identity link USER") });
  const link = (user: string, subject: string) => statusOf(url, `PUT ${ADMIN}/identities/${user}`, { subject });
  expect([await link("admin", "1"), await link("absent", "1"), await link("ann", "")]).toEqual([409, 404, 400]);
  expect([await link("ann", "1"), await link("ann", "1"), await link("ann", "2")]).toEqual([200, 200, 409]);

  const browser = await signOn(url);
  const token = await loginToken(url, browser);
  expect((await browser.get("/account")).text).not.toContain("New password");
  expect(await statusOf(url, "PUT /-/user/org.couchdb.user:ann", { password: PASSWORD })).toBe(401);
  expect(await statusOf(url, "POST /-/npm/v1/user", { password: { old: "", new: PASSWORD } }, token)).toBe(409);

  expect(await statusOf(url, `DELETE ${ADMIN}/identities/ann`)).toBe(200);
  expect([await browser.isLoggedIn(), await works(url, token)]).toEqual([false, false]);
  expect((await trySignOn(url)).status).toBe(409);
});

test("a paused token works again after a sign-on, and not after an unlink", async () => {
  const { provider, url } = await startScene(OFTEN);
  const { token } = await read(url, "POST /-/npm/v1/tokens", {}, await loginToken(url, await signOn(url)));
  async function leave(): Promise<void> {
    delete provider.people[1];
    await expect.poll(() => works(url, token), PATIENCE).toBe(false);
  }
  await leave();
  expect(await statusOf(url, `POST ${ADMIN}/tokens`, { user: "ann" })).toBe(409);
  provider.people[1] = ANN;
  await signOn(url);
  await expect.poll(() => works(url, token), PATIENCE).toBe(true);

  await leave();
  expect(await statusOf(url, `DELETE ${ADMIN}/identities/ann`)).toBe(200);
  expect(await listed(url, "tokens?user=ann", "tokens")).toEqual([]);
});

test.for([
  ["email", { email_verified: false }],
  ["name", { preferred_username: "ann@elsewhere.example" }],
] as const)(
  "linking by %s takes a sure match, once, and never the first administrator",
  async ([oidcLinkBy, unsure]) => {
    const { url, server, provider } = await startScene({ oidcLinkBy });
    await server.addUser("ann");
    Object.assign(provider.people, { 2: { ...ANN, ...unsure }, 3: ANN, 4: { preferred_username: "admin" } });
    const statuses = [];
    for (const subject of ["2", "1", "3", "4"]) statuses.push((await trySignOn(url, subject)).status);
    expect(statuses).toEqual([409, 303, 409, 409]);
  },
);

test("with passwords off none works or can be set, and tokens need none", async () => {
  const before = await startTestServer();
  const token = await before.addUser("bob", { password: PASSWORD });
  await before.close();
  const { url, server } = await startScene({ data: before.data, oidcOnly: true });

  const basic = { authorization: `Basic ${btoa(`bob:${PASSWORD}`)}` };
  expect((await fetch(`${url}/-/whoami`, { headers: basic })).status).toBe(401);
  const refusal = { error: expect.stringContaining("Passwords are turned off") };
  expect(await read(url, "PUT /-/user/org.couchdb.user:bob", { password: PASSWORD })).toMatchObject(refusal);
  const change = { password: { old: PASSWORD, new: PASSWORD } };
  expect(await read(url, "POST /-/npm/v1/user", change, token)).toMatchObject(refusal);
  expect(await read(url, `PUT ${ADMIN}/users/bob/password`, { password: PASSWORD })).toMatchObject(refusal);
  expect(await read(url, `POST ${ADMIN}/users`, { name: "eve", password: PASSWORD })).toMatchObject(refusal);
  expect((await new FormBrowser(url).post("/login", { username: "bob", password: PASSWORD })).status).toBe(401);

  expect(await statusOf(url, "POST /-/npm/v1/tokens", {}, token)).toBe(201);
  const browser = await new FormBrowser(url).logIn("bob", token);
  expect((await browser.follow(await browser.post("/account/tokens"))).text).toContain("Copy your new token");
  expect((await (await new FormBrowser(url).logIn("admin", server.token)).get("/admin/users")).status).toBe(200);
});

test.for([
  [{}, { preferred_username: "Zoë O'Neil@corp.example" }, { name: "zoe-o-neil" }],
  [{}, { preferred_username: "山田" }, { name: undefined }],
  [{ oidcNameClaim: "nickname" }, { ...ANN, nickname: "annie" }, { name: "annie", isAdmin: undefined }],
  [{ oidcGroupsClaim: "a.b" }, { a: { b: ["Web", "x y", {}] } }, { groups: ["web"], unusableGroups: ["x y"] }],
  [{ oidcGroupsClaim: "https://a.example/b" }, { "https://a.example/b": "web" }, { groups: ["web"] }],
  [{ oidcGroupsClaim: "groups", oidcAdmin: "groups=ops" }, {}, { groups: [], isAdmin: false }],
  [{ oidcGroup: "web=cn=Web,ou=x; api=7" }, { groups: ["cn=Web,ou=x", "ops"] }, { groups: ["web"] }],
  [{ oidcAdmin: ["staff=true", "a=b"] }, { staff: true }, { isAdmin: true }],
  [{ oidcAdmin: `email=${ANN.email}` }, { email: ANN.email }, { isAdmin: false }],
] as const)("with %j, the claims %j mean %j", ([options, claims, person]) => {
  expect(personOf("1", claims, settingsOf(options).signOn!)).toMatchObject(person);
});

test.for([
  [{ oidcIssuer: undefined }, "oidcClientId needs oidcIssuer"],
  [{ oidcIssuer: undefined, oidcClientId: undefined, oidcOnly: true }, "oidcOnly needs oidcIssuer"],
  [{ oidcClientId: undefined }, "needs oidcClientId"],
  [{ oidcIssuer: "http://id.example" }, "HTTPS"],
  [{ oidcIssuer: "https://id.example/.well-known/openid-configuration" }, "must end before"],
  [{ oidcAdmin: "admins" }, "CLAIM=VALUE"],
  [{ oidcAllow: "" }, "CLAIM=VALUE"],
  [{ oidcGroup: "Web Team=web" }, "cannot have the group"],
  [{ oidcLifetime: "20m" }, "at least twice"],
] as const)("%j is refused", ([options, message]) => {
  expect(() => settingsOf(options)).toThrow(message);
});

test("the client's secret comes from a variable, and is hidden in the log", () => {
  const variables = environmentSource({ ROOKERY_OIDC_CLIENT_SECRET: "secret-of-the-client" });
  const lines: string[] = [];
  const settings = readSettings([variables, objectSource(BASIC_SETTINGS, "options")]);
  serverLog(settings, { write: (line) => void lines.push(line) }).warn("it is secret-of-the-client");
  expect(lines.join("")).toContain("it is [hidden]");
});
