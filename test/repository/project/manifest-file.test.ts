import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../../bundle/limits.js";
import { withDependency } from "../../../repository/project/edit/edits.js";
import { withoutDependencies } from "../../../repository/project/edit/remove.js";
import { readProjectManifest } from "../../../repository/project/workspace/manifest.js";
import { ManifestFile } from "../../../repository/project/edit/manifest-file.js";
import { ENCODINGS, temporaryFolder } from "../../support/bundles.js";

async function edited(content: string | Buffer, edit: (file: ManifestFile) => ManifestFile): Promise<Buffer> {
  const folder = temporaryFolder({ "package.json": content });
  const file = await ManifestFile.of(readProjectManifest(folder, DEFAULT_LIMITS), DEFAULT_LIMITS);
  return edit(file).change?.content ?? readFileSync(join(folder, "package.json"));
}

const addB = (file: ManifestFile) => withDependency(file, { slot: "b", spec: "^1" });

test.each([
  ["{}\n", '{\n  "dependencies": {\n    "b": "^1"\n  }\n}\n'],
  ['{\n\t"files": ["x"]\n}', '{\n\t"files": ["x"],\n\t"dependencies": {\n\t\t"b": "^1"\n\t}\n}'],
  ['{"dependencies":{"a":"1","c":"1"}}', '{"dependencies":{"a":"1","b":"^1","c":"1"}}'],
  ['{ "dependencies": { "c": "1", "a": "1" } }', '{ "dependencies": { "c": "1", "a": "1", "b": "^1" } }'],
  ['{"devDependencies":{"b":"0"}}', '{"devDependencies":{"b":"^1"}}'],
  ['{"dependencies":null}', '{"dependencies":{"b":"^1"}}'],
])("adds to %j in its own style", async (before, after) => {
  expect((await edited(before, addB)).toString()).toBe(after);
});

test.each(Object.entries({ ...ENCODINGS, "Latin-1": (text: string) => Buffer.from(text, "latin1") }))(
  "keeps every other byte of a file with %s",
  async (_, encode) => {
    const without = encode('{\n   "author": "é",\n   "dependencies": {\n      "a": "1"\n   }\n}\n');
    const withB = encode('{\n   "author": "é",\n   "dependencies": {\n      "a": "1",\n      "b": "^1"\n   }\n}\n');
    expect(await edited(without, addB)).toEqual(withB);
    expect(await edited(withB, (file) => withoutDependencies(file, ["b"]))).toEqual(without);
  },
);

test("moves a name between fields, and leaves no optional peer behind", async () => {
  const before = '{"peerDependencies":{"b":"1"},"peerDependenciesMeta":{"b":{"optional":true}}}';
  const after = await edited(before, (file) => withDependency(file, { slot: "b", spec: "2" }, "dependencies"));
  expect(after.toString()).toBe('{"peerDependencies":{},"peerDependenciesMeta":{},"dependencies":{"b":"2"}}');
});

test("refuses to edit what is nested more than 64 deep", async () => {
  const deep = `{"a":${"[".repeat(64)}${"]".repeat(64)}}`;
  await expect(edited(deep, addB)).rejects.toMatchObject({ code: "INVALID_MANIFEST" });
});

test.each([
  ['{\n  "x": 1\n}', '{\n  "x": 1,\n  "a": {\n    "b": {\n      "c": ["d"]\n    }\n  }\n}'],
  ['{"a":{"b":{"c":["x"]}}}', '{"a":{"b":{"c":["x", "d"]}}}'],
  ['{"a":{"b":{"c":[\n  "x"\n]}}}', '{"a":{"b":{"c":[\n  "x",\n  "d"\n]}}}'],
])("adds an item deep in %j", async (before, after) => {
  expect((await edited(before, (file) => file.withItem(["a", "b"], "c", "d"))).toString()).toBe(after);
});

test("refuses to replace a value that is in the way", async () => {
  await expect(edited('{"a":{"b":1}}', (file) => file.withValue(["a", "b"], "c", true))).rejects.toThrow('"a.b"');
  await expect(edited('{"a":"x"}', (file) => file.withItem([], "a", "y"))).rejects.toThrow("not a list");
});
