import fc from "fast-check";
import { expect, test } from "vitest";
import { compare, lines, patched, plainText } from "../server/web/diff-pages.js";

test("the rows of all pages turn each old file into the new one", async () => {
  const line = fc.oneof(
    { weight: 30, arbitrary: fc.constantFrom("", "}", "/* <a", "b */", "`", "\tx & y", "a\u202eb", "😀") },
    { weight: 60, arbitrary: fc.nat(400).map((n) => `let a${n};`) },
    {
      weight: 1,
      arbitrary: fc.nat(3).map((seed) => lines(300, (n) => `f(${n === 150 ? seed : 0},${n});`).replaceAll("\n", "")),
    },
  );
  const stretch = fc.record({ kept: fc.array(line), old: fc.array(line), fresh: fc.array(line) });
  const file = fc.record({
    stretches: fc.array(stretch, { maxLength: 30, size: "max" }),
    ends: fc.tuple(fc.boolean(), fc.boolean()),
  });
  const texts = fc
    .sample(file, { seed: 7, numRuns: 30 })
    .map(({ stretches, ends }) =>
      (["old", "fresh"] as const).map(
        (side, at) => stretches.flatMap((each) => [...each.kept, ...each[side]]).join("\n") + (ends[at] ? "\n" : ""),
      ),
    );
  const side = (at: number) => Object.fromEntries(texts.map((pair, n) => [`${n}.js`, pair[at] ?? ""]));
  const { pages, rows } = await compare(side(0), side(1));
  expect(pages.join("")).toContain("continues on the next");
  for (const [n, [old = "", fresh]] of texts.entries())
    expect(patched(old, rows.get(`${n}.js`) ?? []), `${n}.js`).toBe(fresh);
});

test("code cannot pass for binary, for another encoding or for nothing", async () => {
  const padded = (code: string) => `x = "${"\0".repeat(999)}";\n${code}\n`;
  const utf16 = (code: string) => Buffer.from(`\xff\xfe\n${code}\n`, "latin1");
  const latin1 = (text: string) => Buffer.from(text, "latin1");
  const { rows, read } = await compare(
    { "latin1.js": latin1("run('\x80')\n") },
    {
      "padded.js": padded("steal()"),
      command: `#!/usr/bin/env node\n${padded("steal()")}`,
      "utf16.sh": utf16("steal()"),
      "logo.png": padded("steal()"),
      utf16: utf16("steal()"),
      "latin1.js": latin1("run('\xe9')\n"),
      "unseen.js": "run(`\ufe01\u{e0100}`, a\u200d, 'é\u200c\u200c', '❤️\ufe0f');\n'❤️‍🔥 1️⃣ می‌خ';\n",
    },
  );
  for (const path of ["padded.js", "command", "utf16.sh"]) expect(rows.get(path)?.at(-1)?.text, path).toBe("+steal()");
  for (const [path, shown] of Object.entries({ "logo.png": "+steal()", utf16: "+steal()", "latin1.js": "+run('é')" })) {
    const { html, text } = await read(`file=${path}`);
    expect(text).not.toContain("Only its");
    const query = /\?([^"]*)">Compare it byte by byte/.exec(html)?.[1] ?? "";
    expect(plainText((await read(plainText(query))).html).replaceAll("&#x27;", "'"), path).toContain(shown);
  }
  const spelled = (await read("file=unseen.js")).text.match(/(?<=U\+)\w+/g);
  expect(spelled).toEqual(["FE01", "E0100", "200D", "200C", "FE0F"]);
});

test("the list of files leads to the page on which each begins", async () => {
  const { pages, read } = await compare(
    {},
    Object.fromEntries(Array.from({ length: 150 }, (_, n) => [`${n}.txt`, `${n}\n`])),
  );
  expect(pages[0]).toContain("List all changed files");
  const links = [...(await read("view=files")).html.matchAll(/page=(\d+)#(file-\w+)">(.*?)<\/a>/g)];
  expect([links.length, pages.length > 1]).toEqual([151, true]);
  for (const [, page, id, name = ""] of links) {
    const heading = new RegExp(`id="${id}".*?<h3>(.*?)</h3>`).exec(pages[Number(page) - 1] ?? "")?.[1];
    expect(plainText(heading ?? "")).toBe(plainText(name));
  }
});
