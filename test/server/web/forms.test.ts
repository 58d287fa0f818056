import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { RookeryError } from "../../../bundle/errors.js";
import { Tokens } from "../../../server/accounts/tokens.js";
import { Users } from "../../../server/accounts/users.js";
import { SealedNotes } from "../../../server/web/forms/sealed-notes.js";
import { type Answer, FormBrowser } from "../../support/form-browser.js";
import { startTestServer, type TestServer } from "../../support/server.js";

async function startScene() {
  const server = await startTestServer();
  const token = await server.addUser("dev");
  return { server, token, browser: await new FormBrowser(server.url).logIn("dev", token) };
}

/** The fields of a form as it is drawn now, to send later or twice. */
async function drawn(browser: FormBrowser, fields: Record<string, string> = {}) {
  return { "form-token": await browser.formToken(), ...fields };
}

/** A browser with the cookie that `browser` has now, which is what a dropped response leaves. */
function copyOf({ cookie }: FormBrowser, { url }: TestServer): FormBrowser {
  return Object.assign(new FormBrowser(url), { cookie });
}

function secretOf({ text }: Answer): string | undefined {
  return /rookery_[\w-]{43}/.exec(text)?.[0];
}

async function tokensOf({ url }: TestServer, token: string): Promise<{ key: string; name: string }[]> {
  const response = await fetch(`${url}/-/npm/v1/tokens`, { headers: { authorization: `Bearer ${token}` } });
  return (await response.json()).objects.slice(1);
}

test("a form that two servers get at once acts once, and each sender sees the result once", async () => {
  const { server, token, browser } = await startScene();
  const senders = [browser, copyOf(browser, await startTestServer({ data: server.data, publicUrl: server.url }))];
  const fields = await drawn(browser, { label: "ci" });
  const answers = await Promise.all([...senders, ...senders].map((each) => each.post("/account/tokens", fields)));
  expect(await tokensOf(server, token)).toMatchObject([{ name: "ci" }]);

  const secret = secretOf(answers[0]!) ?? "";
  const elsewhere = await new FormBrowser(server.url).logIn("dev", secret);
  for (const answer of answers) {
    expect(answer.location).toMatch(/^\/-\/web\/account\?done=\w{18}$/);
    const pages = [await elsewhere.follow(answer), await browser.follow(answer), await browser.follow(answer)];
    expect(pages.map(secretOf)).toEqual([undefined, secret, undefined]);
  }
  for (const file of readdirSync(server.data, { recursive: true, withFileTypes: true })) {
    if (file.isFile()) expect(readFileSync(join(file.parentPath, file.name)).includes(secret), file.name).toBe(false);
  }

  await browser.post("/account/tokens", { ...fields, label: "other" });
  await browser.post("/account/tokens", { label: "ci" });
  expect(await tokensOf(server, token)).toHaveLength(3);
  await browser.post("/logout");
  const afterLogout = await browser.post("/account/tokens", fields, { referer: `${server.url}/-/web/account` });
  expect((await browser.follow(afterLogout)).text).toContain('name="next" value="/-/web/account"');
  expect(secretOf(afterLogout)).toBeUndefined();
});

test("a later login does not get the result of an earlier one's form", async () => {
  const { server, token, browser } = await startScene();
  const fields = await drawn(browser, { label: "ci" });
  const strong = secretOf(await browser.post("/account/tokens", fields));
  await browser.logIn("dev", secretOf(await browser.post("/account/tokens", { "read-only": "on" })) ?? "");
  expect(secretOf(await browser.post("/account/tokens", fields))).not.toBe(strong);
  expect(await tokensOf(server, token)).toMatchObject([{ readonly: false }, {}, { name: "ci", readonly: true }]);
});

test("a program may make, revoke and make again with one form token", async () => {
  const { server, token, browser } = await startScene();
  const fields = await drawn(browser, { label: "ci" });
  await browser.post("/account/tokens", fields);
  await browser.post("/account/tokens/revoke", { ...fields, key: (await tokensOf(server, token))[0]?.key ?? "" });
  const again = await Promise.all([1, 2, 3].map(() => browser.post("/account/tokens", fields)));
  expect(new Set(again.map(secretOf)).size).toBe(1);
  expect(await tokensOf(server, secretOf(again[0]!) ?? "")).toMatchObject([{ name: "ci" }]);
});

test("a repeated login gives the same session while that lasts, and a logout can be repeated", async () => {
  const { server, token } = await startScene();
  const browser = new FormBrowser(server.url);
  const login = await drawn(browser, { username: "dev", password: token });
  const unanswered = copyOf(browser, server);
  for (const each of [browser, browser, unanswered]) expect((await each.post("/login", login)).status).toBe(303);
  expect(unanswered.cookie).toBe(browser.cookie);

  const [logout, { cookie }] = [await drawn(browser), browser];
  for (const each of [browser, browser, unanswered]) expect((await each.post("/logout", logout)).status).toBe(303);
  expect(await browser.isLoggedIn()).toBe(false);
  await browser.post("/login", login);
  expect([await browser.isLoggedIn(), browser.cookie === cookie]).toEqual([true, false]);
});

test("an older tab can log in, and acts only as the user that it was drawn for", async () => {
  const { server, token, browser } = await startScene();
  const [mine, anonymous] = [await drawn(browser, { label: "old tab" }), new FormBrowser(server.url)];
  const login = await drawn(anonymous, { username: "admin", password: server.token });
  await anonymous.logIn("dev", token);
  expect((await anonymous.post("/account/tokens", login)).status).toBe(403);
  expect((await anonymous.post("/login", login)).status).toBe(303);
  expect((await anonymous.get("/admin/users")).status).toBe(200);

  await browser.logIn("admin", server.token);
  const { status, text } = await browser.post("/account/tokens", mine);
  expect([status, text]).toEqual([403, expect.stringMatching(/logged in as somebody else.*value="old tab"/s)]);
  await browser.post("/logout");
  await browser.logIn("dev", token);
  await browser.post("/account/tokens", mine);
  expect(await tokensOf(server, token)).toMatchObject([{ name: "old tab" }]);
});

test("a cookie and a form of an earlier release still work, once", async () => {
  const { server, token, browser } = await startScene();
  browser.cookie = browser.cookie.replace(/\..*/, "");
  const secret = browser.cookie.split("=")[1];
  const fields = { "form-token": createHash("sha256").update(`form ${secret}`).digest("hex") };
  for (let times = 0; times < 2; times++) expect((await browser.post("/account/tokens", fields)).status).toBe(303);
  expect(await tokensOf(server, token)).toHaveLength(1);
});

test("a form that never ends is not run again, and blocks no fresh one", async () => {
  const { server, token, browser } = await startScene();
  const fields = await drawn(browser);
  let fail: ((error: Error) => void) | undefined;
  const create = vi.spyOn(Tokens.prototype, "create");
  create.mockImplementationOnce(() => new Promise((_, reject) => (fail = reject)));
  onTestFinished(() => void (create.mockRestore(), vi.useRealTimers()));
  const stuck = browser.post("/account/tokens", fields);
  await vi.waitUntil(() => fail, 30_000);
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 21_000 });
  const { status, text } = await browser.post("/account/tokens", fields);
  expect([status, text]).toEqual([409, expect.stringContaining("has not finished it")]);
  await browser.post("/account/tokens");
  expect(await tokensOf(server, token)).toHaveLength(1);
  fail?.(new RookeryError("SERVER_UNAVAILABLE", "The catalog is down"));
  expect((await stuck).status).toBe(503);
  expect((await browser.post("/account/tokens", fields)).status).toBe(303);
});

test.for([
  ["the same wrong password counts once", "wrong", 9],
  ["another wrong password counts too", "other", 8],
] as const)("sent while a login is checked, %s", async ([, password, triesLeft]) => {
  const browser = new FormBrowser((await startTestServer()).url);
  const fields = await drawn(browser, { username: "admin", password: "wrong" });
  const check = vi.spyOn(Users.prototype, "hasPassword").mockResolvedValue(false);
  const add = vi.spyOn(SealedNotes.prototype, "add");
  onTestFinished(() => void (check.mockRestore(), add.mockRestore()));
  let refuse: ((passed: boolean) => void) | undefined;
  check.mockImplementationOnce(() => new Promise((resolve) => (refuse = resolve)));
  const first = browser.post("/login", fields);
  await vi.waitUntil(() => refuse, 30_000);
  const second = browser.post("/login", { ...fields, password });
  await vi.waitUntil(() => add.mock.settledResults.some(({ value }) => value), 30_000);
  refuse?.(false);
  expect([(await first).status, (await second).status]).toEqual([401, 401]);

  let refusals = 0;
  while (refusals < 20 && (await browser.post("/login", fields)).status === 401) refusals++;
  expect(refusals).toBe(triesLeft);
});

test("a read-only server's account page has no form but the one that logs out", async () => {
  const { server, token } = await startScene();
  const { url } = await startTestServer({ data: server.data, readOnly: true });
  const { text } = await (await new FormBrowser(url).logIn("dev", token)).get("/account");
  expect(text.match(/(?<=<form[^>]* action="\/-\/web)[^"]*/g)).toEqual(["/search", "/logout"]);
});

test("anonymous visitors leave no notes", async () => {
  const browser = new FormBrowser((await startTestServer()).url);
  const add = vi.spyOn(SealedNotes.prototype, "add");
  onTestFinished(() => add.mockRestore());
  for (const path of ["/logout", "/account/tokens"]) await browser.post(path);
  const left = add.mock.calls.map(([secret], index) => (add.mock.contexts[index] as SealedNotes<object>).find(secret));
  expect(await Promise.all(left)).toEqual([undefined, undefined]);
});

test("another tab may revoke and approve the same again, but not answer otherwise", async () => {
  const { server, token, browser } = await startScene();
  const { loginUrl, doneUrl } = await (await fetch(`${server.url}/-/v1/login`, { method: "POST", body: "{}" })).json();
  const approvals = await Promise.all([browser.answer(loginUrl, "approve"), browser.answer(loginUrl, "approve")]);
  expect((await fetch(doneUrl)).status).toBe(200);
  for (const answer of [...approvals, await browser.answer(loginUrl, "approve")]) {
    expect(await browser.follow(answer)).toMatchObject({
      status: 200,
      text: expect.stringContaining("Login approved"),
    });
  }
  expect((await browser.answer(loginUrl, "refuse")).status).toBe(409);
  const admin = await new FormBrowser(server.url).logIn("admin", server.token);
  expect((await admin.answer(loginUrl, "approve")).status).toBe(404);

  const key = (await tokensOf(server, token))[0]?.key ?? "";
  expect((await admin.get(`/account/tokens/revoke?key=${key}`)).text).toContain("Nothing to revoke");
  for (let times = 0; times < 2; times++) {
    const { text } = await browser.follow(await browser.post("/account/tokens/revoke", { key }));
    expect(text).toContain("The token is revoked.");
  }
  expect(await tokensOf(server, token)).toEqual([]);
});
