import { expect, test } from "vitest";
import { Manifest } from "../../bundle/manifest.js";
import { checkPublishable } from "../../bundle/publishable.js";

const check = (fields: object) => checkPublishable(Manifest.from({ name: "a", version: "1.0.0", ...fields }));

test.each([
  [{ private: true }, "marked private"],
  [{ dependencies: { b: "[1.0, 2.0)" } }, "dependencies.b is"],
  [{ peerDependencies: { b: "npm:@s/c@{1 | 3}" } }, "saker.nest's notation"],
  [{ rookery: { dependecies: {} } }, "unknown key rookery.dependecies"],
  [{ rookery: { dependencies: { b: { range: "1", optinal: true } } } }, "rookery.dependencies.b.optinal"],
  [{ rookery: { dependencies: { b: "[1" } } }, "rookery.dependencies.b"],
])("refuses %j", (fields, words) => {
  expect(() => check(fields)).toThrow(
    expect.objectContaining({ code: "INVALID_MANIFEST", message: expect.stringContaining(words) }),
  );
});

test("gives the range in npm's notation", () => {
  expect(() => check({ dependencies: { b: "[1.0, 2.0)" } })).toThrow(
    expect.objectContaining({ hint: expect.stringContaining(">=1.0.0 <2.0.0") }),
  );
});

test.each([
  [{ private: false, dependencies: { b: "^1", c: "npm:d@next" }, devDependencies: { e: "file:../e" } }, []],
  [{ rookery: { dependencies: { b: "[1)" } } }, ["npm clients do not install"]],
  [{ dependencies: { b: "https://example.test/b.tgz?a&b" } }, ["pass this version over"]],
  [{ dependencies: { b: "git+https://me:secret@example.test/b" } }, ['from "git+https://example.test/b"']],
  [{ dependencies: { b: "user/b" }, optionalDependencies: { b: "user/b" } }, ["leave it out"]],
  [{ dependencies: { b: 1, c: "1" }, peerDependencies: true }, ["dependencies.b is ignored", "peerDependencies is"]],
])("%j warns of %j", (fields, warnings) => {
  expect(check(fields)).toEqual(warnings.map((words) => expect.stringContaining(words)));
});
