// What must hold of the audit log, lockouts and removals, whichever database keeps them.
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import type { AuditEntry } from "../../../server/accounts/audit-log.js";
import { LoginThrottle } from "../../../server/accounts/throttle.js";
import { backUpState, restoreState, type ServerOptions } from "../../../server/index.js";
import { openState } from "../../../server/state.js";
import { temporaryFolder } from "../../support/bundles.js";
import { FormBrowser } from "../../support/form-browser.js";
import { ADMIN_TOKEN, publishRequest, put, readPackument, startTestServer } from "../../support/server.js";
import { ADMIN, leaseEnds, send, statusOf } from "../../support/shared-catalog.js";
import { addTrust, call, exchange, startIssuer, SUBJECT } from "../trust/support.js";

export const PASSWORD = "password-of-ann";

export async function entriesOf(url: string, query = ""): Promise<AuditEntry[]> {
  return (
    (await (await send(url, `GET ${ADMIN}/audit?${query.replaceAll(" ", "+")}`)).json()) as { entries: AuditEntry[] }
  ).entries;
}

export function logIn(url: string, name: string, password: string, more: object = {}) {
  return call(url, `PUT /-/user/org.couchdb.user:${name}`, { name, password, ...more }, "none");
}

export function testAccounts(newPlace: () => Promise<Pick<ServerOptions, "data" | "database" | "blobs">>): void {
  async function start() {
    const place = await newPlace();
    const server = await startTestServer(place);
    const state = await openState({ ...place, data: server.data });
    onTestFinished(() => state.close());
    return { place, server, url: server.url, database: state.database };
  }

  test("each entry says what it was made with, also among other writes, after a revocation and a restore", async () => {
    const { place, server, url } = await start();
    const issuer = await startIssuer();
    await server.addUser("ann", { password: PASSWORD });
    await addTrust(url, "by-job", issuer.url);
    const job = (await exchange(url, "by-job", await issuer.sign())).json.token;
    const { token, key } = (await call(url, `POST ${ADMIN}/tokens`, { user: "ann", label: "deploys" })).json;
    const publish = (name: string, secret?: string) =>
      put(url, name, publishRequest({ name, version: "1.0.0" }), secret);
    await Promise.all([publish("by-job", job), publish("by-token", token), publish("by-admin")]);
    await fetch(`${url}/-/package/by-token/dist-tags/next`, {
      method: "PUT",
      headers: { authorization: `Basic ${btoa(`ann:${PASSWORD}`)}` },
      body: '"1.0.0"',
    });
    await (await new FormBrowser(url).logIn("admin", ADMIN_TOKEN)).post("/account/tokens", { label: "in a page" });
    await send(url, `DELETE ${ADMIN}/tokens/${key}`);

    const entries = await entriesOf(url);
    expect(entries.map(({ action, subject, via, token }) => [action, subject, via, token?.label].join(" "))).toEqual(
      expect.arrayContaining([
        "token.create admin machine ",
        `trust.exchange by-job job ${SUBJECT}`,
        `publish by-job@1.0.0 job ${SUBJECT}`,
        "publish by-token@1.0.0 token deploys",
        "publish by-admin@1.0.0 token configured",
        "tag.set by-token@1.0.0 password ",
        "session.begin admin token configured",
        "token.create admin session configured",
      ]),
    );
    expect(entries.filter(({ via }) => via === "machine")).toHaveLength(1);
    expect(await entriesOf(url, `token=${key}`)).toMatchObject([{ subject: "by-token@1.0.0", token: { key } }]);
    for (const secret of [token, job, ADMIN_TOKEN, PASSWORD]) expect(JSON.stringify(entries)).not.toContain(secret);

    const [backup, data] = [join(temporaryFolder(), "backup"), temporaryFolder()];
    await backUpState(place, backup);
    await restoreState({ data }, backup);
    expect(await entriesOf((await startTestServer({ data })).url)).toEqual(entries);
  });

  test("the filter ignores letter case, takes parts only if asked, and reaches every entry", async () => {
    const { url, database } = await start();
    const rows = [
      [2, "2025-01-31T23:59:59.999Z", "ann", "publish", "@acme/a_b", "Laptop"],
      [25_000, "2025-02-01T00:00:00.000Z", "joanna", "unpublish", "@acme-labs/axb", null],
      [25_001, "2025-02-01T14:30:59.000Z", "ann", "tag.set", "JSONStream", "100%"],
      [50_000, "2025-02-02T00:00:00.000Z", "bob", "scope.reserve", "@acme", "1000"],
    ] as const;
    for (const [number, made_at, user_name, action, subject_name, token_label] of rows) {
      const subject = subject_name === "@acme" ? subject_name : `${subject_name}@1.0.0`;
      const row = { number, made_at, user_name, action, subject, subject_name, token_label };
      await database.insertInto("audit_log").values(row).execute();
    }
    const expected = {
      "user=ANN": [25_001, 2],
      "user=ANN&partial=true": [25_001, 25_000, 2],
      "subject=@ACME": [50_000, 2],
      "subject=@acme/": [2],
      "subject=@Acme/*&partial=true": [2],
      "subject=acme": [],
      "subject=Acme&partial=true": [50_000, 25_000, 2],
      "subject=jsonstream": [25_001],
      "subject=jsonstream@1.0.0": [25_001],
      "subject=jsonstream@1.0": [],
      "subject=a_b&partial=true": [2],
      "subject=%25&partial=true": [],
      "subject=!&partial=true": [],
      "subject=%00&partial=true": [],
      "action=Publish": [2],
      "action=tag": [25_001],
      "action=tag set": [25_001],
      "action=reserve": [50_000],
      "token=LAPT": [2],
      "token=0%25": [25_001],
      "since=2025-02-01&until=2025-02-01": [25_001, 25_000],
      "until=2025-02-01 14:30": [25_001, 25_000, 2],
      "user=ann&until=Jan 2025": [2],
      "before=25001&limit=2": [25_000, 2],
    };
    for (const [query, numbers] of Object.entries(expected)) {
      expect(
        (await entriesOf(url, query)).map(({ number }) => number),
        query,
      ).toEqual(numbers);
    }
    for (const query of ["since=soon", "until=", "since=2025-02-02&until=2025-02-01"]) {
      expect(await statusOf(url, `GET ${ADMIN}/audit?${query}`), query).toBe(400);
    }
  });

  test("a reset through one server lifts that user's lockout on another, and nobody else's", async () => {
    const { place, server, url, database } = await start();
    const other = await startTestServer(place);
    await server.addUser("ann");
    const throttle = new LoginThrottle(database);
    for (let count = 0; count < 10; count++) {
      for (const user of ["ann", "bob"]) await throttle.attempt(user, "127.0.0.1", () => Promise.resolve(false));
    }
    expect((await logIn(other.url, "ann", PASSWORD)).status).toBe(429);
    await send(url, `PUT ${ADMIN}/users/ann/password`, { password: PASSWORD });
    expect((await logIn(other.url, "ann", PASSWORD)).status).toBe(201);
    expect((await logIn(other.url, "bob", PASSWORD)).status).toBe(429);
  });

  test("a start takes away what an earlier release left to removed users and groups", async () => {
    const { place, server, url, database } = await start();
    const token = await server.addUser("gone", { groups: ["old", "new"] });
    await Promise.all(["gone-too", "stays"].map((name) => server.addUser(name)));
    for (const name of ["alone", "shared"]) await put(url, name, publishRequest({ name, version: "1.0.0" }), token);
    for (const group of ["old", "new"]) {
      await send(url, `PUT /-/team/x/${group}/package`, { package: "shared", permissions: "read-only" });
    }
    const owners = [
      { name: "alone", user_name: "gone-too" },
      { name: "shared", user_name: "stays" },
    ];
    const removal = { removed_at: new Date().toISOString() };
    await database.insertInto("owners").values(owners).execute();
    await database.updateTable("users").set(removal).where("name", "like", "gone%").execute();
    await database.updateTable("user_groups").set(removal).where("name", "=", "old").execute();
    expect((await readPackument(url, "alone")).maintainers).toHaveLength(2);

    await startTestServer(place);
    await leaseEnds();
    const collaborators = async () => (await call(url, "GET /-/package/shared/collaborators")).json;
    expect((await readPackument(url, "alone")).maintainers).toMatchObject([{ name: "admin" }]);
    expect(await collaborators()).toEqual({ stays: "read-write", "group:new": "read-only" });
    expect(await entriesOf(url, "user=(upgrade)")).toHaveLength(3);
    expect(await statusOf(url, `POST ${ADMIN}/users`, { name: "gone" })).toBe(409);
    await send(url, `DELETE ${ADMIN}/groups/new`);
    expect(await collaborators()).toEqual({ stays: "read-write" });
  });

  test("a token that is given as a password buys its own rights and life, and no more", async () => {
    const { server, url } = await start();
    await server.addUser("ann", { admin: true });
    const terms = { user: "ann", readOnly: true, limitedTo: ["@acme"], limitReads: true, expiresInSeconds: 600 };
    const { token = "", key, expires } = (await call(url, `POST ${ADMIN}/tokens`, terms)).json;
    const child = (await logIn(url, "Ann", token)).json.token ?? "";
    const grandchild = (await logIn(url, "ann", child)).json.token;
    const bought = { origin: "login", readonly: true, limitedTo: ["@acme"], limitReads: true, expires };
    const list = () => call(url, "GET /-/npm/v1/tokens", undefined, grandchild);
    expect((await list()).json.objects).toMatchObject([{}, { key }, bought, bought]);
    const basic = async (path: string, name = "ann") =>
      (await fetch(url + path, { headers: { authorization: `Basic ${btoa(`${name}:${token}`)}` } })).status;
    expect([await basic("/-/whoami"), await basic(`${ADMIN}/users`)]).toEqual([200, 403]);
    expect([await basic("/-/whoami", "admin"), (await logIn(url, "admin", token)).status]).toEqual([401, 401]);

    await send(url, `DELETE ${ADMIN}/tokens/${key}`);
    expect([(await list()).status, await basic("/-/whoami")]).toEqual([401, 401]);
    expect((await call(url, `GET ${ADMIN}/tokens?user=ann`)).json.tokens).toHaveLength(1);
  });
}
