// What needs no password, since hashing one is slow. The rest is in test/slow/web-accounts.test.ts.
import { expect, test } from "vitest";
import { FormBrowser } from "../../support/form-browser.js";
import { startTestServer } from "../../support/server.js";

test("a login is guarded, returns only to a page here, and keeps to its cookie", async () => {
  const server = await startTestServer({ publicUrl: "https://rookery.example/npm" });
  const browser = new FormBrowser(server.url);
  const login = { username: " Admin", password: `${server.token}\n` };

  const foreign = [
    { origin: "https://rookery.example:8443" },
    { origin: "https://other.example" },
    { origin: "null" },
    { "sec-fetch-site": "same-site" },
    { "sec-fetch-site": "cross-site" },
  ];
  for (const headers of foreign) expect((await browser.post("/login", login, headers)).status).toBe(403);
  for (const token of ["", await new FormBrowser(server.url).formToken()]) {
    expect((await browser.post("/login", { ...login, "form-token": token })).status).toBe(403);
  }
  expect(await browser.isLoggedIn()).toBe(false);

  const before = browser.cookie;
  const own = { origin: "https://rookery.example", "sec-fetch-site": "same-origin" };
  const { headers, location } = await browser.post("/login", { ...login, next: "/npm/-/web/search?q=a" }, own);
  expect(location).toBe("/npm/-/web/search?q=a");
  expect(headers.get("set-cookie")).toMatch(/^__Secure-.*; Path=\/npm;.*; HttpOnly; Secure; SameSite=Lax$/);
  expect(browser.cookie).not.toBe(before);
  for (const next of ["//other.example/npm/", "/\\other.example/npm/", "/npm/-/web/../../../app", "javascript:1"]) {
    expect((await browser.post("/login", { ...login, next })).location).toBe("/npm/");
  }

  const { cookie } = browser;
  for (const headers of [{ cookie }, { authorization: `Bearer ${cookie.split("=")[1]}` }]) {
    expect((await fetch(`${server.url}/-/whoami`, { headers })).status).toBe(401);
  }
  await browser.get("/logout");
  expect(await browser.isLoggedIn()).toBe(true);
  await browser.post("/logout");
  expect(await Object.assign(browser, { cookie }).isLoggedIn()).toBe(false);
});

test("a session has its token's limits, passes them on, and ends with it", async () => {
  const server = await startTestServer({ private: true });
  const token = await server.addUser("dev", { admin: true, readOnly: true, limitedTo: ["@acme"] });
  const browser = await new FormBrowser(server.url).logIn("dev", token);
  const authorization = `Bearer ${token}`;

  expect((await browser.get("/admin/users")).status).toBe(403);
  expect((await browser.post("/account/password", { new: "12345678", again: "12345678" })).status).toBe(403);
  expect((await browser.post("/account/tokens", { only: "other" })).status).toBe(403);
  const { text } = await browser.follow(await browser.post("/account/tokens", { label: "<b>ci</b>" }));
  expect(text).toMatch(/rookery_[\w-]{43}/);
  expect(text).not.toContain("<b>ci");
  expect((await browser.get("/account")).text).not.toContain("rookery_");

  const { loginUrl, doneUrl } = await (await fetch(`${server.url}/-/v1/login`, { method: "POST", body: "{}" })).json();
  expect((await browser.get(loginUrl.split("/-/web")[1])).text).toContain("Approve as dev");
  const waiting = await fetch(doneUrl);
  expect([waiting.status, waiting.headers.get("retry-after")]).toEqual([202, "1"]);
  await browser.answer(loginUrl, "approve");
  expect((await fetch(`${server.url}/-/v1/done?secret=${loginUrl.split("/").at(-1)}`)).status).toBe(404);
  const polls = await Promise.all([fetch(doneUrl), fetch(doneUrl)]);
  expect(polls.map(({ status }) => status).sort()).toEqual([200, 404]);

  const { objects } = await (await fetch(`${server.url}/-/npm/v1/tokens`, { headers: { authorization } })).json();
  expect(objects).toMatchObject(Array(3).fill({ readonly: true, limitedTo: ["@acme"] }));
  await fetch(`${server.url}/-/user/token/${token}`, { method: "DELETE", headers: { authorization } });
  expect(await browser.isLoggedIn()).toBe(false);
});

test("pages are compressed, unless their size could give a secret away", async () => {
  const server = await startTestServer();
  const browser = await new FormBrowser(server.url).logIn("admin", server.token);
  const encodingOf = async (path: string, headers = {}) =>
    (await browser.get(path, { headers })).headers.get("content-encoding");

  const search = await browser.get("/search?q=é");
  expect(search.text).toContain("Results for “é”");
  const style = await browser.get(/\/assets\/style-\w+\.css/.exec(search.text)?.[0] ?? "");
  for (const [{ headers }, type] of [
    [search, "html"],
    [style, "css"],
  ] as const) {
    expect(Object.fromEntries(headers)).toMatchObject({
      "content-encoding": "gzip",
      "content-type": `text/${type}; charset=utf-8`,
      vary: "Accept-Encoding",
    });
  }

  for (const accepted of ["identity", "gzip;q=0", ""]) {
    expect(await encodingOf("/search", { "accept-encoding": accepted }), accepted).toBeNull();
  }
  for (const site of ["cross-site", "same-site"]) {
    expect(await encodingOf("/search", { "sec-fetch-site": site }), site).toBeNull();
  }
  for (const path of ["/login", "/account", "/resolve"]) expect(await encodingOf(path), path).toBeNull();
  const made = await browser.follow(await browser.post("/account/tokens"));
  expect([made.text.includes("rookery_"), made.headers.get("content-encoding")]).toEqual([true, null]);
});
