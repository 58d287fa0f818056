import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { compile } from "../../../repository/build/code/typescript/compile.js";

const valueOf = (source: string): unknown => runInNewContext(compile("/a.ts", source).code);

test.each([
  ["function f(): number {\n  return (\n    1\n  );\n}\nf()", 1],
  ["function* f() {\n  yield (\n    2\n  );\n}\nf().next().value", 2],
  ["try {\n  throw (\n    3\n  );\n} catch (e) {\n  e\n}", 3],
  ["let a = 1, b = 1\na\n++b\nb", 2],
  ["const f = (\n  a: number,\n): number => a\nf(4)", 4],
  ["`a\n  // b ${[1].map((x: number) => {\n return x\n})}\n`", "a\n  // b 1\n"],
  ["// a\n/* b\n*/ /[/]\\/ +/.source // c", "[/]\\/ +"],
  ["#!/bin/node\r\nclass A { constructor(readonly a: number) {} }\r\nnew A(5).a", 5],
])("%j keeps its meaning", (source, expected) => {
  expect(valueOf(source)).toBe(expected);
});

test("statements stay on their lines", () => {
  const source =
    "enum E { A, B }\ntype T = {\n  a: 1;\n};\nconst o = { a: `\n`, b() { mark(6); } };\n\n\nmark(\n  mark(10));";
  const lines = compile("/a.ts", source).code.split("\n");
  expect([6, 10].map((line) => lines.findIndex((text) => text.includes(`mark(${line})`)) + 1)).toEqual([6, 10]);
});
