import { readFileSync } from "node:fs";
import { createServer as createTlsServer } from "node:https";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import type { ServerOptions } from "../../../server/index.js";
import { bundleTarball, integrityOf } from "../../support/bundles.js";
import { listen } from "../../support/listen.js";
import { packument, type Route, startRegistry } from "../../support/registry.js";
import { download, publishRequest, put, readPackument, startTestServer } from "../../support/server.js";
import { ADMIN, send, statusOf } from "../../support/shared-catalog.js";

const BULK = "/-/npm/v1/security/advisories/bulk";
const CORP_TOKEN = "secret-of-corp";
const PUBLIC_TOKEN = "secret-of-corp-and-more";

function routesOf(name: string, version: string, dependencies = {}): Record<string, Route> {
  const tarball = bundleTarball({ name, version });
  const dist = { integrity: integrityOf(tarball), tarball: `/${name}.tgz` };
  return {
    [`/${name.replace("/", "%2F")}`]: packument({ [version]: { dist, dependencies } }),
    [`/${name}.tgz`]: (response) => response.end(tarball),
  };
}

/** Both registries have `@corp/a`, and each would report an advisory on any name. */
async function setUp(corpOptions: object = {}, options: Partial<ServerOptions> = {}) {
  const extras = (id: string) => ({
    [BULK]: { "@corp/a": [{ id }], open: [{ id }] },
    "/-/npm/v1/keys": { keys: [id, "both"].map((keyid) => ({ keyid, key: "" })) },
  });
  const corp = await startRegistry({ ...routesOf("@corp/a", "1.0.0", { open: "*" }), ...extras("corp") });
  const open = await startRegistry({
    ...routesOf("open", "1.0.0"),
    ...routesOf("@corp/a", "9.0.0"),
    ...routesOf("@corp/b", "9.0.0"),
    ...extras("public"),
  });
  const upstream = [
    { name: "public", url: open.url },
    { name: "corp", pattern: ["@corp/*", "open-corp"], url: corp.url, token: CORP_TOKEN, ...corpOptions },
  ];
  const server = await startTestServer({ upstream, upstreamToken: PUBLIC_TOKEN, ...options });
  const heard = ({ requests }: typeof corp): string => requests.map(({ path, body }) => path + String(body)).join(" ");
  const audit = (versions: object, token?: string) => send(server.url, `POST ${BULK}`, versions, token);
  return { ...server, corp, open, heard, audit };
}

test("a name is asked of its own upstream alone, with that one's token", async () => {
  const { url, corp, open, heard, audit, addUser } = await setUp();
  expect(Object.keys((await readPackument(url, "@corp%2fa")).versions)).toEqual(["1.0.0"]);
  expect(await download(`${url}/@corp/a/-/a-1.0.0.tgz`)).toEqual(bundleTarball({ name: "@corp/a", version: "1.0.0" }));
  for (const name of ["@corp%2fb", "@CORP%2fb"]) expect(await statusOf(url, `GET /${name}`)).toBe(404);
  expect(await statusOf(url, "GET /open/-/open-1.0.0.tgz")).toBe(200);
  const advisories: unknown = await (await audit({ "@corp/a": ["1.0.0"], open: ["1.0.0"] })).json();
  expect(advisories).toMatchObject({ "@corp/a": [{ id: "corp" }], open: [{ id: "public" }] });
  const token = await addUser("dev");
  const publish = async (name: string) =>
    (await put(url, name, publishRequest({ name, version: "2.0.0" }), token)).status;
  expect([await publish("@corp/a"), await publish("@corp/b")]).toEqual([403, 201]);

  expect(heard(open)).not.toMatch(/corp/i);
  expect(heard(corp)).not.toContain("open");
  const tokensOf = ({ requests }: typeof corp) => [...new Set(requests.map(({ headers }) => headers.authorization))];
  expect([tokensOf(corp), tokensOf(open)]).toEqual([[`Bearer ${CORP_TOKEN}`], [`Bearer ${PUBLIC_TOKEN}`]]);
  const { keys } = (await (await send(url, "GET /-/npm/v1/keys")).json()) as { keys: { keyid: string }[] };
  expect(keys.slice(1).map(({ keyid }) => keyid)).toEqual(["corp", "both", "public"]);
});

test("attestations come from the upstream of the name", async () => {
  const { url, corp, open, heard } = await setUp();
  for (const [registry, name] of [
    [corp, "@corp/signed"],
    [open, "signed"],
  ] as const) {
    const dist = { integrity: integrityOf(Buffer.from(name)), attestations: { url: `${registry.url}/proof` } };
    registry.routes[`/${name.replace("/", "%2F")}`] = packument({ "1.0.0": { dist } });
    registry.routes["/proof"] = { attestations: [name] };
    const reply = await send(url, `GET /-/npm/v1/attestations/${name.replace("/", "%2f")}@1.0.0`);
    expect(await reply.json()).toEqual({ attestations: [name] });
  }
  const tokenOf = ({ requests }: typeof corp) => requests.find(({ path }) => path === "/proof")?.headers.authorization;
  expect([tokenOf(corp), tokenOf(open)]).toEqual([`Bearer ${CORP_TOKEN}`, `Bearer ${PUBLIC_TOKEN}`]);
  expect(heard(open)).not.toContain("corp");
});

test("the names under a name come from several upstreams, and none hears another's", async () => {
  const { url, corp, open, heard } = await setUp();
  Object.assign(corp.routes, routesOf("open-corp", "1.0.0"));
  open.routes["/-/ping"] = (response) => response.setHeader("rookery-api", "1").end("{}");
  open.routes["/-/rookery/v1/names?under=open"] = { names: ["open"] };
  expect(await (await send(url, "GET /-/rookery/v1/names?under=open")).json()).toEqual({
    names: ["open", "open-corp"],
  });
  expect(corp.requests.map(({ path }) => path)).toEqual(["/open-corp"]);
  expect(heard(open)).not.toContain("corp");
});

test("an upstream that is down fails its own names, hidden ones among them, and no other", async () => {
  const lines: string[] = [];
  const server = await setUp({}, { log: { write: (line) => lines.push(line) } });
  const { url, corp, open, heard, audit } = server;
  for (const name of ["@corp/hidden", "hidden"]) {
    await server.publish({ name, version: "1.0.0", publishConfig: { access: "restricted" } });
  }
  const token = await server.addUser("dev");
  const refuse: Route = (response) =>
    response.writeHead(403).end(JSON.stringify({ error: `${CORP_TOKEN} ${PUBLIC_TOKEN}` }));
  // A stand-in has a random name, so every path must refuse.
  Object.setPrototypeOf(corp.routes, new Proxy({}, { get: () => refuse }));
  Object.assign(corp.routes, { "/@corp%2Fa": refuse, [BULK]: refuse, "/-/npm/v1/keys": refuse });

  const outcomes = [];
  for (const name of ["@corp/a", "@corp/hidden", "hidden", "open"]) {
    const read = await statusOf(url, `GET /${name.replace("/", "%2f")}`, undefined, token);
    outcomes.push([read, (await audit({ [name]: ["1.0.0"], open: ["1.0.0"] }, token)).status]);
  }
  expect(outcomes).toEqual([
    [503, 424],
    [503, 424],
    [404, 200],
    [200, 200],
  ]);
  expect(await (await send(url, "GET /-/npm/v1/keys")).text()).toContain('"public"');
  expect(heard(corp) + heard(open)).not.toMatch(/hidden/);
  expect(lines.join("")).toContain('"upstream":"corp"');
  expect(lines.join("")).toContain("[hidden] [hidden]");
  expect(lines.join("")).not.toMatch(/secret-of|and-more/);
});

test("readers, blocks and audits are set for each upstream", async () => {
  const { url, audit, heard, corp } = await setUp({ readers: "users", block: ["@corp/b", "open"], audit: false });
  expect([(await fetch(`${url}/@corp%2fa`)).status, (await fetch(`${url}/open`)).status]).toEqual([404, 200]);
  expect([await statusOf(url, "GET /@corp%2fa"), await statusOf(url, "GET /@corp%2fb")]).toEqual([200, 403]);
  expect(Object.keys((await (await audit({ "@corp/a": ["1.0.0"], open: ["1.0.0"] })).json()) as object)).toEqual([
    "open",
  ]);
  expect(heard(corp)).not.toContain(BULK);
});

test("a proxy and a certificate authority serve one upstream", async () => {
  const ca = fileURLToPath(new URL("../../storage/server/loopback.pem", import.meta.url));
  const pem = readFileSync(ca, "utf8");
  const metadata = packument({ "1.0.0": {} });
  const secure = createTlsServer({ cert: pem, key: pem }, (_, response) => response.end(JSON.stringify(metadata)));
  const secureUrl = `https://127.0.0.1:${await listen(secure)}/`;
  onTestFinished(() => secure.close().closeAllConnections());
  const plain = await startRegistry({ "/direct": metadata });
  const proxy = await startRegistry({ [`${plain.url}/proxied`]: metadata });
  const { url } = await startTestServer({
    upstream: [
      { pattern: "trusted", url: secureUrl, ca },
      { pattern: "untrusted", url: secureUrl },
      { pattern: "proxied", url: plain.url, proxy: proxy.url.replace("//", "//user:password@") },
      plain.url,
    ],
  });
  const statuses = ["trusted", "untrusted", "proxied", "direct"].map((name) => statusOf(url, `GET /${name}`));
  expect(await Promise.all(statuses)).toEqual([200, 503, 200, 200]);
  expect([proxy.requests.length, plain.requests.length]).toEqual([1, 1]);
  expect(await (await send(url, `GET ${ADMIN}/upstreams?for=proxied`)).json()).toMatchObject({
    upstreams: [{ patterns: ["proxied"], proxy: `${proxy.url.replace("//", "//***@")}/` }],
  });
});

test("metrics and the list tell the upstreams apart, and hold no secret", async () => {
  const { url, corp } = await setUp({ ttl: 0 }, { upstreamTtl: "1h" });
  for (const name of ["open", "open", "absent", "@corp%2fa"]) await statusOf(url, `GET /${name}`);
  corp.routes["/@corp%2Fa"] = (response) => response.writeHead(500).end();
  // It is asked twice, and none of its tarballs is cached.
  expect(await statusOf(url, "GET /@corp%2fa")).toBe(503);
  expect(await statusOf(url, "GET /open/-/open-1.0.0.tgz")).toBe(200);

  const metrics = async () => (await send(url, "GET /-/metrics")).text();
  for (const line of [
    /requests_total\{upstream="public",kind="metadata",outcome="ok"\} 1\n/,
    /requests_total\{upstream="public",kind="metadata",outcome="absent"\} 1\n/,
    /requests_total\{upstream="corp",kind="metadata",outcome="failed"\} 2\n/,
    /duration_seconds_count\{upstream="public",kind="tarball"\} 1\n/,
    /lookups_total\{upstream="public",kind="metadata",result="hit"\} [1-9]/,
    /lookups_total\{upstream="public",kind="metadata",result="stale"\} 0\n/,
    /lookups_total\{upstream="public",kind="tarball",result="miss"\} 1\n/,
    /lookups_total\{upstream="corp",kind="metadata",result="stale"\} 1\n/,
  ]) {
    await expect.poll(metrics, { timeout: 20_000 }).toMatch(line);
  }
  const list = await (await send(url, `GET ${ADMIN}/upstreams`)).text();
  expect(JSON.parse(list)).toMatchObject({
    upstreams: [
      { name: "corp", token: true, patterns: ["@corp/*", "open-corp"] },
      { name: "public", token: true, patterns: [], ttl: "1h" },
    ],
  });
  expect(list + (await metrics())).not.toContain(CORP_TOKEN);
  expect(await metrics()).not.toContain("@corp");
});
