import { join } from "node:path";
import { expect, test } from "vitest";
import { changeOfYaml, editYaml, type YamlEdit } from "../../../repository/project/edit/yaml-edit.js";
import { ENCODINGS, temporaryFolder } from "../../support/bundles.js";

const edited = (text: string, ...edits: YamlEdit[]) => editYaml(text, edits, "x.yaml");

test.each([
  ["a:\n  b: ^1 # why\n  c: ^1\n", "a:\n  b: ^2 # why\n  c: ^1\n"],
  ["a:\n  'b': '^1'\n", "a:\n  'b': '^2'\n"],
  ['a: { b: "^1" }', 'a: { b: "^2" }'],
  ["a:\n  b: >-\n    ^1\n\nc: 1\n", "a:\n  b: ^2\n\nc: 1\n"],
  ["a:\n  b: # none\n", "a:\n  b: ^2 # none\n"],
  ["a:\n    c: '1' # why\n\n# next\nd: 1", "a:\n    c: '1' # why\n    b: '^2'\n\n# next\nd: 1"],
  ["a:\n  c:\n    - d\n  e:\nf: 1\n", "a:\n  c:\n    - d\n  e:\n  b: ^2\nf: 1\n"],
  ["a: { c: [1] } # why\n", "a: { c: [1], b: ^2 } # why\n"],
  ["c: [\nd,\n]\na: {\r\n\tb: ^1\n}\n", "c: [\nd,\n]\na: {\r\n\tb: ^2\n}\n"],
  ["a: {}\n", "a: {b: ^2}\n"],
  ["a: # none\nc: 1\n", "a: # none\n  b: ^2\nc: 1\n"],
  ["a: null\n", "a:\n  b: ^2\n"],
  ["c:\r\n    - d\r\n", "c:\r\n    - d\r\na:\r\n    b: ^2\r\n"],
  ["{ c: 1 }", "{ c: 1, a: { b: ^2 } }"],
  ["", "a:\n  b: ^2\n"],
  ["---\n# only this", "---\n# only this\na:\n  b: ^2\n"],
  ["a:\n  c: &v ^1\n  b: *v\n", "a:\n  c: &v ^1\n  b: ^2\n"],
  ["a:\n  b: &v ^1\n  c: *v\n", "a:\n  b: &v ^2\n  c: ^1\n"],
])("sets a value in %j", (before, after) => {
  expect(edited(before, { keys: ["a", "b"], value: "^2" })).toBe(after);
});

test.each([
  ["a:\n- b # why\nc: 1\n", "a:\n- b # why\n- '@s/x'\nc: 1\n"],
  ['a:\n  - "b"', 'a:\n  - "b"\n  - "@s/x"'],
  ["a: [b]\n", "a: [b, '@s/x']\n"],
  ["a: []\n", "a: ['@s/x']\n"],
  ["a: [\n  b, # why\n  ]\n", "a: [\n  b, # why\n  '@s/x',\n  ]\n"],
  ["a: [\n  b # why\n  ]\n", "a: [\n  b, # why\n  '@s/x'\n  ]\n"],
  ["a: [\n  b,\n]\n", "a: [\n  b,\n  '@s/x',\n]\n"],
  ["a: [\r\nb\r\n]", "a: [\r\nb,\r\n'@s/x'\r\n]"],
  ["a:\n", "a:\n  - '@s/x'\n"],
  ['c: "1"\n', 'c: "1"\na:\n  - "@s/x"\n'],
])("adds an item to %j", (before, after) => {
  expect(edited(before, { keys: ["a"], item: "@s/x" })).toBe(after);
});

test.each([
  ["2.0", "'2.0'"],
  [">=2", "'>=2'"],
  ["true", "'true'"],
  [true, "true"],
  ["npm:@s/x@^2", "npm:@s/x@^2"],
  ["it's\n", '"it\'s\\n"'],
])("writes %j as %s", (value, written) => {
  expect(edited("a: b", { keys: ["a"], value })).toBe(`a: ${written}`);
});

test("keeps an alias that moves with its anchor", () => {
  const edits = ["b", "a"].map((key) => ({ keys: [key], value: "^2" }));
  expect(edited("a: &v ^1\nb: *v\n", ...edits)).toBe("a: &v ^2\nb: *v\n");
});

test.each([
  ["a: &m\n  b: ^1\nc: *m\n", "without changing other values"],
  ["c: &m\n  b: ^1\na: *m\n", "without changing other values"],
  ["a: [b]\n", '"a" is not a mapping'],
  ["a: [\n", "not valid YAML"],
  ["a: [\nb,, c\n]", "x.yaml:2:3: not valid YAML"],
])("refuses to edit %j", (text, message) => {
  expect(() => edited(text, { keys: ["a", "b"], value: "^2" })).toThrow(message);
});

test.each(Object.entries(ENCODINGS))("keeps the form of a file with %s", (_, encode) => {
  const path = join(temporaryFolder({ "x.yaml": encode("# é…\na: 1\n") }), "x.yaml");
  expect(changeOfYaml(path, [{ keys: ["b"], value: true }])?.content).toEqual(encode("# é…\na: 1\nb: true\n"));
});
