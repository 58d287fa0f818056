import { describe, expect, onTestFinished, test } from "vitest";
import { submitLogin } from "./chromium.js";
import { startEmptyServer, USERS } from "./seed/server.js";
import { type Site, Visitor } from "./visitor.js";

const { dev, guest } = USERS;

async function startSite(): Promise<Site> {
  const site = await startEmptyServer({ prefix: "/registry" });
  onTestFinished(site.close);
  for (const user of [dev, guest]) await site.send("POST", "-/rookery/v1/admin/users", user);
  return site;
}

/** As on a double click, each form arrives twice and the browser never sees the first response. */
async function sendFormsTwice({ page }: Visitor): Promise<void> {
  await page.route("**", async (route, request) => {
    if (request.method() === "POST") {
      const [headers, body] = [await request.allHeaders(), request.postData()];
      const first = await fetch(request.url(), { method: "POST", headers, body, redirect: "manual" });
      expect(first.status, await first.text()).toBe(303);
    }
    await route.continue();
  });
}

async function createToken(visitor: Visitor, label: string): Promise<string> {
  await visitor.main.getByLabel("Label").fill(label);
  await visitor.press("Create token");
  return visitor.main.locator(".secret").innerText();
}

test("every form of an account works when it is sent twice", async () => {
  const site = await startSite();
  const visitor = await Visitor.of(site);
  const { page, main } = visitor;
  await sendFormsTwice(visitor);
  await visitor.logIn(dev);
  await visitor.follow("Account of dev");

  const token = await createToken(visitor, "laptop");
  expect(await page.getByRole("button", { name: "Copy" }).count()).toBe(0);
  await page.reload();
  expect(await main.getByRole("listitem").count()).toBe(1);
  expect(await page.content()).not.toContain(token);
  await page.goBack();
  expect(await main.getByLabel("Label").inputValue()).toBe("");

  await visitor.press(/^Revoke laptop/);
  await visitor.sees("Revoke this token?", /Label laptop Key \w{16} Made .* Last used No use/);
  await visitor.follow("Cancel");
  await visitor.press(/^Revoke laptop/);
  await visitor.press("Revoke token");
  await visitor.sees("The token is revoked", "You have no tokens");

  await main.getByLabel("Current password").fill(dev.password);
  for (const label of ["New password", "Repeat it"]) await main.getByLabel(label).fill("a-password-that-is-new");
  await visitor.press("Change password");
  await visitor.sees("Your password is changed", "Logged in as dev");

  const { loginUrl, doneUrl } = (await site.send("POST", "-/v1/login", {})) as Record<"loginUrl" | "doneUrl", string>;
  await page.goto(loginUrl);
  await visitor.press("Approve as dev");
  expect((await fetch(doneUrl)).status).toBe(200);
  await page.reload();
  await visitor.sees("Login approved");

  await visitor.follow("Account of dev");
  await visitor.press("Log out");
  await visitor.follow("Log in");
});

test("a second tab logs in, and a refused form keeps what was typed", async () => {
  const visitor = await Visitor.of(await startSite());
  const { page, main } = visitor;
  const tab = await page.context().newPage();
  await tab.goto(visitor.urlOf("login"));
  await visitor.logIn(dev);
  await visitor.follow("Account of dev");
  await submitLogin(tab, guest);
  await tab.getByRole("link", { name: "Account of guest" }).waitFor();

  await main.getByLabel("Label").fill("laptop");
  await main.getByLabel("Read-only").check();
  await visitor.press("Create token");
  await visitor.sees("logged in as somebody else", "You have no tokens");
  await visitor.press("Create token");
  await visitor.sees("Copy your new token", /laptop .* Write nothing/);
});

describe("the Copy button copies a new token, also on plain HTTP", () => {
  test.for(["with", "without"])("%s the clipboard API", async (api) => {
    const visitor = await Visitor.of(await startSite(), { as: dev, javaScriptEnabled: true });
    const { page, main } = visitor;
    if (api === "without") await page.addInitScript("delete Navigator.prototype.clipboard");
    await visitor.open("account");
    const token = await createToken(visitor, "laptop");
    await visitor.press("Copy");
    const field = main.getByLabel("Label");
    await expect
      .poll(async () => (await field.clear(), await field.press("ControlOrMeta+v"), field.inputValue()), {
        timeout: 15_000,
      })
      .toBe(token);
  });
});
