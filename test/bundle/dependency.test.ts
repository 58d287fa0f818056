import { expect, test } from "vitest";
import { selectDependencies } from "../../bundle/dependency.js";
import { Manifest } from "../../bundle/manifest.js";

const platform = { os: "linux", cpu: "x64", libc: "glibc", node: "22.0.0", rookery: "0.1.0" };

function select(fields: object, kinds = ["runtime"]) {
  const { dependencies } = Manifest.ofProject({ name: "a", version: "1.2.0", ...fields });
  return selectDependencies(dependencies, kinds, platform);
}
const summarize = (fields: object, kinds?: string[]) =>
  select(fields, kinds).map(({ slot, spec, visibility, need }) => `${slot}@${spec} ${visibility} ${need}`);
const ours = (dependencies: object) => ({ rookery: { dependencies } });

test.each([
  [{ dependencies: { b: "1" } }, ["b@1 private required"]],
  [{ peerDependencies: { b: "1" } }, ["b@1 public required"]],
  [{ peerDependenciesMeta: { b: { optional: true } } }, ["b@* public if-present"]],
  [{ dependencies: { b: "1" }, peerDependencies: { b: "2" } }, ["b@1 private required"]],
  [{ dependencies: { b: "1" }, optionalDependencies: { b: "2" } }, ["b@2 private optional"]],
  [{ dependencies: { b: "1" }, ...ours({ b: "2" }) }, ["b@2 public required"]],
  [ours({ z: "1", b: { range: "1", private: true, optional: true } }), ["z@1 public required", "b@1 private optional"]],
  [ours({ b: [{ range: "1", private: true, optional: true }, "[1.4)"] }), ["b@1 & [1.4) public required"]],
  [ours({ "a-x64": { range: "[this]", when: { cpu: "x64", node: ">=22" } } }), ["a-x64@[1.2.0] public required"]],
  [ours({ b: { range: "1", when: { os: ["darwin"] } } }), []],
])("%j selects %j", (fields, expected) => expect(summarize(fields)).toEqual(expected));

test("takes only the kinds that are asked for", () => {
  const fields = { devDependencies: { b: "1" }, ...ours({ c: { range: "1", kinds: ["build"] } }) };
  expect(summarize(fields)).toEqual([]);
  expect(summarize(fields, ["dev", "build"])).toEqual(["b@1 private required", "c@1 public required"]);
});

test("an alias looks up another name, and a URL has no range", () => {
  expect(select({ dependencies: { b: "npm:@s/c@^2", d: "github:user/d" } })).toMatchObject([
    { slot: "b", name: "@s/c", ranges: [{ text: "^2" }] },
    { slot: "d", name: "d", ranges: [] },
  ]);
});

test("the metadata of several entries is merged", () => {
  const entries = [{ x: 1 }, { y: 2 }].map((meta) => ({ range: "1", meta }));
  expect(select(ours({ b: entries }))[0]?.meta).toEqual({ x: 1, y: 2 });
});
