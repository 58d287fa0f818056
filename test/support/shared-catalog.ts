// What must hold of two servers on one catalog, whichever database that is.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { LEASE_MS } from "../../server/catalog/changes.js";
import { LATEST_SCHEMA } from "../../server/catalog/migrations.js";
import type { ServerOptions } from "../../server/index.js";
import { openState } from "../../server/state.js";
import { bundleTarball } from "./bundles.js";
import { ADMIN_TOKEN, download, publishRequest, put, readPackument, startTestServer } from "./server.js";

export const ADMIN = "/-/rookery/v1/admin";

/** Not a guess at how long something takes: past the lease, no server may answer from what it read before. */
export const leaseEnds = (): Promise<void> => sleep(LEASE_MS + 5);

/** `line` is a method and a path. */
export function send(url: string, line: string, body?: unknown, token = ADMIN_TOKEN): Promise<Response> {
  const [method = "", path = ""] = line.split(" ");
  return fetch(url + path, { method, headers: { authorization: `Bearer ${token}` }, body: JSON.stringify(body) });
}

export async function statusOf(...request: Parameters<typeof send>): Promise<number> {
  const response = await send(...request);
  await response.arrayBuffer();
  return response.status;
}

export async function etagOf(url: string): Promise<string | null> {
  return (await fetch(url, { method: "HEAD" })).headers.get("etag");
}

export function testSharedCatalog(newPlace: () => Promise<Partial<ServerOptions>>): void {
  /** They start together, and have one public URL, as behind a load balancer. */
  async function startPair() {
    const options = { ...(await newPlace()), publicUrl: "http://127.0.0.1:0" };
    return Promise.all([startTestServer(options), startTestServer(options)]);
  }

  test("racing versions all land, and of two for one version exactly one", async () => {
    const pair = await startPair();
    const versions = ["1.0.0", "1.0.1", "1.0.2", "1.0.3", "1.0.4", "1.0.5"];
    await Promise.all(versions.map((version, index) => pair[index % 2].publish({ name: "a", version })));
    const manifest = { name: "a", version: "2.0.0" };
    const rivals = pair.map(({ url }) => ({ url, tarball: bundleTarball(manifest, { "index.js": `// ${url}` }) }));
    const replies = await Promise.all(
      rivals.map(({ url, tarball }) => put(url, "a", publishRequest(manifest, tarball))),
    );
    expect(replies.map(({ status }) => status).sort()).toEqual([201, 409]);
    for (const { url } of pair) {
      expect(await download(`${url}/a/-/a-2.0.0.tgz`)).toEqual(rivals[replies.findIndex(({ ok }) => ok)].tarball);
      expect(Object.keys((await readPackument(url, "a")).versions).sort()).toEqual([...versions, "2.0.0"]);
    }
  });

  test("what one server has just made is never missing on the other", async () => {
    const [one, other] = await startPair();
    expect(await statusOf(other.url, "GET /a")).toBe(404);
    await one.publish({ name: "a", version: "1.0.0" });
    expect(await statusOf(other.url, "GET /a")).toBe(200);
    await one.publish({ name: "a", version: "1.0.1" });
    expect(await statusOf(other.url, "GET /a/1.0.1")).toBe(200);
    const tarball = await one.publish({ name: "a", version: "1.0.2" });
    expect(await download(`${other.url}/a/-/a-1.0.2.tgz`)).toEqual(tarball);
    await one.publish({ name: "a", version: "1.0.3" });
    expect((await readPackument(other.url, "a?write=true")).versions).toHaveProperty(["1.0.3"]);
    const token = await one.addUser("ann");
    expect((await put(other.url, "b", publishRequest({ name: "b", version: "1.0.0" }), token)).status).toBe(201);
  });

  test("a server stops serving and writing once a later release has migrated its catalog", async () => {
    const [place, lines] = [await newPlace(), new Array<string>()];
    const server = await startTestServer({ ...place, log: { write: (line: string) => lines.push(line) } });
    await server.publish({ name: "a", version: "1.0.0" });
    expect(await statusOf(server.url, "GET /a")).toBe(200);
    const state = await openState({ data: server.data, database: place.database?.toString() });
    onTestFinished(() => state.close());
    await state.database
      .insertInto("migrations")
      .values({ number: LATEST_SCHEMA + 1, applied_at: "" })
      .execute();

    await leaseEnds();
    const requests = ["GET /a", "DELETE /-/package/a/dist-tags/next", "GET /-/ready", "GET /-/health"];
    expect(await Promise.all(requests.map((line) => statusOf(server.url, line)))).toEqual([503, 503, 503, 200]);
    expect(lines.join("")).toContain(`has schema ${LATEST_SCHEMA + 1}`);
    // A gc, or an upload that began before, asks no feed.
    const write = state.database.deleteFrom("tags").execute();
    await expect(write).rejects.toMatchObject({ code: "SERVER_UNAVAILABLE", cause: { code: "NEWER_FORMAT" } });
  });

  test("tags, unpublishing, revocation and rotation reach the other server's caches", async () => {
    const [one, other] = await startPair();
    for (const version of ["1.0.0", "2.0.0"]) await one.publish({ name: "a", version });
    const token = await one.addUser("ann");
    const { _rev: revision } = await readPackument(other.url, "a");
    expect(await statusOf(other.url, "GET /-/whoami", undefined, token)).toBe(200);

    await send(one.url, `DELETE /a/-/a-2.0.0.tgz/-rev/${String(revision)}`);
    await send(one.url, "PUT /-/package/a/dist-tags/stable", "1.0.0");
    await send(one.url, `DELETE ${ADMIN}/tokens/${token}`);
    const { keyid } = (await (await send(one.url, `POST ${ADMIN}/keys/rotate`)).json()) as { keyid: string };
    await leaseEnds();
    const { versions, "dist-tags": tags } = await readPackument(other.url, "a");
    expect(tags).toEqual({ latest: "1.0.0", stable: "1.0.0" });
    expect(Object.values(versions)).toMatchObject([{ version: "1.0.0", dist: { signatures: [{ keyid }] } }]);
    expect(await statusOf(other.url, "GET /-/whoami", undefined, token)).toBe(401);
    expect(await etagOf(`${other.url}/a`)).toBe(await etagOf(`${one.url}/a`));
    // The two first starts made one key between them.
    expect(await (await send(other.url, "GET /-/npm/v1/keys")).json()).toHaveProperty("keys.length", 2);
  });
}
