import { execFileSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { sql } from "kysely";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { isCollecting, withCollectorLock } from "../../server/catalog/collector-lock.js";
import { TIMEOUTS, type Timeouts } from "../../server/catalog/postgres-pool.js";
import { openPostgresDatabase } from "../../server/catalog/postgres.js";
import { backUpState, restoreState } from "../../server/index.js";
import { addGroup, groupNames, testDatabaseContract, UNAVAILABLE } from "../server/database-contract.js";
import { temporaryFolder } from "../support/bundles.js";
import { startPgBouncer } from "../support/pgbouncer.js";
import { startPostgres } from "../support/postgres.js";
import { startProxy } from "../support/proxy.js";
import { spawnServe } from "../support/serve-process.js";
import { publishRequest, put, readPackument, startTestServer } from "../support/server.js";

const PASSWORD = "password-of-the-tests";
/** Tests have a home of their own, which goes when the file ends. */
const [CERT, KEY] = ["cert.pem", "key.pem"].map((name) => join(process.env.HOME ?? "", name));

let postgres: Awaited<ReturnType<typeof startPostgres>>;

beforeAll(async () => {
  const flags =
    "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  execFileSync("openssl", [...flags.split(" "), "-out", CERT, "-keyout", KEY], { stdio: "ignore" });
  postgres = await startPostgres({ tls: { cert: readFileSync(CERT, "utf8"), key: readFileSync(KEY, "utf8") } });
});
afterAll(() => postgres.close());

async function open(url: string, timeouts: Partial<Timeouts> = {}) {
  const database = await openPostgresDatabase(url, { create: true }, { ...TIMEOUTS, ...timeouts });
  onTestFinished(() => database.destroy());
  return database;
}

/** Alone, in a snapshot and in a write. */
async function expectTimeLimit(url: string) {
  const database = await open(url, { statementMs: 500 });
  const sleep = (within: typeof database) => sql`select pg_sleep(60)`.execute(within);
  const outcomes = await Promise.allSettled([
    sleep(database),
    database.transaction().setAccessMode("read only").execute(sleep),
    database.transaction().execute(sleep),
  ]);
  expect(outcomes).toMatchObject(outcomes.map(() => ({ reason: { ...UNAVAILABLE, cause: { code: "57014" } } })));
}

async function behindProxy(url: string) {
  const proxy = await startProxy(postgres.port);
  onTestFinished(() => proxy.close());
  return { proxy, url: url.replace(`:${postgres.port}/`, `:${proxy.port}/`) };
}

// This comes first, because a start after a crash flushes every database that there is.
test("while the database is down a server answers 503 and is not ready, and then it resumes", async () => {
  const lines: string[] = [];
  const [data, blobs] = [join(temporaryFolder(), "unused"), temporaryFolder()];
  const log = { write: (line: string) => lines.push(line) };
  const { url, publish } = await startTestServer({ database: await postgres.createDatabase(), data, blobs, log });
  const statusOf = async (path: string) => (await fetch(url + path)).status;
  await publish({ name: "a", version: "1.0.0" });
  expect([await statusOf("/a"), await statusOf("/-/ready")]).toEqual([200, 200]);

  await postgres.stop({ crash: true });
  onTestFinished(() => postgres.start());
  const refused = await put(url, "a", publishRequest({ name: "a", version: "2.0.0" }));
  expect(refused.status).toBe(503);
  expect(await refused.text()).not.toContain("127.0.0.1");
  await expect.poll(() => statusOf("/a")).toBe(503);
  expect([await statusOf("/b"), await statusOf("/-/ready"), await statusOf("/-/health")]).toEqual([503, 503, 200]);

  await postgres.start();
  expect(await statusOf("/-/ready")).toBe(200);
  await publish({ name: "a", version: "3.0.0" });
  expect(Object.keys((await readPackument(url, "a")).versions)).toEqual(["1.0.0", "3.0.0"]);
  expect(lines.join("")).toContain("ECONNREFUSED");
  expect(lines.join("")).not.toContain(PASSWORD);
  expect(existsSync(data)).toBe(false);
});

describe("the contract", () => {
  testDatabaseContract(async () => {
    const url = await postgres.createDatabase();
    return (opening, lockMs = TIMEOUTS.lockMs) => openPostgresDatabase(url, opening, { ...TIMEOUTS, lockMs });
  });
});

test("a write is durable and sees its predecessor's, whatever the database's defaults", async () => {
  const options = encodeURIComponent("-c synchronous_commit=off -c default_transaction_isolation=serializable");
  const database = await open(`${await postgres.createDatabase()}?options=${options}`);
  const query = sql`select current_setting('synchronous_commit') as sync, current_setting('transaction_isolation') as level`;
  expect((await query.execute(database)).rows).toEqual([{ sync: "off", level: "serializable" }]);
  const { rows } = await database.transaction().execute((transaction) => query.execute(transaction));
  expect(rows).toEqual([{ sync: "on", level: "read committed" }]);
});

test("sslmode means what it does to psql", async () => {
  const url = await postgres.createDatabase();
  const isEncrypted = async (query: string) => {
    const ssl = sql<{ ssl: boolean }>`select ssl from pg_stat_ssl where pid = pg_backend_pid()`;
    return (await ssl.execute(await open(`${url}?${query}`))).rows[0].ssl;
  };
  expect(await isEncrypted("sslmode=disable")).toBe(false);
  expect(await isEncrypted("sslmode=require")).toBe(true);
  expect(await isEncrypted(`sslmode=verify-full&sslrootcert=${CERT}`)).toBe(true);
  await expect(isEncrypted("sslmode=verify-full")).rejects.toThrow("self-signed certificate");
  await expect(isEncrypted("sslmode=verify-full&sslrootcert=missing.pem")).rejects.toThrow(/Cannot use.*missing.pem/);
});

test("a start that fails says why, and shows no password", async () => {
  const url = await postgres.createDatabase();
  const refusing = await behindProxy(url);
  refusing.proxy.refuse();
  const cases = [
    [url.replace(PASSWORD, `wrong-${PASSWORD}`), "password authentication failed"],
    [url.replace(`:${PASSWORD}`, ""), "it asks for a password"],
    [`${url}_missing?password=${PASSWORD}`, "does not exist"],
    [refusing.url, "ECONNRESET"],
    [await postgres.createDatabase("encoding SQL_ASCII locale_provider libc template template0"), "needs UTF8"],
  ];
  for (const [database, reason] of cases) {
    const { code, message, hint } = await startTestServer({ database }).catch((error) => error);
    expect(code).toBe("DATA_UNUSABLE");
    expect(message).toMatch(new RegExp(`PostgreSQL at 127.0.0.1:\\d+/catalog_.*${reason}`));
    expect(message + hint).not.toContain(PASSWORD);
  }
  const { status, stderr } = await spawnServe([`--databse=${url}`]).ended;
  expect([status, stderr]).toEqual([2, expect.stringContaining("postgres://***@127.0.0.1")]);
});

test("a reserved connection stays one session, whatever else runs", async () => {
  const database = await open(await postgres.createDatabase());
  const query = sql`select pg_backend_pid()`;
  await database.connection().execute(async (session) => {
    const { rows } = await query.execute(session);
    expect((await query.execute(database)).rows).not.toEqual(rows);
    expect((await query.execute(session)).rows).toEqual(rows);
  });
});

test("a connection that is cut, idle or in a transaction, is not used again", async () => {
  const { proxy, url } = await behindProxy(await postgres.createDatabase());
  const database = await open(url);
  const write = database.transaction().execute(async (transaction) => {
    await addGroup(transaction, "lost");
    await groupNames(database);
    proxy.cut();
    await expect.poll(() => groupNames(database)).toEqual([]);
  });
  await expect(write).rejects.toMatchObject(UNAVAILABLE);
  await addGroup(database, "kept");
  expect(await groupNames(database)).toEqual(["kept"]);
});

test("a silent network is an outage, and a writer lost in it does not keep the lock", async () => {
  const direct = await postgres.createDatabase();
  const other = await open(direct);
  const { proxy, url } = await behindProxy(direct);
  const database = await open(url, { connectMs: 1500, silenceMs: 1500, idleWriterMs: 500 });
  const write = database.transaction().execute(async (transaction) => {
    await addGroup(transaction, "lost");
    proxy.stall();
    await addGroup(other, "other");
    await expect(groupNames(database)).rejects.toMatchObject(UNAVAILABLE);
  });
  await expect(write).rejects.toMatchObject(UNAVAILABLE);
  proxy.resume();
  expect(await groupNames(database)).toEqual(["other"]);
});

test("a process holds eight connections, and a ninth user waits for one", async () => {
  const database = await open(await postgres.createDatabase(), { connectMs: 2000 });
  const snapshot = () => database.startTransaction().setAccessMode("read only").execute();
  const held = await Promise.all(Array.from({ length: 8 }, snapshot));
  await expect(groupNames(database)).rejects.toMatchObject(UNAVAILABLE);
  const waiting = groupNames(database);
  for (const transaction of held) await transaction.rollback().execute();
  expect(await waiting).toEqual([]);
});

test("a statement that runs too long is an outage", async () => {
  const url = await postgres.createDatabase();
  await open(url);
  await expectTimeLimit(url);
});

describe("behind PgBouncer", () => {
  async function pooled(settings: Record<string, string | number>) {
    const direct = await postgres.createDatabase();
    const pooler = await startPgBouncer(direct, settings);
    onTestFinished(pooler.close);
    return { url: pooler.through(direct), through: pooler.through };
  }

  describe("in transaction mode, the contract", () => {
    testDatabaseContract(async () => {
      const { url } = await pooled({ pool_mode: "transaction", default_pool_size: 4, server_round_robin: 1 });
      return (opening, lockMs = TIMEOUTS.lockMs) => openPostgresDatabase(url, opening, { ...TIMEOUTS, lockMs });
    });
  });

  test.each([
    { pool_mode: "session", default_pool_size: 32 },
    { pool_mode: "transaction", default_pool_size: 2 },
  ])("in $pool_mode mode a server works, with its locks, backups and time limit", async (settings) => {
    const { url: database, through } = await pooled(settings);
    const [blobs, backup] = [temporaryFolder(), temporaryFolder()];
    const server = await startTestServer({ database, blobs });
    const versions = ["1.0.0", "1.0.1", "1.0.2", "1.0.3"];
    await Promise.all(versions.map((version) => server.publish({ name: "a", version })));
    await backUpState({ database, blobs }, backup);
    const copy = { database: through(await postgres.createDatabase()), blobs: temporaryFolder() };
    await restoreState(copy, backup);
    expect(Object.keys((await readPackument((await startTestServer(copy)).url, "a")).versions).sort()).toEqual(
      versions,
    );

    const [collector, other] = [await open(database), await open(database)];
    expect(await withCollectorLock(collector, { mode: "exclusive" }, () => isCollecting(other))).toBe(true);
    expect(await isCollecting(other)).toBe(false);
    await expectTimeLimit(database);
  });

  test("no setting stays in a session that others share", async () => {
    const { url } = await pooled({ pool_mode: "transaction", default_pool_size: 1 });
    await addGroup(await open(url), "a");
    const stranger = new pg.Client(url);
    await stranger.connect();
    const { rows } = await stranger.query("show statement_timeout").finally(() => stranger.end());
    expect(rows).toEqual([{ statement_timeout: "0" }]);
  });

  test("statement mode is refused at the start", async () => {
    const { url } = await pooled({ pool_mode: "statement" });
    const refusal = { code: "DATA_UNUSABLE", hint: expect.stringContaining("session or transaction mode") };
    await expect(open(url)).rejects.toMatchObject(refusal);
  });
});

test.each(["SQLite", "PostgreSQL"])("processes that start together on %s all serve and write", async (kind) => {
  const flags = ["--data", temporaryFolder()];
  if (kind === "PostgreSQL") flags.push("--database", await postgres.createDatabase());
  const urls = await Promise.all(Array.from({ length: 3 }, () => spawnServe(flags).listening()));
  const versions = Array.from({ length: 40 }, (_, index) => `1.0.${index}`);
  const answers = await Promise.all(
    versions.map((version, index) => put(urls[index % urls.length], "a", publishRequest({ name: "a", version }))),
  );
  expect(answers.filter(({ ok }) => !ok)).toEqual([]);
  const listed = async () => Object.keys((await readPackument(urls[0], "a")).versions).sort();
  await expect.poll(listed).toEqual(versions.toSorted());
});
