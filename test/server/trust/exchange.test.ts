import { request } from "node:http";
import { generateKeyPair, UnsecuredJWT } from "jose";
import { expect, onTestFinished, test, vi } from "vitest";
import type { ServerOptions } from "../../../server/index.js";
import { bundleTarball, temporaryFolder } from "../../support/bundles.js";
import { publishRequest, put, startTestServer } from "../../support/server.js";
import { addRule, tryPublish } from "../rules/contract.js";
import { testTrusts } from "./contract.js";
import { addTrust, call, CLAIMS, exchange, startIssuer } from "./support.js";

testTrusts(() => ({ data: temporaryFolder() }));

async function startScene(options: Partial<ServerOptions> = {}) {
  const log: string[] = [];
  const server = await startTestServer({ ...options, log: { write: (line) => log.push(line) } });
  const issuer = await startIssuer();
  await addTrust(server.url, "@acme", issuer.url);
  const ask = async (claims?: Record<string, unknown>, name = "@acme/a") =>
    exchange(server.url, name, await issuer.sign(claims));
  return { ...server, issuer, ask, log };
}

/** Moves the clock, and no timer. */
function skip(ms: number): void {
  vi.setSystemTime(Date.now() + ms);
  onTestFinished(() => void vi.useRealTimers());
}

test("a refusal says what is wrong, to the job and in the log, and not what would be right", async () => {
  const { url, issuer, ask, log } = await startScene();
  const [stranger, now] = [await startIssuer(), Math.floor(Date.now() / 1000)];
  const { privateKey } = await generateKeyPair("ES256");
  const unsigned = new UnsecuredJWT({ iss: issuer.url, aud: "npm:127.0.0.1", exp: now + 60, ...CLAIMS }).encode();
  const refusals = [
    [await exchange(url, "@acme/a", await stranger.sign()), 401, "issuer is wrong"],
    [await exchange(url, "@acme/a", await issuer.sign({}, privateKey)), 401, "signature is wrong"],
    [await exchange(url, "@acme/a", unsigned), 401, "signature is wrong"],
    [await exchange(url, "@acme/a", "a-password"), 401, "no identity token"],
    [await ask({ aud: "npm:other.example" }), 401, "audience is wrong"],
    [await ask({ exp: now - 3600 }), 401, "time is wrong: it has expired"],
    [await ask({ nbf: now + 3600 }), 401, "time is wrong: it is not valid yet"],
    [await ask({ iat: now + 3600 }), 401, "time is wrong: it was issued in the future"],
    [await ask({ exp: undefined }), 401, "time is wrong: it has no valid exp"],
    [await ask({ repository: "other/thing" }), 403, 'repository is "other/thing"'],
    [await ask({ ref: undefined }), 403, "ref is missing"],
    [await ask({}, "@acme-other/a"), 403, "No trust lets this job publish @acme-other/a"],
  ] as const;
  for (const [{ status, json, headers }, expected, reason] of refusals) {
    expect([status, json.error]).toEqual([expected, expect.stringContaining(reason)]);
    expect([json.message, headers.get("npm-notice")]).toEqual([json.error, json.error]);
    expect(json.error).not.toMatch(/widgets|heads|npm:127/);
    expect(log.join()).toContain(JSON.stringify(json.error));
  }
  expect(log.join()).not.toMatch(/eyJ|a-password/);
  expect(stranger.state.requests).toEqual([]);
  expect((await ask({ aud: ["other", "npm:127.0.0.1"] })).status).toBe(201);
});

test("a job that no trust fits cannot tell which names have one", async () => {
  const { ask } = await startScene();
  const told = async (name: string) => (await ask({ repository: "other/thing" }, name)).json.error!.replace(name, "");
  expect(await told("@acme/a")).toBe(await told("@absent/a"));
});

test("a value may end in a star, and a claim may be a list or a boolean", async () => {
  const { url, issuer, ask } = await startScene();
  await addTrust(
    url,
    "tool",
    issuer.url,
    { ref: "refs/tags/v*", teams: "core", protected: "true" },
    { audience: "us" },
  );
  const claims = { aud: "us", ref: "refs/tags/v1.0.0", teams: ["web", "core"], protected: true };
  expect((await ask(claims, "tool")).status).toBe(201);
  expect((await ask({ ...claims, ref: "refs/tags/x" }, "tool")).status).toBe(403);
  expect((await ask(claims, "tool-cli")).status).toBe(403);
});

test("terms that would let any job in, or none, are refused", async () => {
  const { url, issuer } = await startScene();
  for (const claims of [{}, { ref: "*" }, { ref: "" }, { iss: issuer.url }, { ref: "a*b" }, { ref: "a\0" }]) {
    expect((await addTrust(url, "a", issuer.url, claims)).status, JSON.stringify(claims)).toBe(400);
  }
  for (const address of ["http://ci.example", "ci.example", "https://me:pw@ci.example", "https://ci.example?a"]) {
    expect((await addTrust(url, "a", address)).json.error).toContain("https address");
  }
  expect((await addTrust(url, "*", issuer.url)).status).toBe(400);
  expect((await call(url, "DELETE /-/rookery/v1/admin/trusts/a")).status).toBe(404);
});

test("on a private server, the token publishes and reads its one name for a quarter of an hour, and no more", async () => {
  const { url, ask, publish, addUser } = await startScene({ private: true });
  await addUser("member", { groups: ["team"] });
  await call(url, "PUT /-/rookery/v1/admin/scopes/@acme", { group: "team" });
  await publish({ name: "@acme/b", version: "1.0.0" });
  const { token } = (await ask()).json;
  const version = (number: string, name = "@acme/a") => ({ name, version: number });
  const first = { ...publishRequest(version("1.0.0")), access: "restricted" };
  expect((await put(url, "@acme/a", first, token)).status).toBe(201);
  const upload = await call(url, "PUT /-/rookery/v1/bundles/@acme%2fa/1.1.0", bundleTarball(version("1.1.0")), token);
  expect(upload.status).toBe(201);
  const { _rev } = (await call(url, "GET /@acme%2fa", undefined, token)).json;

  const others: [string, unknown?][] = [
    ["GET /@acme%2fb"],
    ["PUT /@acme%2fb", publishRequest(version("2.0.0", "@acme/b"))],
    ["PUT /@acme%2fc", publishRequest(version("2.0.0", "@acme/c"))],
    ["PUT /@acme%2fa", { ...publishRequest(version("2.0.0")), access: "public" }],
    ["PUT /@acme%2fa", { _rev, versions: { "1.0.0": { deprecated: "no" } } }],
    [`PUT /@acme%2fa/-rev/${_rev}`, { maintainers: [{ name: "member" }] }],
    [`DELETE /@acme%2fa/-rev/${_rev}`],
    ["PUT /-/package/@acme%2fa/dist-tags/latest", "1.0.0"],
    ["POST /-/package/@acme%2fa/access", { access: "public" }],
    ["POST /-/npm/v1/tokens", {}],
    ["GET /-/rookery/v1/admin/trusts"],
  ];
  for (const [line, body] of others) expect((await call(url, line, body, token)).status, line).toBe(403);
  skip(16 * 60_000);
  expect((await put(url, "@acme/a", publishRequest(version("3.0.0")), token)).status).toBe(401);
});

test("an upload that is under way when its trust is removed publishes nothing", async () => {
  const { url, ask } = await startScene();
  const { token } = (await ask()).json;
  const headers = { authorization: `Bearer ${token}`, expect: "100-continue" };
  const upload = request(`${url}/-/rookery/v1/bundles/@acme%2fa/1.0.0`, { method: "PUT", headers });
  await new Promise((resolve) => upload.once("continue", resolve));
  await call(url, "DELETE /-/rookery/v1/admin/trusts/@acme");
  upload.end(bundleTarball({ name: "@acme/a", version: "1.0.0" }));
  const status = await new Promise((resolve) => upload.once("response", (reply) => resolve(reply.resume().statusCode)));
  expect([status, (await call(url, "GET /@acme%2fa")).status]).toEqual([403, 404]);
});

test("keys are kept, asked for again after a pause if one is new, and outlast an outage only for a while", async () => {
  const { url, issuer, ask, log } = await startScene();
  skip(0);
  const ofOldKey = await issuer.sign({ exp: Date.now() });
  await Promise.all([ask(), ask(), ask()]);
  await issuer.rotate();
  expect((await ask()).status).toBe(401);
  expect(issuer.state.requests).toEqual(["/.well-known/openid-configuration", "/keys"]);
  skip(11_000);
  expect((await ask()).status).toBe(201);

  issuer.state.isDown = true;
  skip(11_000);
  expect([(await exchange(url, "@acme/a", ofOldKey)).status, (await ask()).status]).toEqual([503, 201]);
  skip(11 * 60_000);
  expect((await ask()).status).toBe(503);
  Object.assign(issuer.state, { isDown: false, configuration: { issuer: "https://other.example" } });
  skip(11_000);
  expect((await ask()).status).toBe(503);
  expect(log.join()).toContain("names another issuer");
});

test("a job meets the rules for its scope, and sees no restricted bundle outside it", async () => {
  const server = await startScene();
  for (const rule of ["trusted-publisher", "resolvable"]) await addRule(server, "@acme/a", rule);
  await server.publish({ name: "open", version: "1.0.0" });
  for (const name of ["@acme/secret", "@other/secret"]) {
    await put(server.url, name, { ...publishRequest({ name, version: "1.0.0" }), access: "restricted" });
  }
  const { token } = (await server.ask()).json;
  const needing = async (dependencies: object, as?: string) =>
    (await tryPublish(server, { name: "@acme/a", version: "1.0.0", dependencies }, {}, as)).status;
  expect(await needing({})).toBe(422);
  expect(await needing({ "@other/secret": "1" }, token)).toBe(422);
  expect(await needing({ "@acme/secret": "1", open: "1" }, token)).toBe(201);
});

test("a first version belongs to whoever added the trust, while they are here", async () => {
  const { url, issuer, ask, addUser } = await startScene();
  const terms = { target: "@new", issuer: issuer.url, claims: CLAIMS };
  await call(url, "POST /-/rookery/v1/admin/trusts", terms, await addUser("ann", { admin: true }));
  async function ownersOfNew(name: string) {
    await put(url, name, publishRequest({ name, version: "1.0.0" }), (await ask({}, name)).json.token);
    return (await call(url, `GET /${name}`)).json.maintainers;
  }
  expect(await ownersOfNew("@new/a")).toMatchObject([{ name: "ann" }]);
  await call(url, "DELETE /-/rookery/v1/admin/users/ann");
  expect(await ownersOfNew("@new/b")).toMatchObject([{ name: "admin" }]);
  expect((await ask({}, "%40new")).status).toBeGreaterThanOrEqual(400);
});
