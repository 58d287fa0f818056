import { expect, test } from "vitest";
import { editsBetween } from "../../../server/web/content/diff/edits.js";
import { compare, lines } from "./diff-pages.js";

const code = (name: string) => lines(20, (n) => `export const ${name}${n} = ${n};`);

test("files that differ in thousands of places, or have no unique line, still keep what they share", () => {
  const numbers = Array.from({ length: 6000 }, (_, n) => n);
  const replaced = (older: string[], newer: string[]) =>
    editsBetween(older, newer).reduce((sum, { oldStart, oldEnd }) => sum + oldEnd - oldStart, 0);
  for (const period of [6000, 3000]) {
    const older = numbers.map((n) => `${n % period}`);
    expect(
      replaced(
        older,
        older.map((line, n) => (n % 2 === 0 ? line : "new")),
      ),
    ).toBe(3000);
  }
});

test("a moved file is one entry, with only the lines that changed", async () => {
  const minified = code("m").repeat(6).replaceAll("\n", "");
  const { rows, read } = await compare(
    {
      ...{ "lib/same.js": code("s"), "lib/edited.js": code("e"), "dep-AbC123xy.js": minified, "a.js": code("a") },
      ...{ "one/LICENSE": "MIT", "two/COPYING": "MIT", "lib/.keep": "", "empty.txt": "", "gone/index.js": code("g") },
      ...{ "old.js": code("o"), "old.bin": Buffer.alloc(9) },
    },
    {
      ...{
        "src/same.js": code("s"),
        "src/edited.js": `${code("e")}more();\n`,
        "dep-Zz9_-0ab.js": `${minified}x;`,
        "a.mjs": `${code("a")}b;\n`,
      },
      ...{ "x/COPYING": "MIT", "y/LICENSE": "MIT", "src/.keep": "", "other.md": "", "new/index.js": code("n") },
      ...{ "renamed.js": `first();\n${code("o")}`, "new.bin": Buffer.alloc(9) },
    },
    { bin: "src/same.js" },
  );
  expect([...rows.keys()]).toEqual([
    ...["a.js → a.mjs", "dep-AbC123xy.js → dep-Zz9_-0ab.js", "empty.txt", "gone/index.js", "old.bin → new.bin"],
    ...["new/index.js", "other.md", "package.json", "old.js → renamed.js", "lib/.keep → src/.keep"],
    ...[
      "lib/edited.js → src/edited.js",
      "lib/same.js → src/same.js",
      "two/COPYING → x/COPYING",
      "one/LICENSE → y/LICENSE",
    ],
  ]);
  expect(
    rows
      .get("lib/edited.js → src/edited.js")
      ?.map(({ text }) => text[0])
      .join(""),
  ).toBe("@   +");
  expect((await read()).text).toContain("src/same.js moved now executable");
  for (const path of ["a.js", "a.mjs"]) expect((await read(`file=${path}`)).text).toContain("a.js → a.mjs moved +1 −0");
});

test("line endings, encodings and binary sides are said, and colours reach across lines", async () => {
  const comment = (word: string) => `/*\n${lines(20, (n) => `if ${n === 10 ? word : n}`)}*/\n`;
  const { pages, read } = await compare(
    { only: "a\nb\n", also: code("a"), mixed: "a\nb\n", bom: "a\n", was: Buffer.alloc(9), "c.js": comment("old") },
    {
      only: "a\r\nb\r\n",
      also: `${code("a")}b\n`.replaceAll("\n", "\r\n"),
      mixed: "a\r\nc\n",
      bom: "\ufeffa\n",
      was: "run()\n",
      "c.js": comment("new\u202e"),
    },
  );
  const { text } = await read();
  for (const part of [
    "only changed +0 −0 Only its line endings changed from LF to CRLF.",
    "also changed +1 −0 Its line endings changed from LF to CRLF.",
    "1 +a U+000D 2 +c",
    "bom changed +0 −0 Only its encoding changed.",
    "was changed +1 −0 It was a binary file",
  ]) {
    expect(text).toContain(part);
  }
  expect(pages[0]).toContain('+<span class="hljs-comment">if new<span class="unseen">U+202E</span></span>');
});
