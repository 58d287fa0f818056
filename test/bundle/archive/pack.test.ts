import { randomBytes } from "node:crypto";
import { chmodSync, mkdirSync, readdirSync, readFileSync, symlinkSync, utimesSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { extract } from "tar";
import { expect, test } from "vitest";
import { packFolder, packSource } from "../../../bundle/archive/pack.js";
import { collect } from "../../../bundle/archive/walk.js";
import { DEFAULT_LIMITS } from "../../../bundle/limits.js";
import { workspaceRootOf } from "../../../configuration/workspace-root.js";
import { writePacked } from "../../../repository/publishing/pack-to-file.js";
import { ENCODINGS, type Files, filesBelow, integrityOf, temporaryFolder, writeFiles } from "../../support/bundles.js";

const json = { name: "acme.lint", version: "1.2.0" };

const empty = (...paths: string[]): Files => Object.fromEntries(paths.map((path) => [path, ""]));
const packToFile = async (folder: string, file: string, options: Parameters<typeof packFolder>[1] = {}) =>
  writePacked(await packFolder(folder, options), file, { ...options, origin: folder });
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

/** A project that bundles `a`, in pnpm's layout. Each key is `name@version`, with the keys that it links to. */
function linkedProject(graph: Record<string, string[]>, peers: Record<string, string> = {}): string {
  const folder = temporaryFolder();
  const nameOf = (key: string) => key.slice(0, key.lastIndexOf("@"));
  const modulesOf = (key: string) => join(folder, "node_modules", key && `.pnpm/${key.replace("/", "+")}/node_modules`);
  for (const [key, needs] of Object.entries(graph)) {
    const fieldOf = (keys: string[]) => Object.fromEntries(keys.map((need) => [nameOf(need), "*"]));
    const dependencies = fieldOf(needs.filter((need) => need !== peers[key]));
    const peerDependencies = fieldOf(needs.filter((need) => need === peers[key]));
    const manifest = key
      ? { key, dependencies, peerDependencies }
      : { ...json, dependencies, bundleDependencies: ["a"] };
    writeFiles(key ? join(modulesOf(key), nameOf(key)) : folder, { "package.json": manifest });
    for (const need of needs) {
      const link = join(modulesOf(key), nameOf(need));
      mkdirSync(dirname(link), { recursive: true });
      symlinkSync(join(modulesOf(need), nameOf(need)), link);
    }
  }
  return folder;
}

test("in a layout of links, each bundled package finds in the tarball what it finds on disk", async () => {
  const graph: Record<string, string[]> = {
    "": ["a@1", "host@2"],
    "a@1": ["plugin@1", "@s/b@1", "c@1", "host@1"],
    "plugin@1": ["host@1"],
    "@s/b@1": ["a@1", "c@2", "d@1"],
    "c@1": ["d@1"],
    "c@2": ["@s/b@1"],
    "d@1": ["c@1"],
    "host@1": [],
    "host@2": [],
  };
  const unpacked = await roundTrip(linkedProject(graph, { "plugin@1": "host@1" }));
  const manifests = filesBelow(unpacked).filter((path) => path !== "package.json");
  for (const path of manifests) {
    const require = createRequire(join(unpacked, path));
    const needs = graph[require("./package.json").key] ?? [];
    expect(needs.map((need) => require(`${need.slice(0, -2)}/package.json`).key)).toEqual(needs);
  }
  expect(manifests).toHaveLength(7);
  expect(manifests, "the root's own host is left to the installer").not.toContain("node_modules/host/package.json");
});

test("refuses to bundle a cycle of versions that would nest without end", async () => {
  const folder = linkedProject({ "": ["a@1"], "a@1": ["b@1"], "b@1": ["a@2"], "a@2": ["b@2"], "b@2": ["a@1"] });
  await expect(packFolder(folder)).rejects.toThrow("in a cycle with other versions");
});

test("a member takes its root's ignore files and hoisted packages, and as a dependency only the packages", async () => {
  const root = temporaryFolder({
    "package.json": { workspaces: ["packages/*"] },
    ".gitignore": "*.log",
    "packages/.npmignore": "*.tmp",
    "packages/m/package.json": { ...json, dependencies: { a: "1" }, bundleDependencies: true },
    "packages/m/node_modules/a/package.json": { dependencies: { b: "1" } },
    "node_modules/b/package.json": {},
    ...empty("packages/m/a.log", "packages/m/a.tmp"),
  });
  const [member, options] = [join(root, "packages/m"), { workspaceRootOf }];
  const shipped = ["node_modules/a/package.json", "node_modules/b/package.json", "package.json"];
  expect((await packFolder(member, options)).files.map(({ path }) => path)).toEqual(shipped);
  expect((await packSource(member, "m", options)).files.map(({ path }) => path)).toEqual([
    "a.log",
    "a.tmp",
    ...shipped,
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
  [
    "a bundled dependency that lacks one of its own",
    {
      "package.json": { ...json, dependencies: { a: "1" }, bundleDependencies: ["a"] },
      "node_modules/a/package.json": { dependencies: { b: "1" } },
    },
    "bundles node_modules/a, whose dependency b is not installed",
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
