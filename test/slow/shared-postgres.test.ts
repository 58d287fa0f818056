import pg from "pg";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import type { ServerOptions } from "../../server/index.js";
import { testAccounts } from "../server/accounts/contract.js";
import { testBuildCache } from "../server/build-cache/contract.js";
import { testUpstreamCache } from "../server/upstreams/cache-contract.js";
import { testDownloads } from "../server/downloads-contract.js";
import { testIncidents } from "../server/incidents/contract.js";
import { testRelated } from "../server/related-contract.js";
import { testSearch } from "../server/search/contract.js";
import { testSignOn } from "../server/sign-on/contract.js";
import { testTrusts } from "../server/trust/contract.js";
import { testNameRelease } from "../server/upstreams/release-contract.js";
import { testWebhooks } from "../server/webhooks-contract.js";
import { testRules } from "../server/rules/contract.js";
import { readBundlePage } from "../server/web/bundle-page.js";
import { temporaryFolder } from "../support/bundles.js";
import { startPostgres } from "../support/postgres.js";
import { startProxy } from "../support/proxy.js";
import { download, readPackument, startTestServer } from "../support/server.js";
import { ADMIN, leaseEnds, send, statusOf, testSharedCatalog } from "../support/shared-catalog.js";

const PATIENCE = { timeout: 30_000 };

let postgres: Awaited<ReturnType<typeof startPostgres>>;
beforeAll(async () => void (postgres = await startPostgres()));
afterAll(() => postgres.close());

const newPlace = async () => ({ database: await postgres.createDatabase(), blobs: temporaryFolder() });

/** A server that reaches its database through a proxy. */
async function startBehindProxy(place: Partial<ServerOptions> & { database: string }) {
  const proxy = await startProxy(postgres.port);
  const database = Object.assign(new URL(place.database), { port: proxy.port }).href;
  const server = await startTestServer({ ...place, database });
  onTestFinished(() => proxy.close());
  return { ...server, proxy };
}

testSharedCatalog(newPlace);
testAccounts(newPlace);
testDownloads(newPlace);
testIncidents(newPlace);
testRelated(newPlace);
testSearch(newPlace);
testRules(newPlace);
testTrusts(newPlace);
testSignOn(newPlace);
testNameRelease(newPlace);
testWebhooks(newPlace);
testUpstreamCache(newPlace);
testBuildCache(newPlace);

test("downloads from just before an outage reach the other server by themselves after it", async () => {
  const place = await newPlace();
  const log: string[] = [];
  const server = await startBehindProxy({ ...place, log: { write: (line) => log.push(line) } });
  const other = await startTestServer(place);
  await server.publish({ name: "a", version: "1.0.0" });
  for (let count = 0; count < 3; count++) await download(`${server.url}/a/-/a-1.0.0.tgz`);
  server.proxy.refuse();
  await vi.waitFor(() => expect(log.join()).toContain("Download counts could not be stored"), PATIENCE);
  server.proxy.resume();
  const total = async () => (await readBundlePage(other.url, "a")).text;
  await vi.waitFor(async () => expect(await total()).toContain(" 3 in the last 30 days"), PATIENCE);
});

test.each(["stall", "refuse"] as const)("when the database's network does %s, no cache is trusted", async (fault) => {
  const place = await newPlace();
  const [direct, { url, proxy }] = [await startTestServer(place), await startBehindProxy(place)];
  await direct.publish({ name: "a", version: "1.0.0" });
  const token = await direct.addUser("ann");
  const statuses = (...paths: string[]) =>
    Promise.all(paths.map((path) => statusOf(url, `GET ${path}`, undefined, token)));
  expect(await statuses("/a", "/-/whoami")).toEqual([200, 200]);

  proxy[fault]();
  await send(direct.url, `DELETE ${ADMIN}/tokens/${token}`);
  await leaseEnds();
  expect(await statuses("/a", "/-/whoami", "/unknown", "/-/ready")).toEqual([503, 503, 503, 503]);
  expect(await statuses("/-/health", "/-/ping", "/-/metrics")).toEqual([200, 200, 200]);
  proxy.resume();
  await vi.waitFor(async () => expect(await statuses("/a", "/-/whoami")).toEqual([200, 401]), PATIENCE);
});

test("a database that went back is served as it is now, though its revisions come again", async () => {
  const place = await newPlace();
  const name = new URL(place.database).pathname.slice(1);
  const operator = new pg.Client(await postgres.createDatabase());
  await operator.connect();
  onTestFinished(() => operator.end());
  const first = await startTestServer(place);
  await first.publish({ name: "a", version: "1.0.0" });
  await first.close();
  await operator.query(`create database earlier template ${name}`);

  const server = await startTestServer(place);
  const token = await server.addUser("ann");
  await server.publish({ name: "a", version: "2.0.0" });
  const lost = await readPackument(server.url, "a");
  expect(await statusOf(server.url, "GET /-/whoami", undefined, token)).toBe(200);
  await operator.query(`drop database ${name} with (force)`);
  await operator.query(`alter database earlier rename to ${name}`);
  await (await startTestServer(place)).publish({ name: "a", version: "3.0.0" });

  await leaseEnds();
  const { _rev, versions } = await readPackument(server.url, "a");
  expect([_rev, Object.keys(versions)]).toEqual([lost._rev, ["1.0.0", "3.0.0"]]);
  expect(await statusOf(server.url, "GET /-/whoami", undefined, token)).toBe(401);
});
