import { generateKeyPairSync } from "node:crypto";
import { expect, test } from "vitest";
import { inspectArchive } from "../../../bundle/inspect/inspect.js";
import { Integrity } from "../../../bundle/integrity.js";
import { bundleTarball, type Files, integrityOf, streamOf, temporaryFolder } from "../../support/bundles.js";
import { openIn } from "../../support/repository.js";

const ID = { name: "a", version: "1.0.0" };
const KEY = generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" }).toString();

function inspect(manifest: object, files: Files, integrity?: Integrity) {
  return inspectArchive(() => streamOf(bundleTarball({ ...ID, ...manifest }, files)), { origin: "a", integrity });
}

test.each<[string, object, Files, string[]]>([
  ["no entry point", {}, {}, []],
  ["main as a folder", { main: "lib" }, { "lib/index.js": "" }, []],
  ["main beside exports", { main: "gone.js", exports: "./a.js" }, { "a.js": "" }, []],
  ["main", { main: "gone.js" }, {}, ["missing-file gone.js"]],
  ["exports adds no extension", { exports: "./a" }, { "a.js": "" }, ["missing-file a"]],
  ["an array stops at a valid target", { exports: ["./b.js", "./a.js"] }, { "a.js": "" }, ["missing-file b.js"]],
  ["types", { exports: { types: "./t.ts", default: "./a.js" } }, { "a.js": "" }, ["missing-conditional-file t.ts"]],
  ["patterns", { exports: { "./*": "./*.js", "./x": null, "./y/*": "./y/*" } }, { "a.js": "" }, ["missing-file y/*"]],
  [
    "bin and tasks",
    { bin: "b.js", rookery: { tasks: { t: "./t.js#t" } } },
    {},
    ["missing-file b.js", "missing-file t.js"],
  ],
  ["a broken module", {}, { "a.js": "export const a = {", "b.cjs": "f('" }, ["syntax a.js", "syntax b.cjs"]],
  ["ESM read as CommonJS", { type: "commonjs" }, { "index.js": "export {}" }, ["syntax index.js"]],
  ["an undeclared import", {}, { "a.js": "require('x/y')" }, ["undeclared-import a.js"]],
  [
    "declared imports",
    { peerDependencies: { p: "1" } },
    { "a.js": "import 'p/q'; import 'fs'; import 'a'; import '#b'" },
    [],
  ],
  [
    "what is no import",
    {},
    { "a.js": "// require('x')\n`require('x')`; a.require('x'); try { require('x') } catch {}" },
    [],
  ],
  ["a shipped test", {}, { "test/a.js": "require('tape')" }, []],
  ["settings", {}, { ".env.production": "A=1", ".env.example": "A=" }, ["secret .env.production"]],
  ["keys", {}, { "a.json": { KEY }, "b.txt": KEY, id_rsa: "" }, ["secret a.json", "secret b.txt", "secret id_rsa"]],
  ["a key's placeholder", {}, { "a.md": "-----BEGIN PRIVATE KEY-----\n...\n-----END PRIVATE KEY-----" }, []],
  ["tokens", {}, { ".npmrc": "//h/:_authToken=abc", "b/.npmrc": "//h/:_authToken=${T}" }, ["secret .npmrc"]],
])("findings: %s", async (_, manifest, files, expected) => {
  const { findings } = await inspect(manifest, files);
  expect(findings.map(({ kind, path }) => `${kind} ${path}`)).toEqual(expected);
});

test("lists exports through re-exports, and install scripts", async () => {
  const files = { "index.js": "export * from './b.cjs'; export default 1", "b.cjs": "exports.b = 1" };
  expect(await inspect({ scripts: { postinstall: "make", test: "t" } }, files)).toMatchObject({
    entryPoints: [{ path: "index.js", format: "module", exports: ["b", "default"] }],
    installScripts: { postinstall: "make" },
  });
});

test("checks the promised hash", async () => {
  const other = Integrity.parse(integrityOf(Buffer.from("other")), "a");
  await expect(inspect({}, {}, other)).rejects.toMatchObject({ code: "INTEGRITY" });
});

test("publishing stops for a folder unless forced, and only warns for a tarball", async () => {
  const files = { "a/package.json": ID, "a/.env": "A=hunter2", "a.tgz": bundleTarball({ ...ID, main: "gone.js" }) };
  const repository = await openIn(temporaryFolder(files), [{ type: "local" }]);
  await expect(repository.publish(["a.tgz", "a"], { local: true })).rejects.toThrow(/not fit to publish: ".env"/);
  expect(await repository.listLocal()).toEqual([]);

  const [ready] = await repository.publish("a.tgz", { local: true });
  expect(ready?.warnings).toEqual(['a@1.0.0: main names "gone.js", which is not in the bundle (missing-file)']);
  await repository.publish("a", { local: true, force: true });
  const published = await repository.inspect("a@1");
  expect(published.findings).toMatchObject([{ kind: "secret" }]);
  expect(published).toEqual(await repository.inspect("a"));
  expect(JSON.stringify(published)).not.toContain("hunter2");
});
