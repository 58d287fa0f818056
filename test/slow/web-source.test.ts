import { expect, test } from "vitest";
import { startTestServer } from "../support/server.js";
import { readBundlePage } from "../server/web/bundle-page.js";
import { plainText, readAllPages } from "../server/web/diff-pages.js";

const FILES = "demo/v/1.0.0/files";

async function serve(files: Record<string, string | Buffer>): Promise<string> {
  const server = await startTestServer();
  await server.publish({ name: "demo", version: "1.0.0" }, files);
  return server.url;
}

/** A line that is on several pages is put together again. */
function linesIn(pages: readonly string[]): string[] {
  const lines: string[] = [];
  for (const [, number, html = ""] of pages.join("").matchAll(/tabindex="-1">(\d+)<\/a>(.*?)\n/gs)) {
    lines[Number(number) - 1] = (lines[Number(number) - 1] ?? "") + plainText(html);
  }
  return lines;
}

test("any text can be read to its end, on pages of a bounded size", async () => {
  const texts = {
    most: "x\n".repeat(5000),
    more: `${"x\r\n".repeat(5000)}y`,
    wide: "x".repeat(131_072),
    minified: `a\nb${"😀".repeat(70_000)}\nc\n`,
    hidden: `${'\u202e"'.repeat(8000)}\n`,
  };
  const url = await serve({ ...texts, utf16: Buffer.from(`\ufeff${texts.more}`, "utf16le") });
  const counts = [];
  for (const [path, text] of Object.entries({ ...texts, utf16: texts.more })) {
    const pages = await readAllPages(url, `${FILES}/${path}`);
    expect(linesIn(pages).join("\n") === text.replaceAll("\r", "").trimEnd(), path).toBe(true);
    expect(Math.max(...pages.map((html) => Buffer.byteLength(html))), path).toBeLessThan(500_000);
    counts.push(pages.length);
  }
  expect(counts).toEqual([1, 2, 1, 3, 2, 2]);
});

test("a line's number leads to its page, and one past the end to the last line", async () => {
  const url = await serve({ a: "x\n".repeat(10_001), "b.bin": Buffer.alloc(9) });
  const follow = async (query: string) => {
    const { status, headers } = await fetch(`${url}/-/web/bundle/${FILES}/${query}`, { redirect: "manual" });
    return headers.get("location")?.replace(/.*\//, "") ?? status;
  };
  const queries = [
    "a?line=0",
    "a?line=5000",
    "a?line=5001",
    "a?line=99999999999",
    "a?line=x",
    "a?page=9",
    "b.bin?line=1",
  ];
  expect(await Promise.all(queries.map(follow))).toEqual([
    "a#L1",
    "a#L5000",
    "a?page=2#L5001",
    "a?page=3#L10001",
    200,
    200,
    200,
  ]);
});

test("colours are right where a page begins, and only a long line or too much markup goes without", async () => {
  const comment = `/* a\r\n${"if\r\n".repeat(5000)}b */\r\n`;
  const url = await serve({
    "near.js": comment,
    "template.js": `\`\n${"if\n".repeat(5000)}\``,
    "far.js": `${`//${"x".repeat(120)}\n`.repeat(5320)}${"\n".repeat(4900)}${comment}`,
    "long.js": `${"let a;".padEnd(2000)}\n${"var a;".padEnd(2001)}`,
    "dense.js": "f(1, 'b', 2, null);\n".repeat(5000),
  });
  const read = async (path: string) => (await readBundlePage(url, `${FILES}/${path}`)).html;
  const line = (number: number, kind: string) =>
    `tabindex="-1">${number}</a><span><span class="hljs-${kind}">if</span>\n</span>`;
  expect(await read("near.js?page=2")).toContain(line(5001, "comment"));
  expect(await read("template.js?page=2")).toContain(line(5001, "string"));
  expect(await read("far.js?page=7")).toContain(line(15_000, "comment"));
  expect((await read("long.js")).match(/hljs-keyword">\w+/g)).toEqual(['hljs-keyword">let']);
  const dense = await read("dense.js");
  expect([dense.includes("hljs"), dense.includes('id="L5000"')]).toEqual([false, true]);
});
