import { expect, test } from "vitest";
import { BundleIdentifier } from "../../bundle/identifier.js";
import { parseSpec } from "../../bundle/spec.js";

test.each([
  ["acme.lint-cli@1.2.0", "acme.lint", ["cli"], "1.2.0"],
  ["acme.lint-cli-v1.2", "acme.lint", ["cli"], "1.2.0"],
  ["acme.lint-v1.2.3", "acme.lint", [], "1.2.3"],
  ["@my-scope/a-y-x", "@my-scope/a", ["y", "x"], undefined],
  ["@smithy/signature-v4", "@smithy/signature", ["v4"], undefined],
  ["a-v1.2@3.0.0", "a", ["v1.2"], "3.0.0"],
  ["JSONStream@v1.0.0beta", "JSONStream", [], "1.0.0-beta"],
])("%s has the name %s", (text, name, qualifiers, version) => {
  const id = BundleIdentifier.parse(text);
  expect([id.name, id.qualifiers, id.version]).toEqual([name, qualifiers, version]);
});

test.each(["", ".a", "_a", "a b", "../a", "a/b", "@s", "@s/..", "a\\b", "node_modules", "n".repeat(215), "a@", "a@^1"])(
  "%j is no identifier",
  (text) => expect(() => BundleIdentifier.parse(text)).toThrow(expect.objectContaining({ code: "INVALID_IDENTIFIER" })),
);

test.each([
  ["a", "a", "*"],
  [" @s/a@^1 ", "@s/a", "^1"],
  ["a@[1.0, 2.0)", "a", ">=1.0.0 <2.0.0"],
  ["a@next", "a", "next"],
  ["a-cli-v1.2", "a-cli", "1.2.0"],
  ["a-v1.2@*", "a-v1.2", "*"],
])("the spec %j asks for %s at %s", (text, name, range) => {
  const spec = parseSpec(text);
  expect([spec.name, spec.range.toNpm()]).toEqual([name, range]);
});
