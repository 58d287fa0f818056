import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { repositoryOf } from "../../../server/web/bundle/manifest-fields.js";
import { download, publishRequest, put, readPackument, startTestServer } from "../../support/server.js";
import { send } from "../../support/shared-catalog.js";
import { readBundlePage } from "./bundle-page.js";

test("a bundle's page has what its version, its neighbours and its use say, and no restricted name", async () => {
  const server = await startTestServer();
  const read = (path: string, token?: string) => readBundlePage(server.url, path, token);
  const lint = {
    name: "@acme/lint",
    license: "MIT",
    keywords: ["routes"],
    repository: "gitlab:acme/lint",
    dependencies: { glob: "npm:picomatch@^4", native: "^1" },
    optionalDependencies: { native: "^2" },
    peerDependencies: { api: "^1", theme: "^3" },
    peerDependenciesMeta: { theme: { optional: true } },
    rookery: {
      dependencies: { report: { range: "[1.0, 3.0)", kinds: ["build"], when: { os: ["linux"], node: ">=22" } } },
      tasks: { check: "./index.js#check" },
      sources: "@acme/lint-sources",
    },
  };
  await server.publish({ ...lint, version: "1.0.0" }, { "README.md": "First words", "index.js": "import 'left-out';" });
  await server.publish({ name: lint.name, version: "2.0.0-rc.1" }, {}, "next");
  await server.publish({ name: "@acme/lint-cli", version: "1.0.0", dependencies: { l: "npm:@acme/lint@^1" } });
  const secret = { name: "@acme/lint-secret", version: "1.0.0", dependencies: { [lint.name]: "*" } };
  const [owner, stranger] = [await server.addUser("ann"), await server.addUser("bob")];
  await put(server.url, secret.name, { ...publishRequest(secret), access: "restricted" }, owner);
  const { versions } = await readPackument(server.url, lint.name);
  await send(server.url, "PUT /@acme%2flint", {
    name: lint.name,
    versions: { "1.0.0": { ...versions["1.0.0"], deprecated: "Use 2" } },
  });
  await download(versions["1.0.0"].dist.tarball);

  const { html, text } = await read("@acme%2flint", stranger);
  for (const part of [
    `npm install @acme/lint@1.0.0 --registry=${server.url}/`,
    `rookery add @acme/lint@1.0.0 --server=${server.url}/`,
    "This version is deprecated. Use 2",
    "First words",
    "api ^1 peer theme ^3 optional peer picomatch as glob npm:picomatch@^4 runtime",
    "runtime native ^2 optional runtime report [1.0, 3.0) build when os linux, node >=22 Shared with your project",
    "@acme/lint#check ./index.js#check",
    "Inspection undeclared-import",
    "2.0.0-rc.1 next",
    "Asks for @acme/lint-cli npm:@acme/lint@^1",
    "1 in the last 30 days",
    "Licence MIT Repository gitlab.com/acme/lint Owners admin Keywords routes",
    "Sources @acme/lint-sources Also named @acme/lint or @acme/lint-… @acme/lint-cli",
    `Hash ${versions["1.0.0"].dist.integrity} Signature`,
    "Signing key SHA256:",
  ]) {
    expect(text).toContain(part);
  }
  expect(html).not.toContain("lint-secret");
  expect((await read("@acme/lint-cli")).html).not.toContain("lint-secret");
  expect((await read("@acme/lint", owner)).text).toMatch(/Asks for .*lint-secret.*Also named .*lint-secret/);
  expect(await read("@acme/lint-secret/versions", stranger)).toMatchObject({ status: 404 });
  expect((await read("@acme/lint-secret", owner)).html).not.toContain("ann@example.com");

  for (const path of ["@acme/lint/v/next", "@acme/lint/2.0.0-rc.1", "@acme/lint@next"]) {
    const { text } = await read(path);
    expect(text).toContain("npm install @acme/lint@2.0.0-rc.1");
    expect(text).not.toContain("First words");
  }
  const missing = await read("@acme/lint/v/9.0.0");
  expect([missing.status, missing.html]).toEqual([404, expect.stringContaining("/@acme/lint/v/2.0.0-rc.1")]);

  rmSync(join(server.data, "blobs"), { recursive: true });
  expect(await read("@acme/lint-cli")).toMatchObject({ status: 200, text: expect.stringContaining("as l") as string });
});

test("while the blob store is down, the latest version has the catalog's README, and no failure is kept", async () => {
  const server = await startTestServer();
  const read = async (path: string) => (await readBundlePage(server.url, path)).text;
  await server.publish({ name: "demo", version: "1.0.0" }, { "README.md": "Old words" });
  await server.publish({ name: "demo", version: "2.0.0" }, { "README.md": "*New* [words](a.md)", "a.md": "" });
  const [blobs, away] = [join(server.data, "blobs"), join(server.data, "away")];

  renameSync(blobs, away);
  const latest = await readBundlePage(server.url, "demo");
  expect([latest.status, latest.html]).toEqual([200, expect.stringContaining("<em>New</em> words")]);
  expect(latest.text).toContain("cannot be inspected. The server's blob store is unavailable.");
  expect(await read("demo/v/1.0.0")).toContain("The README cannot be shown. The server's blob store is unavailable.");
  expect((await readBundlePage(server.url, "demo/v/2.0.0/raw/a.md")).status).toBe(503);

  renameSync(away, blobs);
  expect((await readBundlePage(server.url, "demo")).html).toContain('/files/a.md">words</a>');
  expect(await read("demo/v/1.0.0")).toContain("Old words");
});

test.each([
  ["acme/lint", "https://github.com/acme/lint"],
  [{ url: "git+https://user:secret@example.com/lint.git" }, "https://example.com/lint"],
  ["git@example.com:acme/lint.git", "https://example.com/acme/lint"],
  ["git+ssh://git@example.com:2222/acme/lint.git#main", "https://example.com/acme/lint"],
  ["git://example.com/lint", "https://example.com/lint"],
  ["javascript:alert(1)", undefined],
  [{ url: ["https://example.com"] }, undefined],
])("the repository %j links to %s", (repository, href) => {
  expect(repositoryOf({ repository })?.href).toBe(href);
});
