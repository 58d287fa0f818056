import fc from "fast-check";
import semver from "semver";
import { expect, test } from "vitest";
import { VersionRange } from "../../bundle/versions/range.js";

const VERSIONS = ["1.0.0", "1.2.0", "1.2.5", "1.4.0", "2.0.0", "3.1.0"];

test.each([
  ["[1.0, 2.0)", "1.0.0 1.2.0 1.2.5 1.4.0"],
  ["(1.0, 2.0]", "1.2.0 1.2.5 1.4.0 2.0.0"],
  ["[1.4)", "1.4.0 2.0.0 3.1.0"],
  ["(1.2]", "1.0.0 1.2.0"],
  ["[1.2]", "1.2.0"],
  ["1.2", "1.2.0 1.2.5"],
  ["{1.2 | 3}", "1.2.0 1.2.5 3.1.0"],
  ["{}", ""],
  ["1 & [1.4)", "1.4.0"],
  ["{~1.2 || ^3 | {[2]}} & (2]", "1.2.0 1.2.5 2.0.0"],
  ["[this]", "1.2.5"],
  ["", VERSIONS.join(" ")],
  [">= 1.2.5 < 2", "1.2.5 1.4.0"],
])("%j allows %s", (text, allowed) => {
  const range = VersionRange.parse(text, { thisVersion: "1.2.5" });
  expect(VERSIONS.filter((version) => range.includes(version)).join(" ")).toBe(allowed);
});

test.each([
  ["[1.0", 'ends where "]" or ")" should be'],
  ["[1, x)", 'has "x" where a version should be'],
  ["(1)", "excludes its only version"],
  ["{1 | }", 'has "}" where a version or range should be'],
  ["[1] 2", 'where "&" or the end should be'],
  ["[this]", 'uses "this"'],
  ["no range", "neither a version range nor a dist-tag"],
  [`${"{".repeat(33)}1${"}".repeat(33)}`, "(the limit rangeDepth)"],
])("refuses %j", (text, words) => {
  expect(() => VersionRange.parse(text)).toThrow(
    expect.objectContaining({ code: "INVALID_RANGE", message: expect.stringContaining(words) }),
  );
});

test("nests as deep as the limit", () => {
  expect(VersionRange.parse(`${"{".repeat(32)}1${"}".repeat(32)}`).includes("1.5.0")).toBe(true);
});

test("a prerelease counts only where it is named or asked for", () => {
  expect(VersionRange.parse("[1, 2)").includes("1.5.0-rc.1")).toBe(false);
  expect(VersionRange.parse("[1, 2)").includes("1.5.0-rc.1", { anyPrerelease: true })).toBe(true);
  expect(VersionRange.parse("[1.5.0-rc.0, 2)").includes("1.5.0-rc.1")).toBe(true);
});

test("npm's fields take tags, but neither URLs nor saker.nest's notation", () => {
  expect(VersionRange.fromNpm("next")?.tag).toBe("next");
  for (const text of [
    "[1.0.0, 2.0.0)",
    "user/repo",
    "file:../a",
    "git+ssh://example.test/a.git#v1.0.0",
    "../a 1.0.0",
  ]) {
    expect(VersionRange.fromNpm(text), text).toBeUndefined();
  }
});

test("a compiled range allows just what its notation means", () => {
  type Meaning = { text: string; allows: (major: number) => boolean };
  const number = fc.nat(5);
  const { range } = fc.letrec<{ range: Meaning }>((tie) => ({
    range: fc.oneof(
      { maxDepth: 4 },
      fc.tuple(fc.boolean(), number, number, fc.boolean()).map(([withLow, low, high, withHigh]) => ({
        text: `${withLow ? "[" : "("}${low}, ${high}${withHigh ? "]" : ")"}`,
        allows: (at: number) => (withLow ? at >= low : at > low) && (withHigh ? at <= high : at < high),
      })),
      number.map((major) => ({ text: `${major}`, allows: (at: number) => Math.floor(at) === major })),
      number.map((low) => ({ text: `[${low})`, allows: (at: number) => at >= low })),
      number.map((high) => ({ text: `(${high}]`, allows: (at: number) => at <= high })),
      fc.array(tie("range"), { maxLength: 3 }).map((parts) => ({
        text: `{${parts.map(({ text }) => text).join(" | ")}}`,
        allows: (at: number) => parts.some(({ allows }) => allows(at)),
      })),
      fc.tuple(tie("range"), tie("range")).map(([left, right]) => ({
        text: `${left.text} & ${right.text}`,
        allows: (at: number) => left.allows(at) && right.allows(at),
      })),
    ),
  }));
  const agrees = fc.property(range, ({ text, allows }) => {
    const compiled = VersionRange.parse(text).toNpm();
    for (let at = 0; at <= 6; at += 0.5) expect(semver.satisfies(`${at.toFixed(1)}.0`, compiled)).toBe(allows(at));
  });
  fc.assert(agrees, { seed: 1, numRuns: 500 });
});
