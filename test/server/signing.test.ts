import { existsSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { ABBREVIATED_METADATA, COMPACT_METADATA, FULL_METADATA } from "../../bundle/media-types.js";
import { signingKeys } from "../../configuration/kinds.js";
import type { SigningKey } from "../../configuration/storage-settings.js";
import { HttpClient } from "../../http/client.js";
import { readSettings } from "../../server/settings/settings.js";
import { objectSource } from "../../server/settings/sources.js";
import { openState } from "../../server/state.js";
import type { ListedKey } from "../../server/signing/keys.js";
import { DiskMetadataCache } from "../../storage/server/metadata-cache.js";
import { RegistryClient } from "../../storage/server/registry-client.js";
import { SignatureChecker } from "../../storage/server/signatures.js";
import { integrityOf, temporaryFolder } from "../support/bundles.js";
import { packument, type Route, startRegistry } from "../support/registry.js";
import { signerOf } from "../support/signer.js";
import { readPackument, startTestServer } from "../support/server.js";

interface Pacote {
  manifest(spec: string, options: object): Promise<{ _signatures?: unknown[] }>;
}

/** The one inside the npm that is on the path. */
function loadPacote(): Pacote {
  const npm = (process.env.PATH ?? "")
    .split(delimiter)
    .map((folder) => join(folder, "npm"))
    .find((path) => existsSync(path));
  return createRequire(realpathSync(npm ?? "npm"))("pacote") as Pacote;
}

async function keysOf(url: string): Promise<ListedKey[]> {
  return ((await (await fetch(`${url}/-/npm/v1/keys`)).json()) as { keys: ListedKey[] }).keys;
}

async function claimOf(url: string, name: string) {
  const { versions, time } = await readPackument(url, name);
  const dist = versions["1.0.0"]?.dist as { integrity: string; signatures?: { keyid: string }[] };
  const publishedAt = (time as Record<string, string>)["1.0.0"];
  return { id: `${name}@1.0.0`, integrity: dist.integrity, signatures: dist.signatures, publishedAt };
}

function checkerOf(url: string, pinned?: readonly SigningKey[]): SignatureChecker {
  const http = new HttpClient({});
  onTestFinished(() => http.close());
  const access = { http, cache: new DiskMetadataCache(temporaryFolder()), offline: false };
  return new SignatureChecker(new RegistryClient({ url: new URL(url) }, undefined, access), pinned);
}

const KEYS = "/-/npm/v1/keys";
const integrity = integrityOf(Buffer.from("theirs"));

/** A server whose upstream has signed `theirs`. */
async function withSigningUpstream(upstreamTtl?: number) {
  const signer = signerOf("their-key");
  const dist = { integrity, tarball: "absent.tgz", signatures: [signer.sign("theirs@1.0.0", integrity)] };
  const routes: Record<string, Route> = { [KEYS]: { keys: [signer.key] }, "/theirs": packument({ "1.0.0": { dist } }) };
  const upstream = await startRegistry(routes);
  const start = (data?: string) => startTestServer({ upstream: upstream.url, upstreamTtl, data });
  return { signer, dist, routes, upstream, start, server: await start() };
}

test("our client and pacote accept the signatures of published and upstream versions", async () => {
  const { server } = await withSigningUpstream();
  await server.publish({ name: "ours", version: "1.0.0" });
  const keys = (await keysOf(server.url)).map((key) => ({
    ...key,
    pemkey: `-----BEGIN PUBLIC KEY-----\n${key.key}\n-----END PUBLIC KEY-----`,
  }));
  const options = { registry: server.url, cache: temporaryFolder(), verifySignatures: true };
  for (const [name, signatures] of Object.entries({ ours: 1, theirs: 2 })) {
    const claim = await claimOf(server.url, name);
    await checkerOf(server.url).check(claim);
    await expect(checkerOf(server.url).check({ ...claim, id: "other@1.0.0" })).rejects.toThrow(
      "wrong registry signature",
    );
    const manifest = await loadPacote().manifest(claim.id, {
      ...options,
      [`${server.url.slice(5)}/:_keys`]: keys,
    });
    expect(manifest._signatures).toHaveLength(signatures);
  }
});

test("after a rotation the new key signs, old signatures still pass, and both keys outlast a restart", async () => {
  const server = await startTestServer();
  await server.publish({ name: "ours", version: "1.0.0" });
  const before = await claimOf(server.url, "ours");
  const headers = { authorization: `Bearer ${server.token}` };
  expect((await fetch(`${server.url}/-/rookery/v1/admin/keys/rotate`, { method: "POST", headers })).ok).toBe(true);
  const after = await claimOf(server.url, "ours");
  const keys = await keysOf(server.url);
  expect(keys).toMatchObject([
    { keyid: after.signatures?.[0]?.keyid, expires: null },
    { keyid: before.signatures?.[0]?.keyid, expires: expect.any(String) as string },
  ]);
  await checkerOf(server.url).check(before);
  await checkerOf(server.url).check(after);
  await server.close();
  expect(await keysOf((await startTestServer({ data: server.data })).url)).toEqual(keys);
});

describe("the upstream's", () => {
  const idsOf = async (url: string) => (await keysOf(url)).slice(1).map(({ keyid }) => keyid);
  const versionOf = async (url: string) =>
    (await (await fetch(url)).json()) as { dist: { attestations: { url: string } } };

  test("signatures follow ours in every form, and a change of them changes the ETag", async () => {
    const { server, routes, dist, signer } = await withSigningUpstream(0);
    const expected = { dist: { signatures: [{ keyid: (await keysOf(server.url))[0]?.keyid }, ...dist.signatures] } };
    for (const form of [FULL_METADATA, ABBREVIATED_METADATA, COMPACT_METADATA]) {
      expect((await readPackument(server.url, "theirs", form)).versions["1.0.0"]).toMatchObject(expected);
    }
    expect(await versionOf(`${server.url}/theirs/latest`)).toMatchObject(expected);
    const etag = async () => (await fetch(`${server.url}/theirs/1.0.0`)).headers.get("etag");
    const before = await etag();
    const signatures = [signer.sign("theirs@1.0.0", integrity)];
    routes["/theirs"] = packument({ "1.0.0": { dist: { ...dist, signatures } } });
    expect(await etag()).not.toBe(before);
  });

  test("signature is left out if it covers another spelling of the hash", async () => {
    const { server, routes, dist, signer } = await withSigningUpstream();
    const spelled = `${integrity} sha1-${Buffer.alloc(20).toString("base64")}`;
    const signatures = [signer.sign("theirs@1.0.0", spelled)];
    routes["/theirs"] = packument({ "1.0.0": { dist: { ...dist, integrity: spelled, signatures } } });
    await expect(checkerOf(server.url).check(await claimOf(server.url, "theirs"))).resolves.toBeUndefined();
  });

  test("keys are fetched with the first signature that names them, and outlast an outage and a restart", async () => {
    const { server, routes, upstream, start, signer, dist } = await withSigningUpstream();
    expect(await idsOf(server.url)).toEqual(["their-key"]);
    const next = signerOf("next-key");
    routes[KEYS] = { keys: [next.key, signer.key, { keyid: "no-key" }] };
    routes["/newer"] = packument({ "1.0.0": { dist: { ...dist, signatures: [next.sign("newer@1.0.0", integrity)] } } });
    await readPackument(server.url, "newer");
    upstream.stop();
    await server.close();
    const { url } = await startTestServer({ upstream: upstream.url, upstreamTtl: 0, data: server.data });
    expect(await idsOf(url)).toEqual(["next-key", "their-key"]);
    expect(await idsOf((await start()).url)).toEqual([]);
  });

  test("key cannot take the id of ours, and vouches in our client only if pinned without our mark", async () => {
    const { server, routes, signer } = await withSigningUpstream(0);
    await server.publish({ name: "ours", version: "1.0.0" });
    routes[KEYS] = { keys: [signer.key, { ...signer.key, keyid: (await keysOf(server.url))[0]?.keyid }] };
    expect(await idsOf(server.url)).toEqual(["their-key"]);

    const claim = await claimOf(server.url, "ours");
    const vouched = { ...claim, signatures: [signer.sign(claim.id, claim.integrity)] };
    const wholeList = signingKeys.read({ key: "keys", value: await keysOf(server.url), origin: "test", base: "" });
    for (const pinned of [undefined, wholeList]) {
      await checkerOf(server.url, pinned).check(claim);
      await expect(checkerOf(server.url, pinned).check(vouched)).rejects.toThrow("no signature by a trusted key");
    }
    await checkerOf(server.url, [signer.key]).check(await claimOf(server.url, "theirs"));
  });

  test("attestations are relayed from its own host, and linked on another", async () => {
    const { server, routes, upstream, dist } = await withSigningUpstream();
    const provenance = { predicateType: "https://example.com/provenance" };
    const attested = (url: string) => ({ dist: { ...dist, attestations: { url, provenance } } });
    const elsewhere = (await startRegistry()).url + "/proofs";
    routes["/@acme%2Fa"] = packument({ "1.0.0": attested(`${upstream.url}/proofs`), "2.0.0": attested(elsewhere) });
    routes["/proofs"] = { attestations: [provenance] };
    const url = `${server.url}/-/npm/v1/attestations/@acme%2fa@1.0.0`;
    expect((await versionOf(`${server.url}/@acme/a/1.0.0`)).dist.attestations).toEqual({ url, provenance });
    expect((await versionOf(`${server.url}/@acme/a/2.0.0`)).dist.attestations.url).toBe(elsewhere);
    expect(await (await fetch(url)).json()).toEqual(routes["/proofs"]);
    upstream.stop();
    expect((await fetch(url)).status).toBe(503);
  });

  test("publisher, commit and signatures reach a listing of the first edition, although the ETag is the same", async () => {
    const { server, routes, upstream, start, dist } = await withSigningUpstream(0);
    const facts = { dist: { signatures: [{}, ...dist.signatures] }, gitHead: "abc", _npmUser: { name: "author" } };
    routes["/theirs"] = (response) =>
      response.req.headers["if-none-match"] === '"1"'
        ? response.writeHead(304).end()
        : response.setHeader("etag", '"1"').end(JSON.stringify(packument({ "1.0.0": { ...facts, dist } })));
    await server.close();
    const publishedAt = new Date(0).toISOString();
    const record = { version: "1.0.0", integrity, shasum: "", manifest: "{}", publishedAt };
    const listing = JSON.stringify({ versions: [{ record }], tags: {}, withdrawn: [] });
    const state = await openState(readSettings([objectSource({ data: server.data }, "options")]));
    const row = { registry: `${upstream.url}/`, name: "theirs", etag: '"1"', checked_at: publishedAt, listing };
    await state.database.insertInto("upstream_bundles").values(row).execute();
    await state.close();

    const { url } = await start(server.data);
    for (let reads = 0; reads < 2; reads++) expect(await versionOf(`${url}/theirs/1.0.0`)).toMatchObject(facts);
    const asked = upstream.requests.filter(({ path }) => path === "/theirs");
    expect(asked.map(({ headers }) => headers["if-none-match"])).toEqual([undefined, '"1"']);
  });
});
