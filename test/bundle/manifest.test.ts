import { expect, test } from "vitest";
import { Manifest } from "../../bundle/manifest.js";
import { ENCODINGS } from "../support/bundles.js";

const json = { name: "@s/a", version: "1.0.0" };
const manifest = (fields: object) => Manifest.from({ ...json, ...fields });
const specs = (fields: object) => manifest(fields).dependencies.map(({ slot, spec }) => `${slot}@${spec}`);

test.each(Object.entries(ENCODINGS))("reads a file saved with %s", (_, save) => {
  const written = { ...json, author: "Zoë 🐦" };
  expect(Manifest.parse(save(JSON.stringify(written, null, 2))).json).toEqual(written);
});

test.each([
  [[], "must be a JSON object"],
  [{ version: "1.0.0" }, 'needs a "name"'],
  [{ name: "a" }, 'needs a "version"'],
  [{ name: "../a", version: "1.0.0" }, "is not a bundle name"],
  [{ name: "a", version: "1.0" }, "is not a version of a"],
])("refuses %j", (value, words) => {
  expect(() => Manifest.from(value, { origin: "x.json" })).toThrow(
    expect.objectContaining({ code: "INVALID_MANIFEST", message: expect.stringMatching(`^x.json: .*${words}`) }),
  );
});

test("a project needs no name or version", () => {
  expect(String(Manifest.ofProject({}).id)).toBe("root@0.0.0");
});

test.each([
  [{ dependencies: ["b", "c >=1", "@s/d@2"] }, ["b@*", "c@>=1", "@s/d@2"]],
  [{ dependencies: "b, c" }, ["b@*", "c@*"]],
  [{ dependencies: { b: "", c: null } }, ["b@*"]],
  [{ dependencies: { b: "1" }, bundledDependencies: true }, []],
  [{ dependencies: { b: "1", c: "2" }, bundleDependencies: ["b"] }, ["c@2"]],
])("reads the old form %j", (fields, expected) => expect(specs(fields)).toEqual(expected));

test.each([
  ["v1.2.3", "1.2.3"],
  ["=1.02.3", "1.2.3"],
  ["1.2.3rc1", "1.2.3-rc1"],
  ["1.2.3+build", "1.2.3"],
])("the loose version %s is %s", (version, expected) => expect(manifest({ version }).version).toBe(expected));

test.each([
  [{ node: ">=20" }, ">=20"],
  [["node >=0.4"], ">=0.4"],
  ["node >= 0.4", ">= 0.4"],
  [{ node: "stable" }, undefined],
  [null, undefined],
])("engines %j asks for %s", (engines, range) => expect(manifest({ engines }).nodeRange?.text).toBe(range));

test.each([
  ["./cli.js", { a: "cli.js" }],
  [["bin/x"], { x: "bin/x" }],
  [{ "../../x": "..\\..\\y.js", bad: 1 }, { x: "y.js" }],
])("bin %j gives %j", (bin, commands) => expect(Object.fromEntries(manifest({ bin }).bin)).toEqual(commands));

test.each([
  [{ dependencies: { "../b": "1" } }, "is not a dependency name"],
  [{ rookery: [] }, "rookery must be an object"],
  [{ rookery: { dependencies: { b: [{ private: true }] } } }, "rookery.dependencies.b[0].range must be a string"],
  [{ rookery: { dependencies: { b: { range: "1", when: { node: "lts" } } } } }, "when.node must be a version range"],
  [{ rookery: { dependencies: { b: "[this]" } } }, 'uses "this"'],
])("%j fails only when its dependencies are read", (fields, words) => {
  const opened = manifest(fields);
  expect(() => opened.dependencies).toThrow(words);
});

test("a platform is a name with dashes, or an object with some of the parts", () => {
  const platforms = ["linux", "linux-x64-musl", { cpu: "arm64" }];
  const expected = [{ os: "linux" }, { os: "linux", cpu: "x64", libc: "musl" }, { cpu: "arm64" }];
  expect(manifest({ rookery: { platforms } }).rookery.platforms).toEqual(expected);
});

test.each(["", "Linux", "linux-x64-musl-more", 1, {}, { os: "linux", arch: "x64" }])("%j is no platform", (entry) => {
  expect(() => manifest({ rookery: { platforms: [entry] } }).rookery).toThrow("must be a platform such as");
});
