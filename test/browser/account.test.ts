import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { isolated, ROOKERY } from "../../bench/harness/peers.js";
import { temporaryFolder } from "../support/bundles.js";
import { listen } from "../support/listen.js";
import { submitLogin } from "./chromium.js";
import { USERS } from "./seed/server.js";
import { seededSite, type Site, Visitor } from "./visitor.js";

async function ownerOf(token: string | undefined, { url }: Site): Promise<string | undefined> {
  const response = await fetch(`${url}/-/whoami`, { headers: { authorization: `Bearer ${token}` } });
  return ((await response.json()) as { username?: string }).username;
}

describe.for([
  { kind: "a plain server", options: {} },
  { kind: "a private server mounted in an express app", options: { private: true, mount: "/tools/registry" } },
])("on $kind", ({ options }) => {
  const site = seededSite(options);

  test("the keyboard alone logs in and searches", async () => {
    const visitor = await Visitor.of(site);
    const { page } = visitor;
    async function tabTo(role: "link" | "searchbox" | "textbox", name: string): Promise<void> {
      const focused = page.getByRole(role, { name, exact: true }).and(page.locator(":focus"));
      for (let presses = 0; (await focused.count()) === 0; presses++) {
        expect(presses, `Tab does not reach ${name}`).toBeLessThan(15);
        await page.keyboard.press("Tab");
      }
      expect(await focused.evaluate((element) => getComputedStyle(element).outlineStyle)).not.toBe("none");
    }
    const enter = () => Promise.all([page.waitForEvent("load"), page.keyboard.press("Enter")]);

    await visitor.open("login");
    await tabTo("textbox", "Username");
    await page.keyboard.type(USERS.dev.name);
    await page.keyboard.press("Tab");
    await page.keyboard.type(USERS.dev.password);
    await enter();
    await tabTo("link", "Skip to content");
    await tabTo("link", "Account of dev");
    await tabTo("searchbox", "Search bundles");
    await page.keyboard.type("express");
    await enter();
    await tabTo("link", "express");
    await enter();
    await visitor.sees("minimalist web framework");
  });

  test("the cookie is hidden from scripts, from other sites and from other paths", async () => {
    const { page } = await Visitor.of(site, { as: USERS.dev, javaScriptEnabled: true });
    const path = new URL(site.url).pathname;
    expect(await page.context().cookies()).toMatchObject([{ httpOnly: true, sameSite: "Lax", path }]);
    expect(await page.evaluate("document.cookie")).toBe("");
  });

  test("a token is made, used and revoked", async () => {
    const visitor = await Visitor.of(site, { as: USERS.dev });
    await visitor.follow("Account of dev");
    await visitor.main.getByLabel("Label").fill("laptop");
    await visitor.main.getByLabel("Read-only").check();
    await visitor.press("Create token");
    const token = await visitor.main.locator(".secret").innerText();
    expect(await ownerOf(token, site)).toBe("dev");
    await visitor.follow("Account of dev");
    expect(await visitor.page.content()).not.toContain(token);
    await visitor.press(/^Revoke laptop/);
    await visitor.press("Revoke token");
    await visitor.sees("The token is revoked");
    expect(await ownerOf(token, site)).toBeUndefined();
  });

  test("a new password replaces the old one, and logs other browsers out", async () => {
    const [visitor, other] = [await Visitor.of(site, { as: USERS.guest }), await Visitor.of(site, { as: USERS.guest })];
    const renewed = { ...USERS.guest, password: "a-password-that-is-new" };
    async function change(current: string): Promise<void> {
      await visitor.follow("Account of guest");
      await visitor.main.getByLabel("Current password").fill(current);
      await visitor.main.getByLabel("New password").fill(renewed.password);
      await visitor.main.getByLabel("Repeat it").fill(renewed.password);
      await visitor.press("Change password");
    }
    await change("not-the-password");
    await visitor.sees("that is not it");
    await change(USERS.guest.password);
    await visitor.sees("Your password is changed");
    await other.open("account");
    await submitLogin(other.page, USERS.guest);
    await other.sees("The name or the password is wrong");
    await submitLogin(other.page, renewed);
    await other.sees("Logged in as guest");
  });

  // To a browser, another port is the same site and gets the cookie. Another host name is not.
  test.for(["127.0.0.1", "localhost"])("a form from a page on another port of %s is refused", async (host) => {
    let html = "";
    const elsewhere = createServer((_request, response) => response.setHeader("content-type", "text/html").end(html));
    const port = await listen(elsewhere);
    onTestFinished(() => void elsewhere.close());
    const url = `http://${host}:${port}`;
    const visitor = await Visitor.of(site, { as: USERS.dev, alsoAt: [url] });
    const { page } = visitor;
    await visitor.open("account");
    // It is a whole copy, so only its origin tells it from the real one.
    const form = page.locator("form", { hasText: "Create token" });
    html = `<base href="${site.url}">${await form.evaluate((element) => element.outerHTML)}`;
    await page.goto(url);
    await page.getByLabel("Label").fill("forged");
    await visitor.press("Create token");
    await visitor.sees(/sent from another site|log in/i);
    await visitor.open("account");
    await visitor.sees("Logged in as dev");
    expect(await visitor.text()).not.toContain("forged");
  });

  test.for([
    { client: "npm", command: ["npm", "login", "--no-browser", "--registry"] },
    { client: "rookery", command: [process.execPath, ROOKERY, "login", "--browser", "--server"] },
  ])("$client login is approved in the browser", async ({ command: [program = "", ...args] }) => {
    const home = temporaryFolder();
    // The address is printed, and `true` stands in for the program that would open it.
    const env = { ...isolated(home, `${site.url}/`), BROWSER: "true" };
    const child = spawn(program, [...args, `${site.url}/`], { cwd: home, env });
    onTestFinished(() => void child.kill());
    const ended = once(child, "close");
    let output = "";
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (output += text));
    const address = /http\S+\/login\/cli\/\S+(?=\n)/;
    await expect.poll(() => output, { timeout: 60_000 }).toMatch(address);

    const visitor = await Visitor.of(site);
    await visitor.page.goto(String(address.exec(output)));
    await submitLogin(visitor.page, USERS.dev);
    await visitor.press("Approve as dev");
    await visitor.sees("Login approved");
    expect(await ended, output).toEqual([0, null]);
    const token = /_authToken="?([^"\s]+)/.exec(readFileSync(join(home, ".npmrc"), "utf8"))?.[1];
    expect(await ownerOf(token, site)).toBe("dev");
  });
});
