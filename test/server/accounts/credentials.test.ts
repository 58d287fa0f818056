import { createServer } from "node:http";
import { describe, expect, test } from "vitest";
import { parsePeriod } from "../../../server/accounts/audit/period.js";
import { labelOf, terminalOf } from "../../../server/accounts/terminals.js";
import { temporaryFolder } from "../../support/bundles.js";
import { rookery } from "../../support/cli.js";
import { listen } from "../../support/listen.js";
import { ADMIN_TOKEN, startTestServer } from "../../support/server.js";
import { ADMIN } from "../../support/shared-catalog.js";
import { loginToken, signOn, startScene, works } from "../sign-on/support.js";
import { call } from "../trust/support.js";
import { entriesOf, logIn, testAccounts } from "./contract.js";

testAccounts(() => Promise.resolve({ data: temporaryFolder() }));

test.for([
  ["npm/10.2.0 node/v20.0.0 linux x64", "Zoës-MacBook.local", "npm 10.2.0 on Zoës-MacBook.local"],
  ["npm/11.0.0", undefined, "npm 11.0.0 from 192.0.2.1 (3)"],
  ["yarn/1.22\u009b", "red\u001b[31m", "yarn 1.22 from 192.0.2.1"],
  [undefined, 7, "login from 192.0.2.1"],
] as const)("a terminal that calls itself %j on %j", ([agent, host, label]) => {
  const taken = new Set(["npm 11.0.0 from 192.0.2.1", "npm 11.0.0 from 192.0.2.1 (2)"]);
  expect(labelOf(terminalOf(agent, host, "192.0.2.1"), taken)).toBe(label);
});

test("a login with the configured token ends when another is configured", async () => {
  const server = await startTestServer();
  const { token } = (await logIn(server.url, "admin", ADMIN_TOKEN)).json;
  await server.close();
  const same = await startTestServer({ data: server.data });
  expect(await works(same.url, token)).toBe(true);
  await same.close();
  const changed = await startTestServer({ data: server.data, adminToken: "another-token-of-the-tests" });
  expect(await works(changed.url, token)).toBe(false);
});

test("with single sign-on alone, a token logs in the administrator, but no linked user", async () => {
  const { url } = await startScene({ oidcOnly: true });
  const token = await loginToken(url, await signOn(url));
  const basic = async (login: string) =>
    (await fetch(`${url}/-/whoami`, { headers: { authorization: `Basic ${btoa(login)}` } })).status;
  expect(await entriesOf(url, "subject=ann")).toMatchObject([
    { action: "login", via: "session" },
    { action: "session.begin", via: "sign-on" },
    { action: "identity.link", via: "sign-on" },
    { action: "user.add", via: "sign-on" },
  ]);
  expect((await call(url, `GET ${ADMIN}/tokens?user=ann`)).json.tokens).toMatchObject([
    { label: "node from 127.0.0.1" },
  ]);
  expect([(await logIn(url, "ann", token)).status, await basic(`ann:${token}`)]).toEqual([403, 401]);
  expect([(await logIn(url, "admin", ADMIN_TOKEN)).status, await basic(`admin:${ADMIN_TOKEN}`)]).toEqual([201, 200]);
});

test("a sign-on that another tab has overtaken does not say that the user is logged out", async () => {
  const browser = await signOn((await startScene()).url);
  expect((await browser.get("/login/oidc/callback")).text).toContain("You are still logged in as ann");
});

test("the command shows the token, and refuses a filter that an older server would ignore", async () => {
  const server = await startTestServer();
  await server.publish({ name: "@acme/a", version: "1.0.0" });
  const older = createServer((_, response) => response.end('{"entries":[]}'));
  const olderUrl = `http://127.0.0.1:${await listen(older)}`;
  const audit = (url: string) =>
    rookery(["admin", "audit", "--subject", "ACME", "--partial", "--since", "1h", "--server", url], {
      env: { ROOKERY_TOKEN: ADMIN_TOKEN },
    });
  const [found, refused] = await Promise.all([audit(server.url), audit(olderUrl)]).finally(() => older.close());
  expect(found.stdout).toMatch(/^number.*\n.*publish +@acme\/a@1.0.0 +token +[\da-f]{16} configured .*\n$/);
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringContaining("too old for --partial") });
});

describe("a typed time", () => {
  const NOW = Date.parse("2027-01-02T12:00Z");
  const DAY = ["2026-12-31", "2027-01-01"];
  const MINUTE = ["2026-12-31T14:30Z", "2026-12-31T14:31Z"];

  test.for<[string, string[]]>([
    ["2026-12-31", DAY],
    [" 2026/12/31 ", DAY],
    ["31.12.2026", DAY],
    ["31 December 2026", DAY],
    ["Dec 31, 2026", DAY],
    ["2026-12-31 14:30", MINUTE],
    ["31 Dec 2026, 14:30 UTC", MINUTE],
    ["2026-12-31T15:30+01:00", MINUTE],
    ["2026-12-31T15:30 01:00", MINUTE],
    ["2026-12-31 9:30 -0500", MINUTE],
    ["2026-12-31T14:30:05.250Z", ["2026-12-31T14:30:05.250Z", "2026-12-31T14:30:05.251Z"]],
    ["2026-2", ["2026-02-01", "2026-03-01"]],
    ["2026", ["2026-01-01", "2027-01-01"]],
    ["Yesterday", ["2027-01-01", "2027-01-02"]],
    ["2d", ["2026-12-31T12:00Z", "2026-12-31T12:00:00.001Z"]],
    ["3 hours ago", ["2027-01-02T09:00Z", "2027-01-02T09:00:00.001Z"]],
  ])("%s is read", ([text, [start = "", end = ""]]) => {
    expect(parsePeriod(text, NOW)).toEqual({ start: new Date(start), end: new Date(end) });
  });

  test.for(["", "7", "2026-02-30", "2026-13-01", "1/2/2027", "2026-12-31 25:00", "2026 14:30", "foo 2026", "3 months"])(
    "%j is refused",
    (text) => expect(() => parsePeriod(text, NOW)).toThrow("is not a date or a time"),
  );
});
