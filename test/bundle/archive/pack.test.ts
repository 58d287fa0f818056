import { randomBytes } from "node:crypto";
import { chmodSync, readdirSync, readFileSync, symlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { extract } from "tar";
import { expect, test } from "vitest";
import { packFolder, packToFile } from "../../../bundle/archive/pack.js";
import { collect } from "../../../bundle/archive/walk.js";
import { DEFAULT_LIMITS } from "../../../bundle/limits.js";
import { ENCODINGS, type Files, filesBelow, integrityOf, temporaryFolder, writeFiles } from "../../support/bundles.js";

const json = { name: "acme.lint", version: "1.2.0" };

const empty = (...paths: string[]): Files => Object.fromEntries(paths.map((path) => [path, ""]));
const pathsOf = async (folder: string) => (await packFolder(folder)).files.map(({ path }) => path);
const bytesOf = async (folder: string) => collect((await packFolder(folder)).stream());

/** Packs, and unpacks again with the library that npm uses. */
async function roundTrip(folder: string): Promise<string> {
  const [file, cwd] = [join(temporaryFolder(), "a.tgz"), temporaryFolder()];
  await packToFile(folder, file);
  await extract({ file, cwd, strip: 1, strict: true });
  return cwd;
}

test("obeys files, and adds what npm always adds", async () => {
  const folder = temporaryFolder({
    "package.json": { ...json, files: ["lib", "!lib/*.map"], main: "main.js", bin: "./cli.js" },
    ...empty("lib/a.js", "lib/a.map", "main.js", "cli.js", "README.md", "LICENSE", "notes.txt"),
  });
  const { files } = await packFolder(folder);
  expect(files.map(({ path }) => path)).toEqual([
    "LICENSE",
    "README.md",
    "cli.js",
    "lib/a.js",
    "main.js",
    "package.json",
  ]);
  expect(files.filter(({ executable }) => executable)).toMatchObject([{ path: "cli.js" }]);
});

test("obeys ignore files, and leaves out what npm never packs", async () => {
  const folder = temporaryFolder({
    "package.json": json,
    ".gitignore": "*.log\r\n",
    ...empty("@types/a.ts", "a.log", ".npmrc", ".git/HEAD", "node_modules/x/a.js", "package-lock.json"),
  });
  symlinkSync("a.log", join(folder, "link"));
  expect(await pathsOf(folder)).toEqual(["@types/a.ts", "package.json"]);
});

test("ships bundled dependencies with all that they need", async () => {
  const folder = temporaryFolder({
    "package.json": {
      ...json,
      dependencies: { "@s/a": "1" },
      devDependencies: { dev: "1" },
      bundledDependencies: true,
    },
    "node_modules/@s/a/package.json": { dependencies: { hoisted: "1", nested: "1" } },
    "node_modules/@s/a/node_modules/nested/package.json": {},
    "node_modules/hoisted/package.json": { dependencies: { "@s/a": "1" } },
    "node_modules/dev/package.json": {},
  });
  expect(await pathsOf(folder)).toEqual([
    "node_modules/@s/a/node_modules/nested/package.json",
    "node_modules/@s/a/package.json",
    "node_modules/hoisted/package.json",
    "package.json",
  ]);
});

test("gives the same bytes whatever the times, the umask and the system", async () => {
  const files = { "package.json": json, "b.js": "b", "a/z.js": "z" };
  const [first, second] = [
    temporaryFolder(files),
    temporaryFolder(Object.fromEntries(Object.entries(files).reverse())),
  ];
  utimesSync(join(second, "b.js"), 1, 1);
  chmodSync(join(second, "b.js"), 0o600);
  const bytes = await bytesOf(first);
  expect(await bytesOf(second)).toEqual(bytes);
  expect([...bytes.subarray(4, 10)]).toEqual([0, 0, 0, 0, 2, 255]);
});

test("long names, other scripts and large files survive", async () => {
  const files = {
    [`${"deep/".repeat(60)}a.js`]: randomBytes(1),
    [`lib/${"n".repeat(200)}`]: randomBytes(512),
    [`${"ü".repeat(46)}/日本語.js`]: randomBytes(0),
    large: randomBytes(700_000),
  };
  const unpacked = await roundTrip(temporaryFolder({ "package.json": json, ...files }));
  for (const [path, bytes] of Object.entries(files))
    expect(readFileSync(join(unpacked, path)).equals(bytes)).toBe(true);
});

test.each(Object.entries(ENCODINGS))(
  "a manifest saved with %s is obeyed, and packed as plain JSON",
  async (_, save) => {
    const written = { ...json, author: "Zoë", files: ["a.js"] };
    const folder = temporaryFolder({
      "package.json": save(JSON.stringify(written, null, 2)),
      ...empty("a.js", "b.js"),
    });
    const unpacked = await roundTrip(folder);
    expect(filesBelow(unpacked)).toEqual(["a.js", "package.json"]);
    expect(JSON.parse(readFileSync(join(unpacked, "package.json"), "utf8"))).toEqual(written);
  },
);

test("packs the real express, and describes the file that it wrote", async () => {
  const file = join(temporaryFolder(), "new/express.tgz");
  const summary = await packToFile("node_modules/express", file);
  expect(summary.integrity).toBe(integrityOf(readFileSync(file)));
  expect(summary.files.map(({ path }) => path)).toEqual(expect.arrayContaining(["index.js", "lib/express.js"]));
});

test.each<[string, Files, string]>([
  ["no manifest", {}, "has no package.json"],
  ["no version", { "package.json": { name: "a" } }, 'needs a "version"'],
  ["files that are no strings", { "package.json": { ...json, files: [1] } }, '"files" must be a list of strings'],
  [
    "a bundled dependency that is not installed",
    { "package.json": { ...json, dependencies: { a: "1" }, bundleDependencies: ["a"] } },
    "bundles a, which is not in its node_modules",
  ],
])("refuses a folder with %s", async (_, files, words) => {
  await expect(packFolder(temporaryFolder(files))).rejects.toThrow(words);
});

test.each(["packedBytes", "unpackedBytes", "files", "manifestBytes"])("past %s, no file is left", async (limit) => {
  const [folder, out] = [temporaryFolder({ "package.json": json, a: "a" }), temporaryFolder()];
  const limits = { ...DEFAULT_LIMITS, [limit]: 1 };
  await expect(packToFile(folder, join(out, "a.tgz"), { limits })).rejects.toThrow(`(the limit ${limit})`);
  expect(readdirSync(out)).toEqual([]);
});

test("notices a file that changes under it", async () => {
  const folder = temporaryFolder({ "package.json": json, a: "short" });
  const packed = await packFolder(folder);
  writeFiles(folder, { a: "much longer" });
  await expect(collect(packed.stream())).rejects.toThrow("changed while it was being packed");
});
