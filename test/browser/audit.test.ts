import { expect, onTestFinished, test } from "vitest";
import { bundleTarball } from "../support/bundles.js";
import { publishRequest } from "../support/server.js";
import { startEmptyServer, USERS } from "./seed/server.js";
import { Visitor } from "./visitor.js";

const ADMIN = "-/rookery/v1/admin";

async function start() {
  const site = await startEmptyServer({ prefix: "/npm" });
  onTestFinished(site.close);
  await site.send("PUT", `${ADMIN}/users/admin/password`, { password: USERS.admin.password });
  await site.send("POST", `${ADMIN}/users`, USERS.dev);
  const logIn = async (hostname: string, password = USERS.dev.password) =>
    ((await site.send("PUT", "-/user/org.couchdb.user:dev", { password, hostname })) as { token: string }).token;
  const publish = (name: string, token?: string) => {
    const manifest = { name, version: "1.0.0" };
    return site.send("PUT", name.replace("/", "%2f"), publishRequest(manifest, bundleTarball(manifest)), token);
  };
  return { site, logIn, publish };
}

test("an administrator finds which terminal published in a scope, and pages with the filter kept", async () => {
  const { site, logIn, publish } = await start();
  const laptop = await logIn("laptop");
  await publish("@acme/first", laptop);
  await publish("other", laptop);
  for (let tag = 0; tag < 50; tag++) await site.send("PUT", `-/package/@acme%2ffirst/dist-tags/t${tag}`, "1.0.0");
  await site.send("DELETE", `${ADMIN}/tokens/${laptop}`);

  const visitor = await Visitor.of(site, { as: USERS.admin });
  const rows = visitor.main.locator("tbody tr");
  async function filter(fields: Record<string, string>): Promise<void> {
    for (const [label, text] of Object.entries(fields)) await visitor.page.getByLabel(label).fill(text);
    await visitor.press("Filter");
  }
  await visitor.open("admin/audit");
  await filter({ Subject: "@ACME", Since: "yesterday" });
  expect(await rows.count()).toBe(50);
  await visitor.follow(/Next/);
  expect(await rows.allInnerTexts()).toEqual([expect.stringMatching(/node on laptop[^]*publish[^]*@acme\/first/)]);
  await visitor.follow(/node on laptop/);
  expect(await rows.count()).toBe(2);

  await visitor.follow("Clear");
  await filter({ User: "De", Action: "publish" });
  expect(await rows.count()).toBe(2);
  await visitor.page.getByLabel("Whole names only").check();
  await filter({});
  await visitor.sees("No entry matches");
  await filter({ Until: "30 Feb 2026" });
  expect(await visitor.page.getByRole("alert").innerText()).toContain('"30 Feb 2026" is not a date');
  expect(await visitor.page.getByLabel("Until").inputValue()).toBe("30 Feb 2026");
});

test("a user who was locked out logs in after a reset, and tells their terminals apart", async () => {
  const { site, logIn } = await start();
  for (let count = 0; count < 10; count++) await expect(logIn("laptop", "wrong")).rejects.toThrow("401");
  const visitor = await Visitor.of(site, { as: USERS.dev });
  await visitor.sees("Too many logins");
  await site.send("PUT", `${ADMIN}/users/dev/password`, { password: USERS.dev.password });
  await logIn("desktop", await logIn("laptop"));
  await visitor.logIn(USERS.dev);
  await visitor.open("account");
  await visitor.sees("node on laptop", "node on desktop");
});

test("a removed user is off the page of their bundle", async () => {
  const { site, logIn, publish } = await start();
  await publish("left", await logIn("laptop"));
  const visitor = await Visitor.of(site);
  await visitor.open("bundle/left");
  await visitor.sees(/Owners? dev/i);
  await site.send("DELETE", `${ADMIN}/users/dev`);
  await visitor.open("bundle/left");
  await visitor.sees(/Owners? admin/i);
});
