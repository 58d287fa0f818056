import { expect, test } from "vitest";
import { packFolder } from "../../../bundle/archive/pack.js";
import { exceededWildcardLimit, wildcardListFault } from "../../../bundle/wildcards/limits.js";
import { type Files, temporaryFolder } from "../../support/bundles.js";

const BOMB = "{a,b}".repeat(26);

test.each<[number, string, (size: number) => string]>([
  [12, "4096 choices", (size) => "{a,b}".repeat(size)],
  [12, "4096 choices", (size) => "{a},b}".repeat(size)],
  [12, "4096 choices", (size) => "{a(,b)}".repeat(size)],
  [12, "4096 choices", (size) => "@(a|a)".repeat(size)],
  [12, "4096 choices", (size) => "?(a)".repeat(size)],
  [4096, "4096 choices", (size) => `{1..${size}}`],
  [4095, "4096 choices", (size) => `{${2 * size}..0..-2}`],
  [2, "4096 choices", (size) => "{a..z}".repeat(size)],
  [16, "16 deep", (size) => `${"{a,".repeat(size)}${"}".repeat(size)}`],
  [16, "16 deep", (size) => `${"@(".repeat(size)}a${")".repeat(size)}`],
  [8, "8 of *", (size) => "*a".repeat(size)],
  [8, "8 of *", (size) => "+(a)".repeat(size)],
  [8, "8 of *", (size) => "**/a/".repeat(size)],
  [4, "4 of !(…)", (size) => "!(a)".repeat(size)],
])("a wildcard of size %i is the largest within %s (%#)", (most, limit, wildcardOf) => {
  expect(exceededWildcardLimit(wildcardOf(most))).toBeUndefined();
  expect(exceededWildcardLimit(wildcardOf(most + 1))).toContain(limit);
});

test.each(["+(+(a))", "*(a|@(b))", "*(?|?)x", "+(a|*)", `{${2 ** 53}..${2 ** 53}}`])("%s is refused", (wildcard) => {
  expect(exceededWildcardLimit(wildcard)).toBeDefined();
});

test.each([
  "{*.a,*.b,*.c,*.d,*.e,*.f,*.g,*.h,*.i}",
  "{a/**,b/**,c/**,d/**,e/**,f/**,g/**,h/**,i/**}",
  "@(*.a|*.b|*.c|*.d|*.e|*.f|*.g|*.h|*.i)",
  "*/*/*/*/*/*/*/*/*/*",
  "dist/**/!(*.test|*.spec).+(js|d.ts)",
  "v+([0-9]).*",
  "*".repeat(80),
  "a,".repeat(20),
])("%s is within the limits", (wildcard) => {
  expect(exceededWildcardLimit(wildcard)).toBeUndefined();
});

test("the patterns of a list share the limit on choices, and plain ones cost nothing", () => {
  expect(wildcardListFault(Array<string>(5000).fill("a"))).toBeUndefined();
  expect(wildcardListFault(Array<string>(5).fill("{1..1000}"))).toContain("more than 4096 choices");
});

const json = { name: "a", version: "1.0.0" };
const bundling = { ...json, dependencies: { b: "1" }, bundleDependencies: ["b"] };

test.each<[string, Files, string]>([
  ['in "files"', { "package.json": { ...json, files: [BOMB] } }, "INVALID_MANIFEST"],
  ['"main"', { "package.json": { ...json, main: BOMB } }, "INVALID_MANIFEST"],
  ['"bin"', { "package.json": { ...json, bin: BOMB } }, "INVALID_MANIFEST"],
  [".npmignore", { ".npmignore": "{1..99999999}" }, "INVALID_BUNDLE"],
  ["lib/.gitignore", { "lib/.gitignore": `# ${BOMB}\r\n!${BOMB}\r\n` }, "INVALID_BUNDLE"],
  [
    "b/lib/.npmignore",
    { "package.json": bundling, "node_modules/b/package.json": {}, "node_modules/b/lib/.npmignore": BOMB },
    "INVALID_BUNDLE",
  ],
])("packing refuses a blow-up, and names its place: %s", async (place, files, code) => {
  const failure = await packFolder(temporaryFolder({ "package.json": json, ...files })).catch(
    (error: unknown) => error,
  );
  expect(failure).toMatchObject({ code, message: expect.stringContaining(place) });
  expect(failure).toMatchObject({ message: expect.stringContaining("more than 4096 choices") });
});

test("packing a member refuses a blow-up in the workspace's ignore file", async () => {
  const root = temporaryFolder({ ".gitignore": BOMB, "a/package.json": json });
  await expect(packFolder(`${root}/a`, { workspaceRootOf: () => root })).rejects.toThrow("An ignore file above");
});

test("an ignore file in a folder that is not packed does not count", async () => {
  const folder = temporaryFolder({ "package.json": json, ".npmignore": "test", "test/.gitignore": BOMB });
  expect((await packFolder(folder)).files).toMatchObject([{ path: "package.json" }]);
});
