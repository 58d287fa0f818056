import { expect, test } from "vitest";
import { parseJson } from "../../bundle/json.js";

const file = { path: "a.json", code: "INVALID_MANIFEST" } as const;

test.each([
  ["", "a.json:1:1"],
  ['{\n  "a": 1\n  "b": 2\n}', "a.json:3:3: not valid JSON (comma expected)"],
  ['{\r\n  "a": 1,\r\n}', "a.json:3:1"],
  ['{\n  // why\n  "a": 1\n}', "a.json:2:3"],
  ["{ 'a': 1 }", "a.json:1:3"],
])("%j fails at %s", (text, words) => expect(() => parseJson(text, file)).toThrow(words));

test("nesting too deep to place is still a plain refusal", () => {
  expect(() => parseJson("[".repeat(100_000), file)).toThrow(expect.objectContaining({ code: "INVALID_MANIFEST" }));
});

test("a lenient file may have comments and trailing commas", () => {
  expect(parseJson('{ /* why */ "a": [1,], }', { ...file, lenient: true })).toEqual({ a: [1] });
});
