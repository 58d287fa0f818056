import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { readForeignLock } from "../../../../../repository/project/lock/foreign/read.js";
import { ENCODINGS } from "../../../../support/bundles.js";
import { expectLock, expectRefusal, read, workspaceOf } from "./locks.js";

const MANIFESTS = { ".": { dependencies: { a: "*" } } };
const edgeTo = (version: string) => `link:. > a (*) > a@${version}`;

/** In each, the root asks for `a`, and every line with its version can conflict. */
const NPM = `{
  "lockfileVersion": 3,
  "packages": {
    "": { "dependencies": { "a": "*" } },
    "node_modules/a": { "version": "1.0.0" }
  }
}`;
const PNPM = `lockfileVersion: '9.0'
importers:
  .:
    dependencies:
      a: {specifier: '*', version: 1.0.0}
packages:
  a@1.0.0: {resolution: {}}
snapshots:
  a@1.0.0: {}`;
const CLASSIC = `# yarn lockfile v1

a@*:
  version "1.0.0"
  resolved "https://example.com/a.tgz"`;
const BERRY = `__metadata:
  version: 10

"a@npm:*":
  resolution: "a@npm:1.0.0"

"top@workspace:.":
  resolution: "top@workspace:."
  dependencies:
    a: "npm:*"`;
const BUN = `{
  "lockfileVersion": 1,
  "workspaces": {
    "": { "dependencies": { "a": "*", }, },
  },
  "packages": {
    "a": ["a@1.0.0", "", {}, ""],
  }
}`;

describe.each([
  { name: "npm", manager: "npm", file: "package-lock.json", text: NPM, format: "3" },
  { name: "pnpm", manager: "pnpm", file: "pnpm-lock.yaml", text: PNPM, format: "9.0" },
  { name: "Yarn 1", manager: "yarn", file: "yarn.lock", text: CLASSIC, format: "1" },
  { name: "Yarn 4", manager: "yarn", file: "yarn.lock", text: BERRY, format: "10" },
  { name: "Bun", manager: "bun", file: "bun.lock", text: BUN, format: "1" },
])("the lock of $name", ({ manager, file, text, format }) => {
  test.each(Object.entries(ENCODINGS))("is read with %s", async (_, encode) => {
    expectLock(await read({ [file]: encode(text) }, MANIFESTS), [edgeTo("1.0.0")]);
  });

  test("is known by its content under another name", async () => {
    const context = workspaceOf({ copy: text }, MANIFESTS);
    const path = join(context.root, "copy");
    expect(await readForeignLock(context, path)).toMatchObject({ path, manager, edges: [{ to: "a@1.0.0" }] });
  });

  test("gives both sides of a conflict", async () => {
    const conflict = (line: string) =>
      `<<<<<<< ours\n${line}\n=======\n${line.replace("1.0.0", "2.0.0")}\n>>>>>>> theirs`;
    const lock = await read({ [file]: text.replace(/^.*1\.0\.0.*$/gm, conflict) }, MANIFESTS);
    expectLock(lock, [edgeTo("1.0.0"), edgeTo("2.0.0")]);
  });

  test("is refused when empty", async () => {
    await expectRefusal({ [file]: "\n" }, "is empty");
  });

  test("is refused with a line when cut short", async () => {
    await expectRefusal({ [file]: text.slice(0, -1) }, /lock[.a-z]*:\d+/);
  });

  test("is refused in a newer format", async () => {
    await expectRefusal({ [file]: text.replace(format, "99") }, "has format 99", "NEWER_FORMAT");
  });
});

test("lets one side of a conflict lack an entry", async () => {
  const text = NPM.replace(/^.*node_modules.*$/m, "<<<<<<< ours\n=======\n$&\n>>>>>>> theirs");
  expectLock(await read({ "package-lock.json": text }), [edgeTo("1.0.0")]);
});

test("finds nothing where there is no lock", async () => {
  expect(await readForeignLock({ ...workspaceOf({}), manager: "npm" })).toBeUndefined();
});

test.each([
  { files: { "package-lock.json": "", "npm-shrinkwrap.json": NPM }, manager: undefined, file: "npm-shrinkwrap.json" },
  { files: { "bun.lockb": "", "bun.lock": BUN }, manager: undefined, file: "bun.lock" },
  { files: { "package-lock.json": "", "yarn.lock": CLASSIC }, manager: "yarn", file: "yarn.lock" },
  { files: { "pnpm-lock.yaml": PNPM }, manager: "yarn", file: "pnpm-lock.yaml" },
] as const)("chooses $file", async ({ files, manager, file }) => {
  const context = { ...workspaceOf(files), manager };
  expect((await readForeignLock(context))?.path).toBe(join(context.root, file));
});

test.each([undefined, "bun"] as const)("lists several locks if the manager is %s", async (manager) => {
  const context = { ...workspaceOf({ "package-lock.json": NPM, "yarn.lock": CLASSIC }), manager };
  await expect(readForeignLock(context)).rejects.toMatchObject({
    code: "INVALID_LOCK",
    message: expect.stringContaining("package-lock.json, yarn.lock"),
    hint: expect.stringMatching(/packageManager.*rookery import FILE/),
  });
});

test("gives Bun's command for its binary lock", async () => {
  await expect(read({ "bun.lockb": Buffer.from([1, 2, 3]) })).rejects.toMatchObject({
    code: "INVALID_LOCK",
    hint: expect.stringContaining("bun install --save-text-lockfile"),
  });
});

test.each([
  ["missing", "ENOENT"],
  ["notes", "INVALID_LOCK"],
])("refuses the file %s with %s", async (file, code) => {
  const context = workspaceOf({ notes: "No lock" });
  const message: unknown = expect.stringContaining(file);
  await expect(readForeignLock(context, join(context.root, file))).rejects.toMatchObject({ code, message });
});
