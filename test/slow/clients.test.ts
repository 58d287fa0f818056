// The five real clients against the server. Never run Yarn 1's audit or `npm audit signatures` here:
// both go to public hosts, whatever registry is set.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { bundleTarball, integrityOf, temporaryFolder } from "../support/bundles.js";
import { type ClientName, clientOf } from "../support/clients.js";
import { packument, type Route, startRegistry } from "../support/registry.js";
import { publishRequest, put, readPackument, startTestServer } from "../support/server.js";

/** The commands that publish a folder. */
const PUBLISH: Record<ClientName, readonly string[]> = {
  npm: ["publish"],
  pnpm: ["publish --no-git-checks"],
  yarn1: ["publish --non-interactive"],
  // Unless told otherwise, it asks for a scoped bundle to be restricted.
  yarn4: ["install", "npm publish --access public"],
  bun: ["publish"],
};

describe.each(Object.keys(PUBLISH) as ClientName[])("%s", (name) => {
  test.each([
    { kind: "an open", isPrivate: false },
    { kind: "a private", isPrivate: true },
  ])("publishes to $kind server and installs from it, scoped and unscoped", async ({ isPrivate }) => {
    const server = await startTestServer({ private: isPrivate });
    const folder = temporaryFolder({
      "words/package.json": { name: "words", version: "1.2.0" },
      "words/index.js": 'module.exports = "good morning";',
      "hello/package.json": { name: "@acme/hello", version: "1.0.0", dependencies: { words: "^1" } },
      "hello/index.js": 'module.exports = require("words") + ", world";',
      "app/package.json": { name: "app", private: true },
    });
    const app = join(folder, "app");

    const author = clientOf(name, server.url, await server.addUser("author"));
    for (const bundle of ["words", "hello"]) {
      for (const command of PUBLISH[name]) await author.run(command, join(folder, bundle));
    }

    let installer = clientOf(name, server.url);
    if (isPrivate) {
      await expect(installer.run("add @acme/hello", app)).rejects.toThrow(/401|authentication|token/i);
      installer = clientOf(name, server.url, await server.addUser("reader", { readOnly: true }));
    }
    await installer.run("add @acme/hello", app);
    expect(createRequire(join(app, "index.js"))("@acme/hello")).toBe("good morning, world");
  });

  test("changes a bundle's access only when it is asked to", async () => {
    const server = await startTestServer();
    const author = clientOf(name, server.url, server.token);
    const bundle = { name: "@acme/words", version: "1.0.0" };
    await put(server.url, bundle.name, { ...publishRequest(bundle), access: "restricted" });
    for (const [version, flag] of Object.entries({ "2.0.0": " --access public", "3.0.0": "" })) {
      const folder = temporaryFolder({ "package.json": { ...bundle, version } });
      if (name === "yarn4") await author.run("install", folder);
      await author.run((name === "yarn4" ? "npm publish" : PUBLISH[name][0]) + flag, folder);
      expect((await readPackument(server.url, bundle.name))["dist-tags"].latest).toBe(version);
    }
  });
});

test.each(["npm", "pnpm"] as const)("%s audits what it installed", async (name) => {
  const server = await startTestServer();
  await server.publish({ name: "words", version: "1.0.0" });
  const app = temporaryFolder({ "package.json": { name: "app", dependencies: { words: "^1" } } });
  const { run } = clientOf(name, server.url);
  await run("install", app);
  expect(await run("audit", app)).toMatch(/found 0 vulnerabilities|No known vulnerabilities/);
});

test.each(["npm", "pnpm", "yarn4", "bun"] as const)("%s shows an audit's findings, and its failure", async (name) => {
  const BULK = "/-/npm/v1/security/advisories/bulk";
  const manifest = { name: "words", version: "1.0.0" };
  const tarball = bundleTarball(manifest);
  const dist = { integrity: integrityOf(tarball), tarball: "/words.tgz" };
  const routes: Record<string, Route> = {
    "/words": packument({ "1.0.0": { ...manifest, dist } }),
    "/words.tgz": (response) => response.end(tarball),
    [BULK]: (response) => response.writeHead(500).end(),
  };
  const server = await startTestServer({ upstream: (await startRegistry(routes)).url });
  await server.publish({ name: "hello", version: "1.0.0", dependencies: { words: "^1" } });
  const app = temporaryFolder({ "package.json": { name: "app", dependencies: { hello: "^1" } } });
  const { run } = clientOf(name, server.url);
  const audit = name === "yarn4" ? "npm audit --recursive" : "audit";
  await run(name === "npm" ? "install --audit" : "install", app);
  await expect(run(audit, app)).rejects.toThrow(/ended with 1:[^]*(424|Nothing was audited)/);

  const advisory = { id: 1, title: "Rude words", url: "https://example.com/1", severity: "high" };
  routes[BULK] = { words: [{ ...advisory, vulnerable_versions: "<1.0.1" }] };
  await expect(run(audit, app)).rejects.toThrow(/ended with 1:(?=[^]*Rude words)(?=[^]*hello)/);
});

describe.each(["words", "@acme/words"])("npm, on %s,", (name) => {
  /** A server on which `author` has published two versions. */
  async function published() {
    const server = await startTestServer();
    const token = await server.addUser("author");
    for (const version of ["1.0.0", "1.1.0"]) {
      const response = await put(server.url, name, publishRequest({ name, version, description: "Greetings" }), token);
      expect(response.status).toBe(201);
    }
    return { server, npm: clientOf("npm", server.url, token).run, read: () => readPackument(server.url, name) };
  }

  test("views, searches, tags, deprecates and unpublishes", async () => {
    const { server, npm, read } = await published();
    expect(JSON.parse(await npm(`view ${name} --json`))).toMatchObject({ name, versions: ["1.0.0", "1.1.0"] });
    expect(await npm("search greetings")).toContain(name);

    await npm(`dist-tag add ${name}@1.0.0 stable`);
    expect(await npm(`dist-tag ls ${name}`)).toBe("latest: 1.1.0\nstable: 1.0.0\n");
    await npm(`dist-tag rm ${name} stable`);
    expect((await read())["dist-tags"]).toEqual({ latest: "1.1.0" });

    await npm(`deprecate ${name}@1.0.0 outdated`);
    expect(Object.values((await read()).versions).map(({ deprecated }) => deprecated)).toEqual(["outdated", undefined]);

    await npm(`unpublish ${name}@1.1.0`);
    const rest = await read();
    expect([Object.keys(rest.versions), rest["dist-tags"]]).toEqual([["1.0.0"], { latest: "1.0.0" }]);
    await npm(`unpublish ${name} --force`);
    expect((await fetch(`${server.url}/${name}`)).status).toBe(404);
  });

  test("changes the owners", async () => {
    const { server, npm } = await published();
    const heir = clientOf("npm", server.url, await server.addUser("heir")).run;
    await expect(heir(`owner add heir ${name}`)).rejects.toThrow(/403/);
    await npm(`owner add heir ${name}`);
    await heir(`owner rm author ${name}`);
    expect(await npm(`owner ls ${name}`)).toMatch(/^heir <.*>\n$/);
  });
});

test("npm restricts a bundle, and grants and revokes a group's access", async () => {
  const server = await startTestServer();
  const name = "@acme/words";
  const npm = clientOf("npm", server.url, await server.addUser("author")).run;
  const member = await server.addUser("member", { groups: ["readers"] });
  const statusForMember = async () =>
    (await fetch(`${server.url}/${name}`, { headers: { authorization: `Bearer ${member}` } })).status;
  await npm("publish", temporaryFolder({ "package.json": { name, version: "1.0.0" } }));

  expect(await npm(`access get status ${name}`)).toBe(`${name}: public\n`);
  expect(await npm(`access set status=private ${name}`)).toBe(`${name}: private\n`);
  expect(await statusForMember()).toBe(404);
  await npm(`access grant read-only acme:readers ${name}`);
  expect(await statusForMember()).toBe(200);
  expect(await npm(`access list collaborators ${name}`)).toContain("author: read-write");
  expect(await npm("access list packages")).toBe(`${name}: read-write\n`);
  await npm(`access revoke acme:readers ${name}`);
  expect(await statusForMember()).toBe(404);
});

test("npm pings a private server, logs in with a password, manages tokens and logs out", async () => {
  const server = await startTestServer({ private: true });
  const password = "password-of-the-tests";
  await server.addUser("author", { password });
  const { home, run: npm } = clientOf("npm", server.url);
  const whoami = async (token?: string) =>
    (await fetch(`${server.url}/-/whoami`, { headers: { authorization: `Bearer ${token}` } })).status;

  await expect(
    npm("login --auth-type=legacy", home, { "Username:": "author", "Password:": "not-the-password" }),
  ).rejects.toThrow(/401/);
  await npm("login --auth-type=legacy", home, { "Username:": "author", "Password:": password });
  expect(await npm("whoami")).toBe("author\n");
  expect(JSON.parse(await npm("ping --json"))).toMatchObject({ details: {} });

  const created = await npm("token create --name builds", home, { "password:": password });
  const token = /Created .*token (\S+)/.exec(created)?.[1];
  expect(await whoami(token)).toBe(200);
  const listed = JSON.parse(await npm("token list --json")) as { name: string; key: string }[];
  await npm(`token revoke ${listed.find(({ name }) => name === "builds")?.key}`);
  expect(await whoami(token)).toBe(401);

  const session = /_authToken=(\S+)/.exec(readFileSync(join(home, ".npmrc"), "utf8"))?.[1];
  expect(await whoami(session)).toBe(200);
  await npm("logout");
  expect(await whoami(session)).toBe(401);
});
