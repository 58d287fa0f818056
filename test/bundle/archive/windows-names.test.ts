import { expect, test } from "vitest";
import { localPathOf, windowsFaultOf } from "../../../bundle/archive/windows-names.js";

test.each([
  ["lib/a:b.js", 'no ":"'],
  ["what?/a.js", 'no "?"'],
  ["tab\there", 'no "\\t"'],
  ["lib/aux.js", '"aux.js" for a device'],
  ["NUL/a.js", '"NUL" for a device'],
  ["com1 .tar.gz", "for a device"],
  ["notes./a.js", "at the end of a name"],
  ["a.js ", "at the end of a name"],
])("Windows cannot use %j", (path, fault) => {
  expect(windowsFaultOf(path)).toContain(fault);
});

test.each(["auxiliary.js", "lib/com10.js", "a.con", ".npmrc", "a b/é 🐦.js"])("Windows can use %j", (path) => {
  expect(windowsFaultOf(path)).toBeUndefined();
});

test("on Windows, a forbidden character gets the stand-in that npm gives it", () => {
  expect(localPathOf("lib/<a:b|c?>.js", "win32")).toBe("lib/\uf03ca\uf03ab\uf07cc\uf03f\uf03e.js");
  expect(localPathOf("lib/a:b.js", "linux")).toBe("lib/a:b.js");
});
