// Moving over from the real Verdaccio: npm fills it, the command imports its folder, and npm carries on with Rookery.
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { filesBelow, integrityOf, temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { clientOf } from "../support/clients.js";
import { put, publishRequest, readPackument, startTestServer } from "../support/server.js";
import { startVerdaccio } from "../support/verdaccio.js";

const PASSWORD = "old-pässword";

/** Verdaccio makes the user at their first login. */
async function logIn(url: string, name: string, password = PASSWORD): Promise<string | undefined> {
  const response = await fetch(`${url}/-/user/org.couchdb.user:${name}`, {
    method: "PUT",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ name, password }),
  });
  return ((await response.json()) as { token?: string }).token;
}

function snapshotOf(folder: string): unknown {
  const paths = filesBelow(folder).map((path) => join(folder, path));
  return paths.map((path) => [path, statSync(path).mtimeMs, integrityOf(readFileSync(path))]);
}

test("takes over from Verdaccio at its address, and an old lock file still installs", async () => {
  const uplink = await startTestServer();
  await uplink.publish({ name: "cached", version: "1.0.0" });
  await uplink.publish({ name: "mixed", version: "1.0.0" });
  const verdaccio = await startVerdaccio({
    uplinks: { loopback: { url: uplink.url } },
    packages: {
      "@acme/*": { access: "$all", publish: "$authenticated", storage: "own" },
      "**": { access: "$all", publish: "$authenticated", proxy: "loopback" },
    },
  });
  const { folder, port, url } = verdaccio;
  await logIn(url, "admin");
  const token = await logIn(url, "writer");
  const before = clientOf("npm", url, token);
  const release = (version: string) => ({
    "package.json": { name: "@acme/words", version },
    "README.md": `# Words ${version}`,
  });
  await before.run("publish", temporaryFolder(release("1.0.0")));
  await before.run("publish", temporaryFolder(release("2.0.0")));
  await before.run("dist-tag add @acme/words@1.0.0 latest");
  await before.run("deprecate @acme/words@2.0.0 Broken");
  for (const name of ["cached", "mixed"]) {
    await (await fetch((await readPackument(url, name)).versions["1.0.0"]!.dist.tarball)).arrayBuffer();
  }
  await before.run("publish --tag patched", temporaryFolder({ "package.json": { name: "mixed", version: "1.0.1" } }));
  const project = temporaryFolder({ "package.json": {} });
  await before.run("install @acme/words mixed@patched --package-lock-only", project);
  const { time, versions } = await readPackument(url, "@acme/words");
  await verdaccio.stop();

  const data = temporaryFolder();
  const untouched = snapshotOf(folder);
  const importFrom = (source: string, ...flags: string[]) =>
    rookery(["admin", "import", source, "--data", data, ...flags]);
  const storage = join(folder, "storage");
  expect(await importFrom(folder)).toMatchObject({ status: 1, stderr: expect.stringContaining(storage) });
  const { status, stdout } = await importFrom(storage);
  expect([status, ...stdout.split("\n").slice(0, 7)]).toEqual([
    1,
    "left out: cached: It was only cached from an uplink",
    expect.stringContaining("left out: user admin:"),
    expect.stringContaining("left out: tag latest of mixed:"),
    expect.stringContaining("left out: cached versions of mixed:"),
    "imported: 2 bundles, 3 versions, 3 tags, 1 deprecation, 1 user",
    "already here: 0 versions, 0 users",
    `users: from ${join(folder, "htpasswd")}`,
  ]);
  expect(JSON.parse((await importFrom(storage, "--json")).stdout)).toMatchObject({
    imported: { bundles: 0, versions: 0, tags: 0, deprecations: 0, users: 0 },
    alreadyHere: { versions: 3, users: 1 },
  });
  expect(snapshotOf(folder)).toEqual(untouched);
  expect(await rookery(["admin", "verify", "--data", data])).toMatchObject({ status: 0 });

  await startTestServer({ data, port, private: true });
  expect(await logIn(url, "admin")).toBeUndefined();
  expect((await put(url, "new", publishRequest({ name: "new", version: "1.0.0" }), token)).status).toBe(401);
  const after = clientOf("npm", url);
  await after.run("login --auth-type=legacy", undefined, { "Username:": "writer", "Password:": PASSWORD });
  expect(await logIn(url, "writer")).toBeDefined();
  expect(JSON.parse(await after.run("view @acme/words@2.0.0 --json"))).toMatchObject({
    "dist-tags": { latest: "1.0.0" },
    deprecated: "Broken",
    dist: { integrity: versions["2.0.0"]!.dist.integrity },
    time,
  });
  await after.run("ci", project);
  expect(readFileSync(join(project, "node_modules/@acme/words/README.md"), "utf8")).toBe("# Words 1.0.0");
  await after.run("publish", temporaryFolder(release("3.0.0")));
}, 180_000);
