// One of everything that a server keeps, put there and read back over HTTP. Plain JavaScript, so that scripts can use it.
import { createHash } from "node:crypto";
import { gzipSync } from "node:zlib";
import { Header } from "tar";

export const SAMPLE_ADMIN_TOKEN = "token-of-the-sample";
export const SAMPLE_USER = { name: "dev", password: "password-of-the-sample" };
/** In the build cache, which is in the data folder and in no backup. */
export const SAMPLE_ARTIFACT = "-/rookery/v1/cache/v8/artifacts/1f?slug=acme";

const ADMIN = "-/rookery/v1/admin";
const LISTS = [
  "users",
  "groups",
  "scopes",
  "tokens?user=dev",
  "audit?subject=lint",
  "blocks",
  "advisories",
  "rules",
  "retention",
  "trusts",
  "webhooks",
];
const PUBLISHED = { lint: ["1.0.0", "2.0.0-rc.1"], "@acme/secret": ["1.0.0"] };

/** Gives the token of `dev`, who can read `@acme/secret` through a group. `lint@1.1.0` is unpublished. */
export async function fillSample(url) {
  const send = (...request) => call(url, SAMPLE_ADMIN_TOKEN, ...request).then((response) => response.json());
  await send("POST", `${ADMIN}/users`, { ...SAMPLE_USER, email: "dev@example.com" });
  await send("POST", `${ADMIN}/groups`, { name: "web" });
  await send("PUT", `${ADMIN}/groups/web/members/dev`, {});
  await send("PUT", `${ADMIN}/scopes/@acme`, { group: "web" });
  const { token } = await send("POST", `${ADMIN}/tokens`, { user: "dev", label: "ci" });
  await send("POST", `${ADMIN}/tokens`, { user: "dev", label: "narrow", limitedTo: ["@acme"], limitReads: true });

  await send("PUT", "lint", sampleRequest("lint", "1.0.0"));
  await send("PUT", "lint", sampleRequest("lint", "1.1.0"));
  await send("PUT", "lint", sampleRequest("lint", "2.0.0-rc.1", "next"));
  await send("PUT", "@acme%2fsecret", { ...sampleRequest("@acme/secret", "1.0.0"), access: "restricted" });
  await send("PUT", "-/team/acme/web/package", { package: "@acme/secret", permissions: "read-only" });
  const revision = async () => (await send("GET", "lint"))._rev;
  await send("PUT", "lint", { _rev: await revision(), versions: { "1.0.0": { deprecated: "Use 2" } } });
  await send("DELETE", `lint/-/lint-1.1.0.tgz/-rev/${await revision()}`);
  await send("POST", `${ADMIN}/keys/rotate`, {});

  await send("POST", `${ADMIN}/blocks`, { spec: "colors@>1.4.0", reason: "Sabotaged" });
  await send("POST", `${ADMIN}/advisories`, { spec: "lint@1.0.0", severity: "low", title: "Slow" });
  await send("PUT", `${ADMIN}/rules/@acme/licenses`, { mode: "warn", allow: ["MIT"] });
  await send("PUT", `${ADMIN}/retention/@acme`, { prereleases: 20 });
  // Neither address is ever asked: no job comes, and the webhook is paused.
  await send("POST", `${ADMIN}/trusts`, {
    target: "@acme",
    issuer: "https://ci.invalid",
    audience: "npm:sample",
    claims: { repository: "acme/a" },
  });
  const hook = await send("POST", `${ADMIN}/webhooks`, { url: "https://hooks.invalid/", events: ["block"] });
  await send("PUT", `${ADMIN}/webhooks/${hook.id}/pause`, {});
  await send("PUT", `${ADMIN}/build-cache/writers/group:web`, {});
  await send("PUT", SAMPLE_ARTIFACT, "output");
  return token;
}

/** All that the sample shows to `dev` and the administrator, without what differs between two starts. */
export async function readSample(url, token) {
  const read = async (path, as = token) => (await call(url, as, "GET", path)).json();
  const facts = { keys: await read("-/npm/v1/keys"), bundles: {}, tarballs: {} };
  for (const list of LISTS) [facts[list]] = Object.values(await read(`${ADMIN}/${list}`, SAMPLE_ADMIN_TOKEN));
  for (const each of facts["tokens?user=dev"]) delete each.lastUsed;
  for (const [name, versions] of Object.entries(PUBLISHED)) {
    const bundle = (facts.bundles[name] = await read(name.replace("/", "%2f")));
    facts[`collaborators of ${name}`] = await read(`-/package/${name.replace("/", "%2f")}/collaborators`);
    for (const version of versions) {
      const { dist } = bundle.versions[version];
      const response = await call(url, token, "GET", dist.tarball.slice(url.length + 1));
      facts.tarballs[`${name}@${version}`] = Buffer.from(await response.arrayBuffer()).toString("base64");
      dist.tarball = dist.tarball.slice(url.length);
      dist.signatures = dist.signatures.map(({ keyid }) => ({ keyid }));
    }
  }
  facts.cacheWriters = (await read(`${ADMIN}/build-cache`, SAMPLE_ADMIN_TOKEN)).writers;
  facts.found = (await read("-/v1/search?text=sample")).objects.map((hit) => hit.package.name).sort();
  return facts;
}

/** The description has what a careless reader of lines, or of bytes, would break. */
export function sampleRequest(name, version, tag = "latest") {
  const manifest = { name, version, description: "A sample\u2028of \u{1f426}\r\n'text'" };
  const json = Buffer.from(JSON.stringify(manifest));
  const header = new Header({ path: "package/package.json", type: "File", mode: 0o644, size: json.length });
  header.encode();
  const tarball = gzipSync(Buffer.concat([header.block, json, Buffer.alloc(1536 - (json.length % 512))]));
  const dist = { integrity: `sha512-${createHash("sha512").update(tarball).digest("base64")}` };
  return {
    name,
    "dist-tags": { [tag]: version },
    versions: { [version]: { ...manifest, dist } },
    _attachments: { [`${name}-${version}.tgz`]: { data: tarball.toString("base64"), length: tarball.length } },
  };
}

async function call(url, token, method, path, body) {
  const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
  const response = await fetch(`${url}/${path}`, { method, headers, body: body && JSON.stringify(body) });
  if (!response.ok) throw new Error(`${method} ${path} gave ${response.status}: ${await response.text()}`);
  return response;
}
