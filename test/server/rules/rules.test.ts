import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { secretOf } from "../../../server/rules/secrets.js";
import { bundleTarball, ENCODINGS, streamOf, temporaryFolder } from "../../support/bundles.js";
import { startRegistry } from "../../support/registry.js";
import { startTestServer } from "../../support/server.js";
import { statusOf } from "../../support/shared-catalog.js";
import { addRule, administer, testRules, tryPublish } from "./contract.js";

/** Made here, so that this file holds nothing that looks like a token. */
const RANDOM = createHash("sha512").update("seed").digest("base64").replace(/\W/g, "");
const TOKEN = `npm_${RANDOM.slice(0, 36)}`;
const A = { name: "a", version: "1.0.0" };

testRules(() => ({ data: temporaryFolder() }));

test("a refusal names every broken rule and file, and no secret, and stores nothing", async () => {
  const server = await startTestServer();
  await addRule(server, "a", "licenses", { allow: ["MIT OR ISC"] });
  for (const rule of ["no-install-scripts", "no-secrets", "trusted-publisher", "resolvable"])
    await addRule(server, "*", rule);
  const manifest = {
    ...A,
    license: "MIT AND GPL-3.0-only",
    dependencies: { gone: "^1" },
    scripts: { postinstall: "x" },
  };
  const files = {
    "binding.gyp": "{}",
    [`${TOKEN}.js`]: `const token = "${TOKEN}";`,
    "node_modules/b/package.json": { scripts: { preinstall: "x" } },
  };
  expect(await tryPublish(server, manifest, files)).toMatchObject({
    status: 422,
    faults: [
      "trusted-publisher (for *): the token is not that of a trusted publisher",
      'licenses (for a): package.json has the licence "MIT AND GPL-3.0-only" (allowed: MIT, ISC)',
      "licenses (for a): node_modules/b/package.json names no licence (allowed: MIT, ISC)",
      "no-install-scripts (for *): binding.gyp makes an install run node-gyp",
      "no-install-scripts (for *): package.json has the script postinstall",
      "no-install-scripts (for *): node_modules/b/package.json has the script preinstall",
      "no-secrets (for *): [token].js holds an npm token",
      "resolvable (for *): a 1.0.0 needs gone ^1. There is no bundle named gone.",
    ],
  });
  expect(await statusOf(server.url, "GET /a")).toBe(404);
});

test("a licence passes if its user can keep to those that are allowed", async () => {
  const server = await startTestServer();
  await addRule(server, "*", "licenses", { allow: ["MIT", "Apache-2.0", "UNLICENSED"] });
  const passing = [
    "MIT",
    "(GPL-3.0-only OR MIT)",
    "MIT AND Apache-2.0 WITH LLVM-exception",
    "UNLICENSED",
    { type: "MIT" },
  ];
  const failing = ["MIT-0", "(MIT OR ISC) AND Zlib", "Apache 2", "SEE LICENSE IN x", undefined];
  for (const [at, license] of [...passing, ...failing].entries()) {
    const { status } = await tryPublish(server, { ...A, version: `1.0.${at}`, license });
    expect([license, status]).toEqual([license, at < passing.length ? 201 : 422]);
  }
});

test("a rule that could not do what was meant is refused", async () => {
  const server = await startTestServer();
  const slips: [target: string, rule: string, terms: object, message: string][] = [
    ["a", "licences", {}, "is no rule"],
    ["a*", "no-secrets", {}, "neither a bundle's name"],
    ["a", "licenses", {}, "needs those to allow"],
    ["a", "licenses", { allow: ["Apache 2"] }, "no SPDX licence"],
    ["a", "licenses", { allow: ["MIT AND ISC"] }, "by itself"],
    ["a", "no-install-scripts", { allow: ["install"] }, "nothing to allow"],
    ["a", "no-secrets", { warn: true }, "malformed"],
  ];
  for (const [target, rule, terms, message] of slips)
    await expect(addRule(server, target, rule, terms)).rejects.toThrow(message);
  await expect(administer(server, "DELETE", "rules/a/licenses")).rejects.toThrow("404");
});

describe("secrets", () => {
  const find = (text: string | Buffer, path = "a.js") => secretOf(path, streamOf(Buffer.from(text)));

  test("are found however the file is saved, and wherever a chunk ends", async () => {
    for (const encode of Object.values(ENCODINGS))
      expect(await find(encode(`x\n${TOKEN}\n`))).toBe("holds an npm token");
    const key = `-----BEGIN PRIVATE KEY-----\n${RANDOM}\n`;
    for (const before of [256 * 1024 - 20, 512 * 1024 - 20, 2_000_000]) {
      expect(await find(" ".repeat(before) + TOKEN)).toBe("holds an npm token");
      expect(await find(" ".repeat(before) + key)).toBe("holds a private key");
    }
    expect(await find(`\0asm\x01\0\0\0${TOKEN}\0`, "a.wasm")).toBe("holds an npm token");
    expect(await find(`"first\\n${TOKEN}"`)).toBe("holds an npm token");
    expect(await find("", ".env")).toContain("secret settings");
  });

  test("are not placeholders, nor stretches of base64", async () => {
    const texts = [
      `ghp_${"x".repeat(36)}`,
      `AKIA${"IOSFODNN7EXAMPLE"}`,
      `${RANDOM}AKIA${"QWERTYUPSDFGHJKL"}=`,
      `${TOKEN}more`,
    ];
    for (const text of texts) expect(await find(text)).toBeUndefined();
  });

  test("include the server's own tokens, and may be in the files that are allowed", async () => {
    const server = await startTestServer();
    const token = await server.addUser("ann");
    await addRule(server, "a", "no-secrets", { allow: ["./test/"], mode: "warn" });
    const { notice } = await tryPublish(server, A, { "test/keys/a.js": TOKEN, "名.js": token });
    expect(notice).toBe("Warning: no-secrets (for a): ?.js holds a Rookery token");
  });
});

describe("resolvable", () => {
  async function start(terms?: object, upstream?: string) {
    const server = await startTestServer({ upstream });
    await addRule(server, "*", "resolvable", terms);
    return server;
  }

  test("judges as a user's install would, with the publisher's rights", async () => {
    const server = await start();
    await server.publish({ name: "host", version: "1.0.0", os: ["aix"] });
    await server.publish({ name: "host", version: "2.0.0" });
    await server.publish({ name: "plugin", version: "1.0.0", rookery: { dependencies: { host: "1" } } });
    await server.publish({ name: "hidden", version: "1.0.0", publishConfig: { access: "restricted" } });
    const token = await server.addUser("ann");
    const faultsOf = async (fields: object) => (await tryPublish(server, { ...A, ...fields }, {}, token)).faults.join();

    expect(await faultsOf({ dependencies: { host: "2", plugin: "1" }, overrides: { host: "2" } })).toContain(
      "plugin 1.0.0 needs host 1 in public",
    );
    expect(await faultsOf({ dependencies: { hidden: "1" } })).toContain("There is no bundle named hidden");
    expect(await faultsOf({ dependencies: { x: "github:a/b" } })).toContain("not a version range");
    const lenient = { devDependencies: { gone: "1" }, optionalDependencies: { lost: "1" }, os: ["aix"] };
    expect(await faultsOf({ ...lenient, dependencies: { plugin: "1", self: "npm:a@1.0.0" } })).toBe("");
  });

  test("lets a family, and the names that are allowed, come one after another", async () => {
    const server = await start({ allow: ["@acme"] });
    const member = (name: string, other: string) => ({
      name,
      version: "1.0.0",
      rookery: { dependencies: { [other]: "[this]" } },
    });
    const awaited = (ids: string) => ({ status: 201, notice: expect.stringContaining(`are published: ${ids}`) });
    expect(await tryPublish(server, member("lint", "lint-core"))).toMatchObject(awaited("lint-core@1.0.0"));
    expect(await tryPublish(server, member("lint-core", "lint"))).toMatchObject({ status: 201, notice: null });
    expect(await tryPublish(server, { ...A, dependencies: { "a-b": "^2" } })).toMatchObject({ status: 422 });

    const link = (from: string, to: string) => ({
      name: `@acme/${from}`,
      version: "2.1.0",
      dependencies: { x: `npm:@acme/${to}@^2.1` },
    });
    expect(await tryPublish(server, link("z", "x"))).toMatchObject(awaited("@acme/x@2.1.0"));
    expect(await tryPublish(server, link("y", "z"))).toMatchObject(awaited("@acme/x@2.1.0"));
    expect(await tryPublish(server, link("x", "y"))).toMatchObject({ status: 201, notice: null });
  });

  test("takes a client's word for what is to come only if it could publish that", async () => {
    const upstream = await startTestServer();
    await upstream.publish({ name: "far", version: "1.0.0" });
    const server = await start({}, upstream.url);
    await server.publish({ name: "theirs", version: "1.0.0" });
    await server.publish({ name: "@acme/theirs", version: "1.0.0" });
    const headers = { authorization: `Bearer ${await server.addUser("ann")}` };
    const upload = async (name: string) => {
      const body = bundleTarball({ name: "@acme/a", version: "1.0.0", dependencies: { [name]: "2" } });
      return (
        await fetch(`${server.url}/-/rookery/v1/bundles/@acme%2fa/1.0.0?with=${name}@2.0.0`, {
          method: "PUT",
          headers,
          body,
        })
      ).status;
    };
    for (const name of ["theirs", "@acme/theirs", "far"]) expect(await upload(name), name).toBe(422);
    expect(await upload("free")).toBe(201);
  });

  test("refuses a need for a blocked version, and lets in the one that mends it", async () => {
    const server = await start();
    await server.publish(A);
    await administer(server, "POST", "blocks", { spec: "a@1.0.0", reason: "malware" });
    const dependent = { name: "b", version: "1.0.0", dependencies: { a: "1" } };
    expect(await tryPublish(server, dependent)).toMatchObject({ faults: [expect.stringContaining("malware")] });
    await server.publish({ ...A, version: "1.0.1" });
    expect(await tryPublish(server, dependent)).toMatchObject({ status: 201 });
  });

  test("takes an outage for no answer: a 503, or a warning if it only warns", async () => {
    const upstream = await startRegistry({ "/far": (response) => response.writeHead(501).end() });
    const server = await start({}, upstream.url);
    const manifest = { ...A, dependencies: { far: "1" } };
    expect(await tryPublish(server, manifest)).toMatchObject({ status: 503 });
    await addRule(server, "*", "resolvable", { mode: "warn" });
    expect(await tryPublish(server, manifest)).toMatchObject({
      status: 201,
      notice: expect.stringContaining("not checked"),
    });
  });
});

test("a scope's letter case gets nothing past its rules", async () => {
  const server = await startTestServer();
  await addRule(server, "@Acme", "no-install-scripts");
  for (const name of ["@acme/a", "@ACME/b"])
    expect(await tryPublish(server, { name, version: "1.0.0", scripts: { install: "make" } })).toMatchObject({
      status: 422,
    });
});

test("a block takes a scope, and a webhook every bundle, as a rule does", async () => {
  const [server, receiver] = [await startTestServer(), await startRegistry()];
  await server.publish({ name: "@acme/a", version: "1.0.0" });
  await administer(server, "POST", "webhooks", { url: receiver.url, names: ["*"] });
  expect(await administer(server, "POST", "blocks", { spec: "@acme", reason: "stolen" })).toMatchObject({
    spec: "@acme/*",
  });
  expect((await fetch(`${server.url}/@acme%2fa`)).status).toBe(403);
  await expect.poll(() => receiver.requests.length, { timeout: 20_000 }).toBeGreaterThan(0);
});
