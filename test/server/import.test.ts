import { createHash } from "node:crypto";
import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { verifyPassword } from "../../server/accounts/passwords.js";
import { type ImportReport, importVerdaccio } from "../../server/index.js";
import { findHtpasswd, readHtpasswd } from "../../server/operations/verdaccio/accounts.js";
import {
  bundleTarball,
  ENCODINGS,
  type Files,
  filesBelow,
  integrityOf,
  temporaryFolder,
  writeFiles,
} from "../support/bundles.js";
import { ADMIN_TOKEN, download, readPackument, startTestServer } from "../support/server.js";

const [CREATED, PUBLISHED, MODIFIED] = [2015, 2016, 2017].map((year) => `${year}-01-01T00:00:00.000Z`);
const sha = (password: string) => `{SHA}${createHash("sha1").update(password).digest("base64")}`;
const reasons = ({ leftOut }: ImportReport) => Object.fromEntries(leftOut.map((item) => [item.subject, item.reason]));
const saying = (text: string) => expect.stringContaining(text);

interface Stored {
  /** What its tarball's package.json has beside the name and the version. */
  readonly manifest?: object;
  /** What Verdaccio's metadata has. */
  readonly listed?: object;
  /** In place of the bytes that were published. Null for no file. */
  readonly file?: Uint8Array | null;
}

/** The files of one package, as Verdaccio lays them out. */
function stored(name: string, versions: Record<string, Stored>, tags: object = {}, rest: object = {}): Files {
  const files: Files = {};
  const listing: Record<string, object> = {};
  const time: Record<string, unknown> = { created: CREATED, modified: MODIFIED };
  for (const [version, { manifest, listed, file }] of Object.entries(versions)) {
    const tarball = bundleTarball({ name, version, ...manifest });
    const fileName = `${name.replace(/.*\//, "")}-${version}.tgz`;
    if (file !== null) files[`${name}/${fileName}`] = file ?? tarball;
    const dist = { integrity: integrityOf(tarball), tarball: `http://localhost/${name}/-/${name}-${version}.tgz` };
    listing[version] = { name, version, dist, ...listed };
    time[version] = PUBLISHED;
  }
  return { ...files, [`${name}/package.json`]: { name, versions: listing, "dist-tags": tags, time, ...rest } };
}

async function change(url: string, method: string, path: string, body?: unknown): Promise<void> {
  const headers = { authorization: `Bearer ${ADMIN_TOKEN}`, "content-type": "application/json" };
  expect((await fetch(`${url}/${path}`, { method, headers, body: JSON.stringify(body) })).ok).toBe(true);
}

test("brings versions, tags, times, owners and users into a running server", async () => {
  const { url, data } = await startTestServer();
  const versions = {
    "1.0.0": { listed: { _npmUser: { name: "writer" }, maintainers: [{ name: "admin" }] } },
    "2.0.0": { manifest: { private: true, rookery: { mine: 1 } }, listed: { deprecated: "Broken" } },
  };
  const files = stored("@acme/a", versions, { latest: "1.0.0", next: "2.0.0" }, { readme: "# A" });
  const folder = temporaryFolder({
    ...files,
    htpasswd: `writer:${sha("old")}\nadmin:${sha("old")}\nodd:$6$salt$hash\n`,
  });

  const rehearsal = await importVerdaccio({ data }, folder, { dryRun: true });
  expect((await fetch(`${url}/@acme/a`)).status).toBe(404);
  const report = await importVerdaccio({ data }, folder);
  expect(report).toEqual({ ...rehearsal, dryRun: false });
  expect(report.imported).toEqual({ bundles: 1, versions: 2, tags: 2, deprecations: 1, users: 1 });
  expect(reasons(report)).toEqual({ "user admin": saying("exists already"), "user odd": saying("unknown kind") });

  await expect.poll(async () => (await fetch(`${url}/@acme/a`)).status).toBe(200);
  const bundle = await readPackument(url, "@acme/a");
  expect(bundle).toMatchObject({
    "dist-tags": { latest: "1.0.0", next: "2.0.0" },
    time: { created: CREATED, modified: MODIFIED, "1.0.0": PUBLISHED, "2.0.0": PUBLISHED },
    versions: { "1.0.0": { _npmUser: { name: "writer" } }, "2.0.0": { deprecated: "Broken" } },
    maintainers: [{ name: "writer" }],
    readme: "# A",
  });
  expect(bundle.versions["2.0.0"]).not.toHaveProperty("_npmUser");
  expect(await download(bundle.versions["1.0.0"]!.dist.tarball)).toEqual(files["@acme/a/a-1.0.0.tgz"]);

  const readLog = (authorization: string) => fetch(`${url}/-/rookery/v1/admin/audit`, { headers: { authorization } });
  expect((await readLog(`Basic ${btoa("writer:old")}`)).status).toBe(403);
  expect(await (await readLog(`Bearer ${ADMIN_TOKEN}`)).text()).toContain("user.rehash");
});

test("a later run takes what is new in Verdaccio, and undoes nothing that was done in Rookery", async () => {
  const data = temporaryFolder();
  const old = { "1.0.0": { listed: { deprecated: "Old" } }, "1.1.0": {}, "1.2.0": {} };
  const tags = { latest: "1.1.0", moved: "1.0.0", removed: "1.0.0", both: "1.0.0" };
  const folder = temporaryFolder({ ...stored("a", old, { ...tags, ended: "1.0.0" }), htpasswd: `gone:${sha("old")}` });
  await importVerdaccio({ data }, folder);
  const first = await startTestServer({ data });
  await change(first.url, "PUT", "-/package/a/dist-tags/moved", "1.1.0");
  await change(first.url, "PUT", "-/package/a/dist-tags/both", "1.1.0");
  await change(first.url, "DELETE", "-/package/a/dist-tags/removed");
  await change(first.url, "DELETE", "-/rookery/v1/admin/users/gone");
  await change(first.url, "PUT", "a", { versions: { "1.0.0": { deprecated: "" } } });
  await change(first.url, "DELETE", `a/-/a-1.2.0.tgz/-rev/${String((await readPackument(first.url, "a"))._rev)}`);

  expect(await importVerdaccio({ data }, folder)).toMatchObject({
    imported: { bundles: 0, versions: 0, tags: 0, deprecations: 0, users: 0 },
    alreadyHere: { versions: 3, users: 1 },
    leftOut: [],
  });

  const now = { ...old, "1.1.0": { listed: { deprecated: "Use 2" } }, "2.0.0": {} };
  writeFiles(folder, stored("a", now, { ...tags, latest: "2.0.0", both: "2.0.0" }));
  expect(reasons(await importVerdaccio({ data }, folder))).toEqual({ "tag both of a": saying('keeps "1.1.0"') });
  const bundle = await readPackument((await startTestServer({ data })).url, "a");
  expect(bundle["dist-tags"]).toEqual({ latest: "2.0.0", moved: "1.1.0", both: "1.1.0" });
  expect(Object.values(bundle.versions).map(({ version, deprecated }) => [version, deprecated])).toEqual([
    ["1.0.0", undefined],
    ["1.1.0", "Use 2"],
    ["2.0.0", undefined],
  ]);
});

test("lists what it leaves out, and goes on", async () => {
  const server = await startTestServer();
  await server.publish({ name: "taken", version: "1.0.0", description: "Rookery's own" });
  const outside = temporaryFolder({ "a-6.0.0.tgz": bundleTarball({ name: "a", version: "6.0.0" }) });
  const whole = bundleTarball({ name: "a", version: "3.0.0" });
  const versions = {
    "1.0.0": {},
    "2.0.0": { file: null },
    "3.0.0": { file: whole.subarray(0, 40) },
    "4.0.0": { file: bundleTarball({ name: "a", version: "4.0.0" }, { more: "" }) },
    "5.0.0": { manifest: { name: "other" } },
    "6.0.0": { file: null },
    "7.0.0": { file: null, listed: { dist: { tarball: join("..", "..", outside, "a-6.0.0.tgz") } } },
    soon: { file: null },
  };
  const fromUplink = (name: string) => ({ _uplinks: { up: {} }, _distfiles: { [`${name}-9.0.0.tgz`]: {} } });
  const folder = temporaryFolder({
    ".verdaccio-db.json": { list: ["mixed", "lost"] },
    ...stored("a", versions, { latest: "2.0.0", "1.x": "1.0.0" }),
    "a/stray.tgz": whole,
    "broken/package.json": '{"versions":',
    ...stored("cached", { "9.0.0": {} }, {}, fromUplink("cached")),
    ...stored("mixed", { "1.0.0": {}, "9.0.0": {} }, {}, fromUplink("mixed")),
    ...stored("no name", { "1.0.0": {} }),
    ...stored("robots.txt", { "1.0.0": {} }),
    ...stored("taken", { "1.0.0": {} }),
  });
  symlinkSync(join(outside, "a-6.0.0.tgz"), join(folder, "a/a-6.0.0.tgz"));

  const report = await importVerdaccio({ data: server.data }, folder);
  expect(report).toMatchObject({ htpasswd: null, cached: ["cached"], imported: { bundles: 2, versions: 2 } });
  expect(reasons(report)).toEqual({
    "a@2.0.0": "a/a-2.0.0.tgz is missing",
    "a@3.0.0": saying("cut off"),
    "a@4.0.0": saying("fails its integrity check"),
    "a@5.0.0": saying("its tarball is other@5.0.0"),
    "a@6.0.0": saying("leads out of the storage"),
    "a@7.0.0": saying("leads out of the storage"),
    "a@soon": saying("not a version"),
    "tag latest of a": saying("left out"),
    "tag 1.x of a": saying("not a tag"),
    "a/stray.tgz": saying("No metadata"),
    broken: saying("not valid JSON"),
    "cached versions of mixed": saying("uplink"),
    "no name": saying("not a bundle name"),
    "robots.txt": saying("path of the server"),
    "taken@1.0.0": saying("other content"),
    lost: saying("no files"),
  });
  expect((await readPackument(server.url, "a"))["dist-tags"]).toEqual({ latest: "1.0.0" });
  expect(Object.keys((await readPackument(server.url, "mixed")).versions)).toEqual(["1.0.0"]);
});

test("writes nothing for a wrong folder or in a dry run, and never into the source", async () => {
  const home = temporaryFolder({ "storage/.verdaccio-db.json": "{}", "project/package.json": { name: "project" } });
  const [data, storage] = [join(home, "data"), join(home, "storage")];
  const before = filesBelow(home);
  const refusal = (message: string, more = {}) => ({ code: "INVALID_IMPORT", message: saying(message), ...more });
  await expect(importVerdaccio({ data }, home)).rejects.toMatchObject(
    refusal("not a Verdaccio", { hint: saying(storage) }),
  );
  await expect(importVerdaccio({ data }, join(home, "none"))).rejects.toMatchObject(refusal("is missing"));
  await expect(importVerdaccio({ data }, storage, { htpasswd: home })).rejects.toMatchObject(refusal("not a file"));
  await expect(importVerdaccio({ data: join(storage, "new") }, storage)).rejects.toMatchObject(refusal("lies within"));
  expect(await importVerdaccio({ data }, storage, { dryRun: true })).toMatchObject({ leftOut: [] });
  expect([filesBelow(home), existsSync(data)]).toEqual([before, false]);
});

test.each([
  ["storage", "htpasswd"],
  ["storage", "conf/htpasswd"],
  ["storage/data", "storage/htpasswd"],
  [".local/share/verdaccio/storage", ".config/verdaccio/htpasswd"],
])("finds the users of %s in %s", (storage, file) => {
  const home = temporaryFolder({ [file]: "" });
  expect(findHtpasswd(join(home, storage))).toBe(join(home, file));
});

test.each(Object.entries(ENCODINGS))("reads an htpasswd file with %s", async (_, encode) => {
  const folder = temporaryFolder({ users: encode("a:first\n# note\n\n b : two :autocreated 2020\na:last\nsecret\n") });
  expect(await readHtpasswd(join(folder, "users"))).toEqual({
    hashes: new Map(Object.entries({ a: "last", b: "two" })),
    malformed: [{ subject: saying("users:6"), reason: "It is not USER:HASH" }],
  });
});

// Made by crypt(3) and `openssl passwd`, not by the libraries that check them.
test.each([
  "$2y$04$abcdefghijklmnopqrstuuugH8XjOPXLdX/a9t3zWaL96n4O4U8.G",
  "$apr1$rookery1$yTTI1nD/PhwkcF601XCS11",
  "rkeyvFG4gXSKE",
])("takes the password of the hash %s, and gives one of ours for it", async (hash) => {
  const [right, wrong] = await Promise.all([verifyPassword("short", hash), verifyPassword("other", hash)]);
  expect([right, wrong]).toEqual([expect.stringMatching(/^scrypt:/), undefined]);
});

test("limits are checked as a server's are", async () => {
  const importing = importVerdaccio({ data: temporaryFolder() }, temporaryFolder(stored("a", { "1.0.0": {} })), {
    limits: { packedBytes: NaN },
  });
  await expect(importing).rejects.toMatchObject({ code: "INVALID_CONFIGURATION" });
});
