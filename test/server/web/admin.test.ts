// What holds for the administration's forms as a kind. test/browser/admin.test.ts does each job.
import { expect, onTestFinished, test } from "vitest";
import { type Answer, FormBrowser } from "../../support/form-browser.js";
import { startTestServer, type TestServer } from "../../support/server.js";
import { startReceiver } from "../../support/webhook-receiver.js";
import { call } from "../trust/support.js";

const BLOCK = { spec: "a", reason: "Bad" };

const logIn = ({ url, token }: TestServer) => new FormBrowser(url).logIn("admin", token);
const administer = async ({ url }: TestServer, method: string, path: string, body?: object) =>
  (await call(url, `${method} /-/rookery/v1/admin/${path}`, body)).json;
const alertOf = ({ text }: Answer) => /role="alert">(.*?)<\/div>/.exec(text)?.[1]?.replaceAll("&quot;", '"');

test("a refused form names the field, and changes nothing", async () => {
  const server = await startTestServer();
  const admin = await logIn(server);
  const before = await administer(server, "GET", "audit");
  const trust = { target: "a", issuer: server.url };
  const slips: [form: string, fields: Record<string, string>, error: string][] = [
    ["user-add", { name: "ann", email: "ann" }, "Email: "],
    ["user-add", { name: "ann", new: "long enough", "no-password": "on" }, "Password: leave it empty"],
    ["token-create", { user: "admin", expires: "soon" }, "Expires in: write a number"],
    ["token-create", { user: "admin", expires: "0" }, "Expires in"],
    ["token-create", { user: "admin", only: "," }, "limit"],
    ["scope-reserve", { scope: "@acme", group: "" }, "Group: must not be empty"],
    ["trust-add", { ...trust, claims: "a=1 b=2" }, "Claims: write one KEY=VALUE on each line"],
    ["trust-add", { ...trust, claims: "a=1\r\na=2" }, 'Claims: "a" has two values'],
    ["block-add", { spec: "a", reason: " " }, "Reason: must not be empty"],
    ["block-add", { ...BLOCK, spec: "a@next week" }, '"a@next week" has no version range'],
    ["block-add", { ...BLOCK, reason: "x".repeat(501) }, "Reason: must be at most 500 characters"],
    ["advisory-add", { spec: "a", title: "Bad", severity: "grave" }, "Severity: must be one of info, low"],
    ["advisory-add", { spec: "a", title: "Bad", severity: "low", url: "javascript:1" }, "URL: must be an http"],
    ["retention-add", { target: "*", days: "3" }, "Prereleases or Releases"],
    ["retention-add", { target: "*", releases: "1.5" }, "Releases: must be a whole number"],
    ["webhook-add", { url: server.url }, "Events: choose at least one"],
  ];
  for (const [form, fields, error] of slips) {
    const answer = await admin.post(`/admin/${form}`, fields);
    expect([answer.status, alertOf(answer)], form).toEqual([400, expect.stringContaining(error)]);
  }
  for (const query of [
    "affected?spec=a@",
    "deliveries?state=lost",
    "upstreams?for=a b",
    "retention/dry-run?only=a b",
  ]) {
    const answer = await admin.get(`/admin/${query}`);
    expect([answer.status, answer.text.includes('class="filters"')], query).toEqual([400, true]);
  }
  expect(await administer(server, "GET", "audit")).toEqual(before);
});

test("a refused form keeps what was chosen in its lists", async () => {
  const admin = await logIn(await startTestServer());
  const chosenAfter = async (form: string, fields: Record<string, string>) =>
    Array.from(
      (await admin.post(`/admin/${form}`, fields)).text.matchAll(/<option selected value="([^"]*)"/g),
      ([, v]) => v,
    );
  expect(await chosenAfter("advisory-add", { spec: "a@", title: "Bad", severity: "critical" })).toEqual(["critical"]);
  expect(await chosenAfter("rule-add", { rule: "no-secrets", mode: "warn" })).toEqual(["no-secrets", "warn"]);
});

test.each([
  ["no-secrets", "test data/* ,a.pem,", ["test data/*", "a.pem"]],
  ["licenses", "MIT, Apache-2.0 WITH LLVM-exception", ["MIT", "Apache-2.0 WITH LLVM-exception"]],
])("what the rule %s allows may have spaces", async (rule, typed, allow) => {
  const server = await startTestServer();
  await (await logIn(server)).post("/admin/rule-add", { target: "*", rule, allow: typed });
  expect(await administer(server, "GET", "rules")).toMatchObject({ rules: [{ allow }] });
});

test("a page writes the API's audit entries, and a second tab's removal is no failure", async () => {
  const server = await startTestServer();
  const admin = await logIn(server);
  await administer(server, "POST", "blocks", BLOCK);
  await administer(server, "DELETE", "blocks/a");
  await admin.post("/admin/block-add", BLOCK);
  const tabs = await Promise.all([1, 2].map(() => admin.post("/admin/block-remove?spec=a")));
  expect(tabs.map(({ status }) => status)).toEqual([303, 303]);
  expect((await admin.follow(await admin.post("/admin/block-remove?spec=a"))).text).toContain("removed already");
  expect(await admin.get("/admin/block-remove?spec=a")).toMatchObject({
    status: 200,
    text: expect.stringContaining("removed already"),
  });
  const pair = [
    { user: "admin", action: "block.remove", subject: "a" },
    { user: "admin", action: "block.add", subject: "a", detail: { reason: "Bad" } },
  ];
  expect(await administer(server, "GET", "audit?action=block")).toMatchObject({ entries: [...pair, ...pair] });
});

test("a login with a token is no way round its limits, nor round the password", async () => {
  const server = await startTestServer();
  for (const [name, terms] of Object.entries({ reader: { readOnly: true }, limited: { limitedTo: ["a"] } })) {
    const browser = await new FormBrowser(server.url).logIn(
      name,
      await server.addUser(name, { admin: true, ...terms }),
    );
    expect((await browser.post("/admin/block-add", BLOCK)).status, name).toBe(403);
  }
  const password = "password-of-ann";
  const ann = await new FormBrowser(server.url).logIn("ann", await server.addUser("ann", { admin: true, password }));
  for (const form of ["token-create", "user-add", "user-password?user=reader", "identity-link?user=reader"]) {
    expect((await ann.get(`/admin/${form}`)).text, form).toContain("Your password");
    expect((await ann.post(`/admin/${form}`, { user: "ann", name: "bob", subject: "1" })).status, form).toBe(401);
  }
  expect((await ann.post("/admin/token-create", { user: "ann", password })).status).toBe(303);
  expect((await ann.post("/admin/user-password?user=ann", { password })).status).toBe(403);
});

test("a read-only server offers and takes only what its API takes", async () => {
  const server = await startTestServer({ readOnly: true });
  const admin = await logIn(server);
  expect((await admin.get("/admin/groups")).text).not.toContain("Add group");
  expect((await admin.post("/admin/group-add", { name: "web" })).status).toBe(403);
  expect((await admin.get("/admin/blocks")).text).toContain("Add a block");
  expect((await admin.post("/admin/block-add", BLOCK)).status).toBe(303);
});

test("paging shows each row once, even where a page would end within an event's deliveries", async () => {
  const [server, receiver] = [await startTestServer(), await startReceiver()];
  onTestFinished(receiver.close);
  for (let count = 0; count < 51; count++) await administer(server, "POST", "groups", { name: `group${count}` });
  for (let count = 0; count < 13; count++) await administer(server, "POST", "webhooks", { url: receiver.url });
  for (let major = 1; major <= 5; major++) await server.publish({ name: "a", version: `${major}.0.0` });
  const admin = await logIn(server);
  async function sizesFrom(path: string | undefined): Promise<number[]> {
    if (path === undefined) return [];
    const { text } = await admin.get(path);
    const next = /rel="next" href="\/-\/web([^"]+)"/.exec(text)?.[1]?.replaceAll("&amp;", "&");
    return [text.split('<th scope="row">').length - 1, ...(await sizesFrom(next))];
  }
  expect([await sizesFrom("/admin/groups"), await sizesFrom("/admin/deliveries")]).toEqual([
    [50, 1],
    [52, 13],
  ]);
  expect((await admin.get("/admin/groups")).text).toContain('name="page-filter"');
  expect(await sizesFrom("/admin/groups?page-filter=+GROUP@p5")).toEqual([2]);
  expect((await admin.get("/admin/groups?page-filter=members")).text).toContain("No row of this list has that text");
});
