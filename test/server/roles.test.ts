// Every route, tried by every kind of caller. A new route fails this file until it has a row.
import { expect, onTestFinished, test, vi } from "vitest";
import { allRoutes } from "../../server/http/routes/index.js";
import type { ServerOptions } from "../../server/index.js";
import { createLog } from "../../server/log.js";
import { Metrics } from "../../server/metrics.js";
import { closeServices, openServices } from "../../server/services.js";
import { readSettings } from "../../server/settings/settings.js";
import { objectSource } from "../../server/settings/sources.js";
import { openState } from "../../server/state.js";
import { digest } from "../../storage/build-cache/digest.js";
import { frameHead } from "../../storage/build-cache/format.js";
import { bundleTarball, integrityOf, temporaryFolder } from "../support/bundles.js";
import { publishRequest, startTestServer } from "../support/server.js";
import { receiver } from "./webhooks-contract.js";

const ROLES = ["nobody", "reader", "stranger", "owner", "admin"] as const;
const PASSWORD = "password-of-the-tests";
const ADMIN = "/-/rookery/v1/admin";

type Role = (typeof ROLES)[number];
type Access = "public" | "restricted";
type Statuses = readonly [nobody: number, reader: number, stranger: number, owner: number, admin: number];
/** A method with a path, and a body. */
type Call = readonly [line: string, body?: unknown];
/** Sets up what a request needs, so that it succeeds for whoever is allowed to make it. */
type Attempt = (scene: Scene, role: Role) => Call | Promise<Call>;
type Scene = Awaited<ReturnType<typeof startScene>>;

/** The reader holds a read-only token of the owner's. The stranger is a user with no tie to any bundle. */
async function startScene(access: Access, options: Partial<ServerOptions> = {}) {
  const server = await startTestServer(options);
  const tokens: Partial<Record<Role, string>> = {
    stranger: await server.addUser("stranger"),
    owner: await server.addUser("owner", { groups: ["team"] }),
    admin: server.token,
  };
  await server.addUser("member");
  let count = 0;

  async function send(role: Role, [line, body]: Call) {
    const [method = "", path = ""] = line.split(" ");
    const response = await fetch(server.url + path, {
      method,
      headers: role === "nobody" ? {} : { authorization: `Bearer ${tokens[role]}` },
      body: body instanceof Uint8Array ? body : JSON.stringify(body),
    });
    return { status: response.status, text: await response.text() };
  }
  async function arrange(role: Role, ...call: Call): Promise<Record<string, string>> {
    const { status, text } = await send(role, call);
    expect(status, `${call[0]}: ${text}`).toBeLessThan(300);
    return JSON.parse(text) as Record<string, string>;
  }
  async function newBundle(name = `bundle-${++count}`): Promise<string> {
    await arrange("owner", `PUT /${name}`, { ...publishRequest({ name, version: "1.0.0" }), access });
    return name;
  }
  /** Adds a user or a group. */
  async function add(kind: "users" | "groups"): Promise<string> {
    const name = `${kind}-${++count}`;
    await arrange("admin", `POST ${ADMIN}/${kind}`, { name });
    return name;
  }
  async function spareToken(role: Role): Promise<string> {
    return (await arrange(role === "nobody" ? "owner" : role, "POST /-/npm/v1/tokens", {})).token!;
  }
  const revised = async (name: string, rest = "") =>
    `/${name}${rest}/-rev/${(await arrange("owner", `GET /${name}`))._rev}`;

  tokens.reader = (await arrange("admin", `POST ${ADMIN}/tokens`, { user: "owner", readOnly: true })).token!;
  await newBundle("words");
  await arrange("owner", "PUT /-/team/acme/team/package", { package: "words", permissions: "read-only" });
  return { access, send, arrange, newBundle, add, spareToken, revised };
}

function plain(...call: Call): Attempt {
  return () => call;
}

/** Has an administrator make `first`, which `call` then undoes. */
function undoing(first: Call, ...call: Call): Attempt {
  return async ({ arrange }) => (await arrange("admin", ...first), call);
}

function copyCall(manifest: { name: string; version: string }): Call {
  const tarball = bundleTarball(manifest);
  const head = Buffer.from(JSON.stringify({ integrity: integrityOf(tarball), restricted: false }));
  return [`PUT /-/rookery/v1/copies/words/${manifest.version}?head=${head.length}`, Buffer.concat([head, tarball])];
}

async function newWebhook(): Promise<Call> {
  return [`POST ${ADMIN}/webhooks`, { url: (await receiver()).url, names: ["unused"] }];
}

function onWebhook(line: string): Attempt {
  return async ({ arrange }) => [line.replace("ID", (await arrange("admin", ...(await newWebhook()))).id!)];
}

const nextVersion = (role: Role, major: number) => ({ name: "words", version: `${major}.${ROLES.indexOf(role)}.0` });
const TAG = "/-/package/words/dist-tags/next";
const TEAM = "/-/team/acme/team/package";
const GRANT: Call = [`PUT ${TEAM}`, { package: "words", permissions: "read-only" }];
const JOIN: Call = [`PUT ${ADMIN}/groups/team/members/stranger`];
const TRUST: Call = [`POST ${ADMIN}/trusts`, { target: "@acme", issuer: "https://ci.example", claims: { job: "a" } }];
const RESERVE: Call = [`PUT ${ADMIN}/scopes/@acme`, { group: "team" }];
const CACHE = "/-/rookery/v1/cache";
const ARTIFACTS = `${CACHE}/v8/artifacts`;
const CACHE_WRITER = `${ADMIN}/build-cache/writers/user:member`;
const EMPTY_ITEM = frameHead({ key: digest(""), hash: digest(""), bytes: 0 });
const BLOCK: Call = [`POST ${ADMIN}/blocks`, { spec: "bad", reason: "malware" }];
const ADVISE: Call = [`POST ${ADMIN}/advisories`, { spec: "bad", severity: "high", title: "Malware" }];

// prettier-ignore
const BUNDLE_ROUTES: Record<string, readonly [onPublic: Statuses, onRestricted: Statuses, Attempt]> = {
  //                     nobody, reader, stranger, owner, admin
  "bundle":            [[200, 200, 200, 200, 200], [404, 200, 404, 200, 200], plain("GET /words")],
  "version":           [[200, 200, 200, 200, 200], [404, 200, 404, 200, 200], plain("GET /words/1.0.0")],
  "tarball":           [[200, 200, 200, 200, 200], [404, 200, 404, 200, 200], plain("GET /words/-/words-1.0.0.tgz")],
  "attestations":      [[404, 404, 404, 404, 404], [404, 404, 404, 404, 404], plain("GET /-/npm/v1/attestations/words@1.0.0")],
  "tags":              [[200, 200, 200, 200, 200], [404, 200, 404, 200, 200], plain("GET /-/package/words/dist-tags")],
  "visibility":        [[200, 200, 200, 200, 200], [404, 200, 404, 200, 200], plain("GET /-/package/words/visibility")],
  "collaborators":     [[200, 200, 200, 200, 200], [404, 200, 404, 200, 200], plain("GET /-/package/words/collaborators")],
  "resolve":           [[200, 200, 200, 200, 200], [404, 200, 404, 200, 200], plain("POST /-/rookery/v1/resolve", { root: "words" })],
  "tarballs":          [[200, 200, 200, 200, 200], [200, 200, 200, 200, 200], plain("POST /-/rookery/v1/tarballs", { tarballs: ["words@1.0.0"] })],
  "search":            [[200, 200, 200, 200, 200], [200, 200, 200, 200, 200], plain("GET /-/v1/search?text=words")],
  "names":             [[200, 200, 200, 200, 200], [200, 200, 200, 200, 200], plain("GET /-/rookery/v1/names?under=words")],
  "scope-bundles":     [[200, 200, 200, 200, 200], [200, 200, 200, 200, 200], plain("GET /-/org/owner/package")],
  "user-bundles":      [[200, 200, 200, 200, 200], [200, 200, 200, 200, 200], plain("GET /-/user/owner/package")],
  "group-bundles":     [[200, 200, 200, 200, 200], [200, 200, 200, 200, 200], plain(`GET ${TEAM}`)],
  "publish":           [[401, 403, 403, 201, 201], [401, 403, 403, 201, 201], (_, role) => ["PUT /words", publishRequest(nextVersion(role, 2))]],
  "upload":            [[401, 403, 403, 201, 201], [401, 403, 403, 201, 201], (_, role) => [`PUT /-/rookery/v1/bundles/words/${nextVersion(role, 3).version}`, bundleTarball(nextVersion(role, 3))]],
  "copy":              [[401, 403, 403, 201, 201], [401, 403, 403, 201, 201], (_, role) => copyCall(nextVersion(role, 4))],
  "dry-run":           [[401, 403, 403, 200, 200], [401, 403, 403, 200, 200], (_, role) => [`POST /-/rookery/v1/dry-runs/words/${nextVersion(role, 9).version}`, bundleTarball(nextVersion(role, 9))]],
  "tag-set":           [[401, 403, 403, 200, 200], [401, 403, 403, 200, 200], plain(`PUT ${TAG}`, "1.0.0")],
  "tag-remove":        [[401, 403, 403, 200, 200], [401, 403, 403, 200, 200], undoing([`PUT ${TAG}`, "1.0.0"], `DELETE ${TAG}`)],
  "access-set":        [[401, 403, 403, 200, 200], [401, 403, 403, 200, 200], ({ access }) => ["POST /-/package/words/access", { access }]],
  "access-grant":      [[401, 403, 403, 200, 200], [401, 403, 403, 200, 200], plain(...GRANT)],
  "access-revoke":     [[401, 403, 403, 200, 200], [401, 403, 403, 200, 200], undoing(GRANT, `DELETE ${TEAM}`, { package: "words" })],
  "revise":            [[401, 403, 403, 200, 200], [401, 403, 403, 200, 200], async ({ revised }) => [`PUT ${await revised("words")}`, { maintainers: [{ name: "owner" }] }]],
  "unpublish":         [[401, 403, 403, 200, 200], [401, 403, 403, 200, 200], async ({ revised, newBundle }) => [`DELETE ${await revised(await newBundle())}`]],
  "unpublish-tarball": [[401, 403, 403, 200, 200], [401, 403, 403, 200, 200], async ({ revised }) => [`DELETE ${await revised("words", "/-/words-2.3.0.tgz")}`]],
};

// prettier-ignore
const OTHER_ROUTES: Record<string, readonly [Statuses, Attempt]> = {
  //                       nobody, reader, stranger, owner, admin
  "ping":                [[200, 200, 200, 200, 200], plain("GET /-/ping")],
  "about":               [[200, 200, 200, 200, 200], plain("GET /-/rookery/v1/")],
  "health":              [[200, 200, 200, 200, 200], plain("GET /-/health")],
  "ready":               [[200, 200, 200, 200, 200], plain("GET /-/ready")],
  "metrics":             [[200, 200, 200, 200, 200], plain("GET /-/metrics")],
  "keys":                [[200, 200, 200, 200, 200], plain("GET /-/npm/v1/keys")],
  "audit-bulk":          [[200, 200, 200, 200, 200], plain("POST /-/npm/v1/security/advisories/bulk", {})],
  "audit-quick":         [[200, 200, 200, 200, 200], plain("POST /-/npm/v1/security/audits/quick", {})],
  "audit-full":          [[200, 200, 200, 200, 200], plain("POST /-/npm/v1/security/audits", {})],
  "admin-user-password": [[401, 403, 403, 403, 200], plain(`PUT ${ADMIN}/users/member/password`, { password: PASSWORD })],
  "login":               [[201, 201, 201, 201, 201], plain("PUT /-/user/org.couchdb.user:member", { password: PASSWORD })],
  "web-login":           [[200, 200, 200, 200, 200], plain("POST /-/v1/login", {})],
  "web-login-done":      [[404, 404, 404, 404, 404], plain("GET /-/v1/done?secret=unknown")],
  "profile":             [[401, 200, 200, 200, 200], plain("GET /-/npm/v1/user")],
  "profile-set":         [[401, 403, 400, 400, 400], plain("POST /-/npm/v1/user", { fullname: "Some Name" })],
  "whoami":              [[401, 200, 200, 200, 200], plain("GET /-/whoami")],
  "user":                [[401, 200, 200, 200, 200], plain("GET /-/user/org.couchdb.user:owner")],
  "token-list":          [[401, 200, 200, 200, 200], plain("GET /-/npm/v1/tokens")],
  "token-create":        [[401, 201, 201, 201, 201], plain("POST /-/npm/v1/tokens", {})],
  "token-revoke":        [[401, 403, 200, 200, 200], async ({ spareToken }, role) => [`DELETE /-/npm/v1/tokens/token/${await spareToken(role)}`]],
  "logout":              [[401, 200, 200, 200, 200], async ({ spareToken }, role) => [`DELETE /-/user/token/${await spareToken(role)}`]],
  "admin-user-list":     [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/users`)],
  "admin-user-add":      [[401, 403, 403, 403, 201], plain(`POST ${ADMIN}/users`, { name: "newcomer" })],
  "admin-user-show":     [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/users/owner`)],
  "admin-user-remove":   [[401, 403, 403, 403, 200], async ({ add }) => [`DELETE ${ADMIN}/users/${await add("users")}`]],
  "admin-group-list":    [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/groups`)],
  "admin-group-add":     [[401, 403, 403, 403, 201], plain(`POST ${ADMIN}/groups`, { name: "newcomers" })],
  "admin-group-remove":  [[401, 403, 403, 403, 200], async ({ add }) => [`DELETE ${ADMIN}/groups/${await add("groups")}`]],
  "admin-group-join":    [[401, 403, 403, 403, 200], plain(...JOIN)],
  "admin-group-leave":   [[401, 403, 403, 403, 200], undoing(JOIN, `DELETE ${ADMIN}/groups/team/members/stranger`)],
  "admin-scope-list":    [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/scopes`)],
  "admin-scope-reserve": [[401, 403, 403, 403, 200], plain(...RESERVE)],
  "admin-scope-release": [[401, 403, 403, 403, 200], undoing(RESERVE, `DELETE ${ADMIN}/scopes/@acme`)],
  "admin-token-list":    [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/tokens`)],
  "admin-token-create":  [[401, 403, 403, 403, 201], plain(`POST ${ADMIN}/tokens`, { user: "owner" })],
  "admin-token-revoke":  [[401, 403, 403, 403, 200], async ({ spareToken }) => [`DELETE ${ADMIN}/tokens/${await spareToken("owner")}`]],
  "admin-identity-list": [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/identities`)],
  "admin-identity-link": [[401, 403, 403, 403, 409], plain(`PUT ${ADMIN}/identities/member`, { subject: "1" })],
  "admin-identity-unlink": [[401, 403, 403, 403, 404], plain(`DELETE ${ADMIN}/identities/member`)],
  "admin-webhook-list":       [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/webhooks`)],
  "admin-webhook-add":        [[401, 403, 403, 403, 201], newWebhook],
  "admin-webhook-remove":     [[401, 403, 403, 403, 200], onWebhook(`DELETE ${ADMIN}/webhooks/ID`)],
  "admin-webhook-pause":      [[401, 403, 403, 403, 200], onWebhook(`PUT ${ADMIN}/webhooks/ID/pause`)],
  "admin-webhook-resume":     [[401, 403, 403, 403, 200], onWebhook(`DELETE ${ADMIN}/webhooks/ID/pause`)],
  "admin-webhook-deliveries": [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/deliveries`)],
  "admin-webhook-retry":      [[401, 403, 403, 403, 201], onWebhook(`POST ${ADMIN}/deliveries/ID/retry`)],
  "token-exchange":      [[404, 404, 404, 404, 404], plain("POST /-/npm/v1/oidc/token/exchange/package/any")],
  "admin-trust-list":    [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/trusts`)],
  "admin-trust-add":     [[401, 403, 403, 403, 201], plain(...TRUST)],
  "admin-trust-remove":  [[401, 403, 403, 403, 200], undoing(TRUST, `DELETE ${ADMIN}/trusts/@acme`)],
  "admin-rule-list":     [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/rules`)],
  "admin-rule-add":      [[401, 403, 403, 403, 200], plain(`PUT ${ADMIN}/rules/ruled/no-secrets`, {})],
  "admin-rule-remove":   [[401, 403, 403, 403, 200], undoing([`PUT ${ADMIN}/rules/ruled/no-secrets`, {}], `DELETE ${ADMIN}/rules/ruled/no-secrets`)],
  "admin-retention-list":   [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/retention`)],
  "admin-retention-add":    [[401, 403, 403, 403, 200], plain(`PUT ${ADMIN}/retention/ruled`, { prereleases: 1 })],
  "admin-retention-remove": [[401, 403, 403, 403, 200], undoing([`PUT ${ADMIN}/retention/ruled`, { prereleases: 1 }], `DELETE ${ADMIN}/retention/ruled`)],
  "admin-retention-run":    [[401, 403, 403, 403, 201], plain(`POST ${ADMIN}/retention-runs`, {})],
  "admin-key-list":      [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/keys`)],
  "admin-key-rotate":    [[401, 403, 403, 403, 201], plain(`POST ${ADMIN}/keys/rotate`)],
  "admin-upstream-list": [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/upstreams`)],
  "admin-name-release":  [[401, 403, 403, 403, 200], async ({ arrange, newBundle, revised }) => {
    const name = await newBundle();
    await arrange("owner", `DELETE ${await revised(name)}`);
    return [`DELETE ${ADMIN}/names/${name}`];
  }],
  "admin-block-list":    [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/blocks`)],
  "admin-block-add":     [[401, 403, 403, 403, 201], plain(...BLOCK)],
  "admin-block-remove":  [[401, 403, 403, 403, 200], undoing(BLOCK, `DELETE ${ADMIN}/blocks/bad`)],
  "admin-affected":      [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/affected?spec=words`)],
  "admin-advisory-list": [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/advisories`)],
  "admin-advisory-add":  [[401, 403, 403, 403, 201], plain(...ADVISE)],
  "admin-advisory-remove": [[401, 403, 403, 403, 200], undoing(ADVISE, `DELETE ${ADMIN}/advisories/bad`)],
  "admin-cache-list":    [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/caches`)],
  "admin-cache-move":    [[401, 403, 403, 403, 404], plain(`POST ${ADMIN}/caches/move`, { from: "old", to: "new" })],
  "admin-cache-drop":    [[401, 403, 403, 403, 404], plain(`POST ${ADMIN}/caches/drop`, { registry: "old" })],
  "admin-cache-status":  [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/build-cache`)],
  "admin-cache-clear":   [[401, 403, 403, 403, 200], plain(`DELETE ${ADMIN}/build-cache/contents`)],
  "admin-cache-grant":   [[401, 403, 403, 403, 200], plain(`PUT ${CACHE_WRITER}`)],
  "admin-cache-revoke":  [[401, 403, 403, 403, 200], undoing([`PUT ${CACHE_WRITER}`], `DELETE ${CACHE_WRITER}`)],
  "cache-token":         [[404, 404, 404, 404, 404], plain(`POST ${CACHE}/token`)],
  "cache-rights":        [[401, 200, 200, 200, 200], plain(`GET ${CACHE}/rights`)],
  "cache-entries-read":  [[401, 200, 200, 200, 200], plain(`POST ${CACHE}/entries/read`, { keys: [] })],
  "cache-entries-write": [[401, 403, 403, 403, 200], plain(`POST ${CACHE}/entries`, EMPTY_ITEM)],
  "cache-files-missing": [[401, 200, 200, 200, 200], plain(`POST ${CACHE}/files/missing`, { keys: [] })],
  "cache-files-read":    [[401, 200, 200, 200, 200], plain(`POST ${CACHE}/files/read`, { keys: [] })],
  "cache-files-write":   [[401, 403, 200, 200, 200], plain(`POST ${CACHE}/files`, EMPTY_ITEM)],
  "turbo-status":        [[401, 200, 200, 200, 200], plain(`GET ${ARTIFACTS}/status`)],
  "turbo-upload":        [[401, 403, 403, 403, 202], plain(`PUT ${ARTIFACTS}/abc`, "output")],
  "turbo-download":      [[401, 200, 200, 200, 200], undoing([`PUT ${ARTIFACTS}/abc`, "output"], `GET ${ARTIFACTS}/abc`)],
  "turbo-query":         [[401, 200, 200, 200, 200], plain(`POST ${ARTIFACTS}`, { hashes: ["abc"] })],
  "turbo-events":        [[401, 200, 200, 200, 200], plain(`POST ${ARTIFACTS}/events`, [])],
  "turbo-preflight":     [[401, 204, 204, 204, 204], plain(`OPTIONS ${ARTIFACTS}/abc`)],
  "admin-audit":         [[401, 403, 403, 403, 200], plain(`GET ${ADMIN}/audit`)],
};

/** Makes the attempt in each role, and checks in the log that it was the named route that answered. */
async function tryRoutes(access: Access, rows: readonly (readonly [route: string, Statuses, Attempt])[]) {
  const routed: string[] = [];
  const write = (line: string) => void routed.push((JSON.parse(line) as { route: string }).route);
  const scene = await startScene(access, { log: { write }, logLevel: "debug" });
  const shown = new Set<Role>();
  for (const [route, expected, attempt] of rows) {
    const statuses = [];
    for (const role of ROLES) {
      const { status, text } = await scene.send(role, await attempt(scene, role));
      statuses.push(status);
      if (status === 200 && text.includes("words")) shown.add(role);
    }
    expect.soft(statuses, route).toEqual(expected);
    await vi.waitFor(() => expect(routed.at(-1)).toBe(route), { interval: 1 });
  }
  return ROLES.filter((role) => shown.has(role));
}

test("every route has a row", async () => {
  const settings = readSettings([objectSource({ data: temporaryFolder() }, "options")]);
  const state = await openState(settings);
  const services = await openServices(state, settings, createLog("silent", undefined, []), new Metrics());
  onTestFinished(() => closeServices(services).finally(() => state.close()));
  const rows = [...Object.keys(BUNDLE_ROUTES), ...Object.keys(OTHER_ROUTES)];
  expect(new Set(rows)).toEqual(new Set(allRoutes(services).map(({ name }) => name)));
});

test("a public bundle is shown to all, and changed by its owner or an administrator", async () => {
  const rows = Object.entries(BUNDLE_ROUTES).map(
    ([route, [statuses, , attempt]]) => [route, statuses, attempt] as const,
  );
  expect(await tryRoutes("public", rows)).toEqual(ROLES);
});

test("a restricted bundle is in no answer to nobody or to a stranger", async () => {
  const rows = Object.entries(BUNDLE_ROUTES).map(([route, [, ...row]]) => [route, ...row] as const);
  expect(await tryRoutes("restricted", rows)).toEqual(["reader", "owner", "admin"]);
});

test("the routes that concern no bundle answer each role as the table says", async () => {
  await tryRoutes(
    "public",
    Object.entries(OTHER_ROUTES).map(([route, row]) => [route, ...row] as const),
  );
});

test("a private server answers nobody with 401, except on these routes", async () => {
  const scene = await startScene("public", { private: true });
  await scene.arrange("admin", `PUT ${ADMIN}/users/member/password`, { password: PASSWORD });
  const answered = [];
  for (const [route, row] of Object.entries({ ...BUNDLE_ROUTES, ...OTHER_ROUTES })) {
    const attempt = row.length === 2 ? row[1] : row[2];
    if ((await scene.send("nobody", await attempt(scene, "nobody"))).status !== 401) answered.push(route);
  }
  expect(answered).toEqual([
    "ping",
    "about",
    "health",
    "ready",
    "keys",
    "login",
    "web-login",
    "web-login-done",
    "token-exchange",
    "cache-token",
  ]);
});
