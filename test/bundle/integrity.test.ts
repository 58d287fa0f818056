import { expect, test } from "vitest";
import { Hasher, Integrity } from "../../bundle/integrity.js";
import { integrityOf } from "../support/bundles.js";

const bytes = Buffer.from("abc");
const [sha512, sha1] = [integrityOf(bytes), integrityOf(bytes, "sha1")];

test.each([sha512, `${sha1} ${sha512}`, `md5-AAAA\n${sha512}?option`, sha512.replace(/=+$/, "")])(
  "takes the strongest hash of %j",
  (text) => expect(String(Integrity.tryParse(text))).toBe(sha512),
);

test.each(["", "sha512-", "sha512-AAAA", "md5-AAAA", "sha512-../../x"])("%j is no hash", (text) => {
  expect(() => Integrity.parse(text, "a.tgz")).toThrow("a.tgz cannot be checked");
});

test("an old package's shasum stands in for its integrity", () => {
  const shasum = "A9993E364706816ABA3E25717850C26C9CD0D89D";
  expect(String(Integrity.ofDist({ shasum }))).toBe(sha1);
  expect(String(Integrity.ofDist({ shasum, integrity: sha512 }))).toBe(sha512);
  expect(Integrity.ofDist({ shasum: "abc" })).toBeUndefined();
});

test("a mismatch names both hashes", () => {
  const expected = Integrity.parse(sha512, "a.tgz");
  expect(() => expected.check(new Hasher().update(bytes).digest(), "a.tgz")).not.toThrow();
  expect(() => expected.check(new Hasher().digest(), "a.tgz")).toThrow(
    `expected ${sha512}, but got ${integrityOf(Buffer.alloc(0))}`,
  );
});
