import { test } from "vitest";
import { COMMIT, expectLock, expectRefusal, HASH, read, SHA1, SHASUM } from "./locks.js";

const URL = "https://example.com/a.tgz";
const lockOf = (...entries: string[]) => ({ "yarn.lock": `# yarn lockfile v1\n\n${entries.join("\n\n")}\n` });

function entry(descriptors: readonly string[], ...lines: string[]): string {
  return [`${descriptors.map((text) => `"${text}"`).join(", ")}:`, 'version "1.0.0"', ...lines].join("\n  ");
}

test.each([
  { spec: "^1", lines: [`resolved "${URL}#${SHASUM}"`, `integrity ${HASH}`], to: "a@1.0.0", hash: HASH },
  { spec: "latest", lines: [`resolved "${URL}#${SHASUM}"`], to: "a@1.0.0", hash: SHA1 },
  { spec: "npm:@s/b@^1", lines: [`integrity "${SHA1} ${HASH}"`], to: "@s/b@1.0.0", hash: HASH },
  { spec: URL, lines: [`resolved "${URL}#${SHASUM}"`], to: URL, hash: SHA1 },
  { spec: "u/a", lines: [`resolved "https://codeload.github.com/u/a/tar.gz/${COMMIT}"`], to: `commit:${COMMIT}` },
  { spec: "git://example.com/a#v1", lines: [`resolved "git://example.com/a#${COMMIT}"`], to: `commit:${COMMIT}` },
  {
    spec: "https://example.com/a.git",
    lines: [`resolved "https://example.com/a.git#${COMMIT}"`],
    to: `commit:${COMMIT}`,
  },
  { spec: "../../a.tgz", locked: "./a.tgz", lines: [`resolved "./a.tgz#${SHASUM}"`], to: "file:a.tgz", hash: SHA1 },
  { spec: "file:./a", locked: "file:./apps/m/a", lines: [], to: "file:apps/m/a" },
  { spec: "link:../a", locked: "link:apps/a", lines: ['uid ""'], to: "link:apps/a" },
])("$spec leads to $to", async ({ spec, locked = spec, lines, to, hash }) => {
  const lock = await read(lockOf(entry([`a@${locked}`], ...lines)), { "apps/m": { devDependencies: { a: spec } } });
  expectLock(lock, [`link:apps/m > a (${spec}) > ${to}`], hash ? { [to]: hash } : {});
});

test("follows packages to packages and members, and gives a member no edge that the lock lacks", async () => {
  const files = lockOf(
    entry(["a@1"], "dependencies:", '  b "^1"', '  m "1"', "optionalDependencies:", '  constructor "1"', '  gone "1"'),
    entry(["b@^1", "b@npm:fork@1"]),
    entry(["constructor@1"]),
  );
  const manifests = { ".": { dependencies: { a: "1", b: "^2", m: "1" } }, "apps/m": { name: "m" } };
  expectLock(await read(files, manifests), [
    "link:. > a (1) > a@1.0.0",
    "a@1.0.0 > b (^1) > fork@1.0.0",
    "a@1.0.0 > m (1) > link:apps/m",
    "a@1.0.0 > constructor (1) > constructor@1.0.0",
  ]);
});

test("finds by name the folder that a folder asks for", async () => {
  const files = lockOf(entry(["a@file:a"], "dependencies:", '  b "file:../cache/npm-a/b"'), entry(["b@file:b"]));
  expectLock(await read(files), ["file:a > b > file:b"]);
});

test.each([
  ["no entries", lockOf()],
  ["no header", { "yarn.lock": entry(["a@1", "a@^1"]) }],
])("reads a lock with %s", async (_, files) => {
  expectLock(await read(files), []);
});

test.each([
  ['"a@1" needs "b@1", which has no entry', entry(["a@1"], "dependencies:", '  b "1"')],
  ['"a@1" has "0123", which is not a SHA-1', entry(["a@1"], `resolved "${URL}#0123"`)],
  ['"a@1" has "sha512-AA", which is not a hash', entry(["a@1"], "integrity sha512-AA")],
  ['"version" of "a@1" must be a string', `a@1:\n  resolved "${URL}"`],
  ["yarn.lock:5: not in Yarn's syntax", entry(["a@1"], 'resolved "https://')],
  ["yarn.lock:7: not in Yarn's syntax", Array.from({ length: 60 }, (_, depth) => `${"  ".repeat(depth)}a:`).join("\n")],
])("refuses: %s", async (reason, text) => {
  await expectRefusal(lockOf(text), reason);
});
