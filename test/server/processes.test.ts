// Servers in one process share nothing but their folder, so they stand for servers in several.
import { expect, onTestFinished, test } from "vitest";
import { LoginThrottle } from "../../server/accounts/throttle.js";
import { ChangeFeed, KEPT_CHANGES, recordChange } from "../../server/catalog/changes.js";
import { startServer } from "../../server/index.js";
import { openState } from "../../server/state.js";
import { integrityOf, temporaryFolder } from "../support/bundles.js";
import { packument, type Route, startRegistry } from "../support/registry.js";
import { publishRequest, put, readPackument, startTestServer } from "../support/server.js";
import { ADMIN, send, statusOf, testSharedCatalog } from "../support/shared-catalog.js";

async function openDatabase(data = temporaryFolder()) {
  const state = await openState({ data });
  onTestFinished(() => state.close());
  return state.database;
}

testSharedCatalog(() => Promise.resolve({ data: temporaryFolder() }));

test("of several first starts, one shows a token, which all take", async () => {
  const data = temporaryFolder();
  const servers = await Promise.all([startServer({ data }), startServer({ data })]);
  for (const server of servers) onTestFinished(() => server.close());
  const tokens = servers.flatMap((server) => server.generatedAdminToken ?? []);
  expect(tokens).toHaveLength(1);
  for (const { url } of servers) expect(await statusOf(url, "GET /-/whoami", undefined, tokens[0])).toBe(200);
});

test("logins that failed in another process count", async () => {
  const { url, data } = await startTestServer();
  const elsewhere = new LoginThrottle(await openDatabase(data));
  for (let count = 0; count < 10; count++) await elsewhere.attempt("ann", "127.0.0.2", () => Promise.resolve(false));
  expect(await statusOf(url, "PUT /-/user/org.couchdb.user:ann", { password: "one more guess" })).toBe(429);
});

test("a removed owner's address leaves what is cached", async () => {
  const server = await startTestServer();
  const token = await server.addUser("ann");
  await put(server.url, "a", publishRequest({ name: "a", version: "1.0.0" }), token);
  expect(JSON.stringify(await readPackument(server.url, "a"))).toContain("ann@example.com");
  await send(server.url, `DELETE ${ADMIN}/users/ann`);
  expect(JSON.stringify(await readPackument(server.url, "a"))).not.toContain("ann@example.com");
});

test("servers that an upstream tells different things agree on the first that was stored", async () => {
  const contents = ["one", "another"];
  const held: (() => void)[] = [];
  const route: Route = (response) => {
    const dist = { integrity: integrityOf(Buffer.from(contents[held.length])) };
    held.push(() => response.end(JSON.stringify(packument({ "1.0.0": { dist } }))));
    if (held.length === contents.length) for (const answer of held) answer();
  };
  const options = { data: temporaryFolder(), upstream: (await startRegistry({ "/a": route })).url };
  const pair = [await startTestServer(options), await startTestServer(options)];
  const [one, other] = await Promise.all(pair.map(({ url }) => readPackument(url, "a")));
  expect(one.versions["1.0.0"].dist.integrity).toBe(other.versions["1.0.0"].dist.integrity);
});

test("the feed names what changed, and drops everything after a gap, a step back or a fork", async () => {
  const database = await openDatabase();
  const record = (name: string) => database.transaction().execute((within) => recordChange(within, "bundle", name));
  const loseLast = () => database.deleteFrom("changes").where("name", "=", "last").execute();
  const feed = new ChangeFeed(database);
  const heard: string[] = [];
  feed.follow("bundle", (name = "everything") => void heard.push(name));
  const news = () => feed.catchUp().then(() => heard.splice(0));

  await record("first");
  expect(feed.isFresh).toBe(false);
  expect(await news()).toEqual(["everything"]);
  await record("last");
  expect([await news(), await news()]).toEqual([["last"], []]);
  await loseLast();
  expect(await news()).toEqual(["everything"]);
  await record("last");
  expect(await news()).toEqual(["last"]);
  await loseLast();
  await record("rival");
  expect(await news()).toEqual(["everything"]);

  await database
    .insertInto("changes")
    .values({ number: KEPT_CHANGES + 2, stamp: "far", topic: "keys" })
    .execute();
  await record("beyond");
  expect(await database.selectFrom("changes").select("name").orderBy("number").execute()).toEqual([
    { name: null },
    { name: "beyond" },
  ]);
  expect(await news()).toEqual(["everything"]);
  feed.expire();
  expect(feed.isFresh).toBe(false);
});

test("requests that come during a reading share the next one", async () => {
  const feed = new ChangeFeed(await openDatabase());
  let readings = 0;
  // With no change to hold on to, every reading reaches the followers.
  feed.follow("keys", () => void readings++);
  await Promise.all(Array.from({ length: 20 }, () => feed.catchUp()));
  expect(readings).toBe(2);
});
