import { sql } from "kysely";
import { expect, test } from "vitest";
import { Downloads, MAX_UNFLUSHED } from "../../server/downloads.js";
import { temporaryFolder } from "../support/bundles.js";
import { download, startTestServer } from "../support/server.js";
import { etagOf } from "../support/shared-catalog.js";
import { countsOf, openDownloads, SILENT, testDownloads } from "./downloads-contract.js";

testDownloads(() => ({ data: temporaryFolder() }));

test("only a tarball that is sent counts, be it the upstream's, and a shutdown stores it", async () => {
  const [upstream, data] = [await startTestServer(), temporaryFolder()];
  await upstream.publish({ name: "far", version: "1.0.0" });
  const server = await startTestServer({ data, upstream: upstream.url });
  await server.publish({ name: "@own/near", version: "1.0.0" });
  const near = `${server.url}/@own/near/-/near-1.0.0.tgz`;

  expect((await fetch(near, { headers: { "if-none-match": (await etagOf(near)) ?? "" } })).status).toBe(304);
  for (const url of [near, near, near.replace("1.0.0", "2.0.0"), `${server.url}/far/-/far-1.0.0.tgz`])
    await download(url);
  await server.close();
  const { downloads } = await openDownloads({ data });
  expect([await countsOf(downloads, "@own/near"), await countsOf(downloads, "far")]).toEqual([[2], [1]]);
});

test("counts that cannot be stored are kept, up to a bound", async () => {
  const { database, downloads } = await openDownloads({ data: temporaryFolder() });
  downloads.count("a");
  await sql`alter table downloads rename to away`.execute(database);
  await downloads.flush();
  downloads.count("a");
  await sql`alter table away rename to downloads`.execute(database);
  await downloads.flush();
  expect(await database.selectFrom("downloads").select("count").execute()).toEqual([{ count: 2 }]);

  const full = new Downloads(database, SILENT);
  for (let number = 0; number <= MAX_UNFLUSHED; number++) full.count(`b${number}`);
  full.count("b0");
  expect([await countsOf(full, "b0"), await countsOf(full, `b${MAX_UNFLUSHED}`)]).toEqual([[2], [0]]);
  await sql`drop table downloads`.execute(database);
  await full.close();
});
