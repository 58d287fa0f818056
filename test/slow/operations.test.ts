import { once } from "node:events";
import { readdirSync, rmSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { isCollecting, withCollectorLock } from "../../server/catalog/collector-lock.js";
import { backUpState, collectGarbage, restoreState, verifyState } from "../../server/index.js";
import { testGuardContract } from "../server/operations/guard-contract.js";
import { addOrphan, blobPath, openTestState } from "../server/operations/support.js";
import { temporaryFolder } from "../support/bundles.js";
import { rookery, startRookery } from "../support/cli.js";
import { startPostgres } from "../support/postgres.js";
import { startProxy } from "../support/proxy.js";
import { fillSample, readSample, SAMPLE_ADMIN_TOKEN as adminToken } from "../support/sample-state.js";
import { download, readPackument, startTestServer } from "../support/server.js";
import { startSwift } from "../support/swift.js";

const PATIENTLY = { timeout: 60_000 };

let postgres: Awaited<ReturnType<typeof startPostgres>>;
let swift: Awaited<ReturnType<typeof startSwift>>;
beforeAll(async () => {
  await Promise.all([
    startPostgres().then((started) => (postgres = started)),
    startSwift().then((started) => (swift = started)),
  ]);
  for (const name of Object.keys(process.env)) if (name.startsWith("AWS_")) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(swift.env)) vi.stubEnv(name, value);
});
afterAll(() => Promise.all([postgres?.close(), swift?.close()]));

async function remotePlace(s3Endpoint = swift.endpoint) {
  return { database: await postgres.createDatabase(), blobs: `s3://${await swift.createBucket()}/main`, s3Endpoint };
}

describe("on PostgreSQL", () => {
  testGuardContract(async () => ({ database: await postgres.createDatabase(), blobs: temporaryFolder() }));
});

test("the commands move a server from a data folder to PostgreSQL and S3, and back", async () => {
  const first = await startTestServer({ adminToken });
  const token = await fillSample(first.url);
  const facts = await readSample(first.url, token);
  const [there, back, data, remote] = [temporaryFolder(), temporaryFolder(), temporaryFolder(), await remotePlace()];
  const env = {
    ...swift.env,
    ROOKERY_DATABASE: remote.database,
    ROOKERY_BLOBS: remote.blobs,
    ROOKERY_S3_ENDPOINT: remote.s3Endpoint,
  };

  expect(await rookery(["admin", "backup", there, "--data", first.data])).toMatchObject({ status: 0 });
  expect(await rookery(["admin", "restore", there], { env })).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^warning: The webhooks are paused.*\n$/),
  });
  expect(await readSample((await startTestServer({ ...remote, adminToken })).url, token)).toEqual(facts);

  await addOrphan(await openTestState(remote), Buffer.from("orphan"));
  const collected = await rookery(["admin", "gc", "--grace", "0", "--json"], { env });
  expect(JSON.parse(collected.stdout)).toMatchObject({ unreferenced: { count: 1, bytes: 6 } });
  await backUpState(remote, back);
  await restoreState({ data }, back);
  expect(await readSample((await startTestServer({ data, adminToken })).url, token)).toEqual(facts);

  rmSync(blobPath(data, Buffer.from(facts.tarballs["lint@1.0.0"], "base64")));
  const verified = await rookery(["admin", "verify", "--data", data]);
  expect(verified).toMatchObject({ status: 1, stdout: expect.stringContaining("missing: lint@1.0.0") });
});

test("an outage is an error, and a backup that meets one leaves nothing", async () => {
  const proxy = await startProxy(swift.port);
  onTestFinished(() => proxy.close());
  const remote = await remotePlace(`http://127.0.0.1:${proxy.port}`);
  await (await startTestServer(remote)).publish({ name: "lint", version: "1.0.0" });
  const [folder, onWait] = [temporaryFolder(), vi.fn()];
  // Both have opened the store by the time they wait.
  const [outcomes] = await withCollectorLock(
    (await openTestState(remote)).database,
    { mode: "exclusive" },
    async () => {
      const running = Promise.allSettled([verifyState(remote, { onWait }), backUpState(remote, folder, { onWait })]);
      await vi.waitUntil(() => onWait.mock.calls.length === 2, PATIENTLY);
      proxy.refuse();
      proxy.cut();
      return [running];
    },
  );
  const outage = { reason: { code: "SERVER_UNAVAILABLE" } };
  expect(await outcomes).toMatchObject([outage, outage]);
  expect(readdirSync(folder)).toEqual([]);
});

test.each(["embedded", "PostgreSQL"])("a gc that is killed blocks nothing, with the %s catalog", async (kind) => {
  const proxy = await startProxy(swift.port);
  onTestFinished(() => proxy.close());
  const remote = await remotePlace(`http://127.0.0.1:${proxy.port}`);
  const data = temporaryFolder();
  const place = kind === "embedded" ? { ...remote, data, database: undefined } : remote;
  const { database } = await openTestState(place);
  const env = {
    ...swift.env,
    ROOKERY_DATA: data,
    ROOKERY_DATABASE: place.database,
    ROOKERY_BLOBS: place.blobs,
    ROOKERY_S3_ENDPOINT: place.s3Endpoint,
  };
  const gc = await withCollectorLock(database, { mode: "shared" }, async () => {
    const child = await startRookery(["admin", "gc"], { env });
    onTestFinished(() => void child.kill("SIGKILL"));
    expect(String(await once(child.stderr, "data"))).toContain("Waiting");
    proxy.stall();
    return child;
  });
  await vi.waitUntil(() => isCollecting(database), PATIENTLY);
  gc.kill("SIGKILL");
  await once(gc, "exit");
  proxy.resume();
  expect(await collectGarbage(place)).toMatchObject({ dryRun: false });
});

test("publishes, backups and a gc without grace run together, and every backup is whole", async () => {
  const place = { database: await postgres.createDatabase(), blobs: temporaryFolder() };
  const server = await startTestServer(place);
  const headers = { authorization: `Bearer ${server.token}` };
  await server.publish({ name: "kept", version: "1.0.0" });
  let isWriting = true;
  async function churn(name: string): Promise<void> {
    for (let round = 0; round < 15; round++) {
      const tarball = await server.publish({ name, version: "1.0.0" });
      expect(await download(`${server.url}/${name}/-/${name}-1.0.0.tgz`)).toEqual(tarball);
      const { _rev } = await readPackument(server.url, name);
      expect((await fetch(`${server.url}/${name}/-rev/${String(_rev)}`, { method: "DELETE", headers })).ok).toBe(true);
    }
  }
  async function collect(): Promise<void> {
    while (isWriting) await collectGarbage(place, { grace: "0s" });
  }
  async function backUp(): Promise<void> {
    while (isWriting) {
      const [folder, data] = [temporaryFolder(), temporaryFolder()];
      await backUpState(place, folder);
      await restoreState({ data }, folder);
      expect(await verifyState({ data })).toMatchObject({ faults: [] });
    }
  }
  await Promise.all([Promise.all(["a", "b", "c"].map(churn)).finally(() => (isWriting = false)), collect(), backUp()]);
  expect(await verifyState(place)).toMatchObject({ ok: true, intact: { count: 1 } });
});
