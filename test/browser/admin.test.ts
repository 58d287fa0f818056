// Each job of `rookery admin` is done through the pages, and its effect is seen through the API.
import { expect, onTestFinished, test, vi } from "vitest";
import type { ServerOptions } from "../../server/index.js";
import { connect, entryOf, textOf } from "../server/build-cache/support.js";
import { startProvider } from "../server/sign-on/support.js";
import { call, exchange, startIssuer } from "../server/trust/support.js";
import { temporaryFolder } from "../support/bundles.js";
import { packument, startRegistry } from "../support/registry.js";
import { publishRequest, put, readPackument, startTestServer } from "../support/server.js";
import { isSigned, startReceiver } from "../support/webhook-receiver.js";
import { submitLogin } from "./chromium.js";
import { Visitor } from "./visitor.js";

const PATIENCE = { timeout: 20_000 };

/** By label: a text, the option of a list, or whether a box is ticked. */
type Entries = Record<string, string | { option: string } | boolean>;

async function startScene(options: Partial<ServerOptions> = {}) {
  const server = await startTestServer(options);
  const admin = await Visitor.of(server);
  await admin.open("admin");
  // Single sign-on folds the form away.
  if (options.oidcIssuer) await admin.main.locator("summary").click();
  await submitLogin(admin.page, { name: "admin", password: server.token });
  /** Fills in the form that has this button, and sends it. */
  async function send(button: string, entries: Entries = {}): Promise<void> {
    const form = admin.main.locator("form", { has: admin.page.getByRole("button", { name: button, exact: true }) });
    for (const [label, value] of Object.entries(entries)) {
      if (typeof value === "boolean")
        await form.getByRole("checkbox", { name: new RegExp(`^${label}`) }).setChecked(value);
      else if (typeof value === "string") await form.getByLabel(label, { exact: true }).fill(value);
      else await form.getByLabel(label, { exact: true }).selectOption(value.option);
    }
    await admin.press(button, form);
  }
  /** Presses a row's button, and then its like on the page that asks. */
  async function confirm(button: string, question: string, entries?: Entries): Promise<void> {
    await admin.press(new RegExp(`^${button}`), admin.main);
    await admin.sees(question);
    await send(button, entries);
  }
  const read = async (path: string) => (await call(server.url, `GET /-/rookery/v1/admin/${path}`)).json as unknown;
  const secret = () => admin.main.getByRole("status").locator("code").innerText();
  return { server, admin, send, confirm, read, secret };
}

test("a user is added, found, given a token and a new password, and removed", async () => {
  const { server, admin, send, confirm, read, secret } = await startScene();
  const logIn = async (password: string) =>
    (await call(server.url, "PUT /-/user/org.couchdb.user:ann", { password })).status;
  await send("Add user", { Name: "Ann Lee", Email: "ann@example.com", Administrator: true });
  await admin.sees('"Ann Lee" cannot name a user');
  await send("Add user", { Name: "ann" });
  const first = await secret();
  expect(await logIn(first)).toBe(201);
  await send("Add user", { Name: "builds", "No password": true });
  expect(await read("users")).toMatchObject({
    users: [{}, { name: "ann", email: "ann@example.com", admin: true }, { name: "builds", admin: false }],
  });

  await send("Find", { "Search users": "ANN@" });
  expect(await admin.main.getByRole("rowheader").allInnerTexts()).toEqual(["ann"]);
  await admin.follow("ann");
  await confirm("Reset password", "terminals are logged out", { "New password": "a-new-password" });
  expect(await logIn(first)).toBe(401);

  await send("Create token", {
    Label: "ci",
    "Limit to": "@acme, a",
    "Expires in": "12h",
    "Read-only": true,
    "Read no other": true,
  });
  const limited = await secret();
  expect(await read("tokens?user=ann")).toMatchObject({
    tokens: [{ label: "ci", limitedTo: ["@acme", "a"], readOnly: true, limitReads: true, expires: expect.any(String) }],
  });
  const whoIs = async (token: string) => (await call(server.url, "GET /-/whoami", undefined, token)).json.username;
  expect(await whoIs(limited)).toBe("ann");
  await confirm("Revoke", "stops working at once");
  expect(await whoIs(limited)).toBeUndefined();

  await send("Create token");
  const own = await secret();
  const made = (await call(server.url, "POST /-/rookery/v1/admin/tokens", { user: "builds" }, own)).json.token!;
  await put(server.url, "a", publishRequest({ name: "a", version: "1.0.0" }), own);
  await confirm("Remove user", "They own 1 bundle", { "Give their bundles to": "nobody", "Also revoke": true });
  await admin.sees('There is no user "nobody"');
  await send("Remove user", { "Give their bundles to": "builds" });
  expect(await read("users/builds")).toMatchObject({ bundles: [{ name: "a", owners: ["builds"] }] });
  expect([await whoIs(own), await whoIs(made)]).toEqual([undefined, undefined]);
});

test("an identity is linked and unlinked", async () => {
  const { server, admin, send, confirm, read } = await startScene((await startProvider({})).options);
  await server.addUser("ann");
  await admin.follow("Identities");
  await send("Link identity", { User: "ann" });
  await admin.sees("loses their password");
  await send("Link identity", { Subject: "1234" });
  expect(await read("identities")).toMatchObject({ identities: [{ user: "ann", subject: "1234" }] });
  await confirm("Unlink", "their logins end");
  expect(await read("identities")).toEqual({ identities: [] });
});

test("a group gets a member and a scope, and loses them", async () => {
  const { server, admin, send, confirm, read } = await startScene();
  const token = await server.addUser("ann");
  const publish = async (name: string) =>
    (await put(server.url, name, publishRequest({ name, version: "1.0.0" }), token)).ok;
  await admin.follow("Groups");
  await send("Add group", { Name: "web" });
  await admin.follow("Scopes");
  await send("Reserve scope", { Scope: "@acme", Group: { option: "web" } });
  expect(await publish("@acme/a")).toBe(false);
  await admin.follow("web");
  await send("Add member", { User: "ann" });
  expect(await publish("@acme/a")).toBe(true);
  await confirm("Remove", "Remove ann from web?");
  expect(await publish("@acme/b")).toBe(false);

  await admin.follow("Groups");
  await confirm("Remove", "The name cannot be used again");
  await admin.sees("@acme is reserved for web");
  await admin.open("admin/scopes");
  await confirm("Release", "any user can publish");
  await admin.follow("Groups");
  await confirm("Remove", "Remove the group web?");
  expect([await read("groups"), await read("scopes")]).toEqual([{ groups: [] }, { scopes: [] }]);
});

test("a CI job is trusted, and then no longer", async () => {
  const [{ server, admin, send, confirm }, issuer] = [await startScene(), await startIssuer()];
  const getsToken = async (claims = {}) =>
    "token" in (await exchange(server.url, "@acme/a", await issuer.sign(claims))).json;
  await admin.follow("Trusted publishers");
  const Claims = "repository=acme/widgets\nref=refs/heads/*\n";
  await send("Add trusted publisher", { Target: "@acme", Issuer: issuer.url, Claims });
  expect([await getsToken(), await getsToken({ ref: "refs/tags/v1" })]).toEqual([true, false]);
  await confirm("Remove", "can no longer publish @acme");
  expect(await getsToken()).toBe(false);
});

test("an incident: a block, who is affected, an advisory, and lifting both", async () => {
  const { server, admin, send, confirm } = await startScene({ recordDownloads: true });
  await server.publish({ name: "bad", version: "1.0.0" });
  await server.publish({ name: "app", version: "1.0.0", dependencies: { bad: "^1" } });
  const download = async () => (await fetch(`${server.url}/bad/-/bad-1.0.0.tgz`)).status;
  const audit = async () =>
    (await call(server.url, "POST /-/npm/v1/security/advisories/bulk", { bad: ["1.0.0"] })).json;
  expect(await download()).toBe(200);

  await admin.open("admin/blocks?spec=bad@1");
  await send("Block", { Reason: "It steals tokens" });
  expect(await download()).toBe(403);
  await admin.follow("Who is affected by bad@1");
  await admin.sees("app@1.0.0 would, but for the block bad@1.0.0", "anonymous at 127.0.0.1");
  expect(await admin.main.getByRole("link", { name: "app@1.0.0" }).getAttribute("href")).toMatch("bundle/app/v/1.0.0");

  await admin.follow("add an advisory");
  await send("Add advisory", { Title: "Steals", Severity: { option: "critical" }, URL: "https://example.com/1" });
  expect(await audit()).toMatchObject({
    bad: [{ title: "Steals", severity: "critical", url: "https://example.com/1" }],
  });
  await confirm("Remove", 'no longer report "Steals"');
  expect(await audit()).toEqual({});
  await admin.follow("Blocks");
  await confirm("Remove", "can be installed again");
  expect(await download()).toBe(200);
});

test("a rule refuses a publish, and retention takes only what its dry run showed", async () => {
  const { server, admin, send, confirm, read } = await startScene();
  await admin.follow("Rules");
  await send("Add rule", { Target: "*", Rule: { option: "licenses" }, Allow: "MIT, ISC" });
  await expect(server.publish({ name: "a", version: "1.0.0", license: "GPL-3.0-only" })).rejects.toThrow("422");
  await send("Add rule", { Target: "*", Rule: { option: "licenses" }, Allow: "MIT", Mode: { option: "warn" } });
  expect(await read("rules")).toEqual({ rules: [{ target: "*", rule: "licenses", mode: "warn", allow: ["MIT"] }] });
  await confirm("Remove", "no longer checked");
  expect(await read("rules")).toEqual({ rules: [] });

  for (const name of ["a", "b"]) for (const version of ["1.0.0", "2.0.0"]) await server.publish({ name, version });
  const versions = async (name: string) => Object.keys((await readPackument(server.url, name)).versions);
  await admin.follow("Retention");
  await send("Add retention", { Target: "*", Releases: "1" });
  await send("Dry run", { "Only for": "a" });
  await admin.sees("1 version would be unpublished", "a@1.0.0");
  expect(await versions("a")).toHaveLength(2);
  await admin.press("Run retention");
  await admin.sees("Unpublish 1 version?");
  await server.publish({ name: "a", version: "3.0.0" });
  await send("Run retention");
  await admin.sees("has changed", "Unpublish 2 versions?");
  await send("Run retention");
  expect([await versions("a"), await versions("b")]).toEqual([["3.0.0"], ["1.0.0", "2.0.0"]]);
  await confirm("Remove", "Remove the retention for *?");
  expect(await read("retention")).toEqual({ retention: [] });
});

test("a webhook is added, paused, resumed, retried and removed", async () => {
  const { server, admin, send, confirm, read, secret } = await startScene();
  const receiver = await startReceiver();
  onTestFinished(receiver.close);
  await admin.follow("Webhooks");
  await send("Add webhook", { URL: receiver.url, "Limit to": "a", tag: false, block: false });
  const key = await secret();
  await admin.press(/^Pause/);
  for (const name of ["a", "b"]) await server.publish({ name, version: "1.0.0" });
  expect(await read("webhooks")).toMatchObject({
    webhooks: [{ events: ["publish", "deprecate", "unpublish"], paused: true, waiting: 1 }],
  });
  await admin.press(/^Resume/);
  await vi.waitFor(
    async () => expect(await read("deliveries")).toMatchObject({ deliveries: [{ state: "delivered" }] }),
    PATIENCE,
  );
  expect(isSigned(receiver.arrivals[0]!, key)).toBe(true);

  await admin.follow(/^Deliveries/);
  await send("Filter", { State: { option: "failed" } });
  await admin.sees("No delivery matches");
  await send("Filter", { State: { option: "delivered" }, Bundle: "a" });
  await admin.press("Retry publish a@1.0.0");
  await admin.sees("Queued 1 delivery");
  await vi.waitFor(() => expect(receiver.arrivals).toHaveLength(2), PATIENCE);
  await admin.follow("Webhooks");
  await confirm("Remove", "gets no more events");
  expect(await read("webhooks")).toEqual({ webhooks: [] });
});

test("caches are moved and dropped, and a name goes back to its upstream", async () => {
  const routes = { "/a": packument({ "9.0.0": {} }), "/b": packument({ "1.0.0": {} }) };
  const [gone, moved, upstream] = [
    await startRegistry(routes),
    await startRegistry(routes),
    await startRegistry(routes),
  ];
  const data = temporaryFolder();
  for (const { url } of [gone, moved]) {
    const earlier = await startTestServer({ data, upstream: url });
    await readPackument(earlier.url, "b");
    await earlier.close();
  }
  const { server, admin, send, read } = await startScene({ data, upstream: upstream.url });
  await admin.follow("Upstreams");
  await admin.press(new RegExp(`^Move ${moved.url}`));
  await send("Move");
  await admin.press(new RegExp(`^Drop ${gone.url}`));
  await send("Drop");
  expect(await read("caches")).toMatchObject({ caches: [{ state: "configured", names: 1 }] });

  await server.publish({ name: "a", version: "1.0.0" });
  await call(server.url, `DELETE /a/-rev/${(await call(server.url, "GET /a")).json._rev}`);
  await send("Release name", { Name: "a" });
  await admin.sees("Its owners lose it");
  await send("Release name");
  expect(Object.keys((await readPackument(server.url, "a")).versions)).toEqual(["9.0.0"]);
});

test("the build cache gets a writer and is cleared, and the key is rotated", async () => {
  const { server, admin, send, confirm, read } = await startScene();
  const cache = await connect(server, await server.addUser("ann"));
  await admin.follow("Build cache");
  await send("Grant", { Writer: "user:ann" });
  await cache.writeEntries(entryOf("task"));
  expect(await textOf(cache, "task")).toBe("task");
  await confirm("Revoke", "no longer write");
  await confirm("Clear cache", "It loses 1 result");
  expect(await read("build-cache")).toMatchObject({ entries: 0, writers: [] });

  await admin.follow("Signing keys");
  await confirm("Rotate key", "stays valid");
  expect(await read("keys")).toMatchObject({ keys: [{ expires: null }, { expires: expect.any(String) }] });
});
