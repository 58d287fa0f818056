import fc from "fast-check";
import rehypeParse from "rehype-parse";
import { unified } from "unified";
import { expect, test } from "vitest";
import type { JsonObject } from "../../../bundle/json.js";
import { textOf } from "../../../server/web/content/file-type.js";
import { type ReadmeSource, renderReadme } from "../../../server/web/content/readme/render.js";
import { sourceRepositoryOf } from "../../../server/web/content/readme/repository.js";

const owner = {
  base: "http://example.test/in",
  name: "a",
  version: "1.0.0",
  paths: ["docs/a b.md", "logo.png", "x.svg"],
};
const HERE = "/in/-/web/bundle/a/v/1.0.0";
const OUT = 'rel="nofollow ugc noopener"';
const render = (text: string, isMarkdown = true) => renderReadme({ text, isMarkdown, owner });

test.each([
  [
    "### One\n\n###### Two",
    '<h2 id="user-content-one"><a name="one"></a>One</h2>\n<h3 id="user-content-two"><a name="two"></a>Two</h3>',
  ],
  ["# A\n# A\n#\n# A", 'id="user-content-a-2"'],
  ["# Über uns\n[up](#Über-uns)", '<a href="#user-content-über-uns">up</a>'],
  ['<a name="api"></a>', '<span id="user-content-api"><a name="api"></a></span>'],
  ["[doc](./docs/a%20b.md#usage)", `<a href="${HERE}/files/docs/a%20b.md#user-content-usage">doc</a>`],
  ["[out](../../docs/)", `<a href="${HERE}/files/docs">out</a>`],
  ["[unpublished](test/a.js) []()", "<p>unpublished </p>"],
  ["![Logo](logo.png)", `<img src="${HERE}/raw/logo.png" alt="Logo" loading="lazy">`],
  ["![Plan](x.svg?sanitize=true)", `<img src="${HERE}/raw/x.svg" alt="Plan" loading="lazy">`],
  ["![Plan](docs)", `<a href="${HERE}/files/docs"><span class="image-label">Plan</span></a>`],
  [
    "[![CI](https://b.test/ci.svg)](https://c.test/)",
    `<p><a href="https://c.test/" ${OUT}><span class="image-label">CI</span></a></p>`,
  ],
  [
    '<a href="//c.test/?a&amp;b"><img src="https://b.test/"></a>',
    `"https://c.test/?a&amp;b" ${OUT}><span class="image-label">c.test</span>`,
  ],
  [
    '<!-- x -->\n<div align="center">\n  <h1>Big <b>one</b></h1>\n</div>',
    '<div class="align-center">\n  <h2 id="user-content-big-one"><a name="big-one"></a>Big <b>one</b></h2>',
  ],
  ["<script>alert(1)</script>", "&lt;script&gt;alert(1)&lt;/script&gt;"],
  [
    'An Array<string> <a href=" java&#9;script:alert(1)">here</a>',
    '<p>An Array<span class="placeholder">&lt;string&gt;</span> here</p>',
  ],
  ["| | b |\n|-|-:|\n|1|2|", '<td></td>\n<th class="align-right">b</th>'],
  ["```js\nlet a\u202e\n```", '<span class="hljs-keyword">let</span> a<span class="unseen">U+202E</span>'],
  ["```constructor\nlet <a>\n```", "<code>let &lt;a&gt;</code>"],
  [
    "<table><tr><td colspan=2 align=center>\n\n*a*\n\n</table>",
    '<td colspan="2" class="align-center">\n<p><em>a</em></p>',
  ],
  [
    "<details open><summary>More</summary>\n\n- a\n</details>",
    "<details open><summary>More</summary>\n<ul><li>a</li></ul>",
  ],
  [
    "<div><pre>\n  a_b_ *c* \\* &amp;lt; <T>x</T>\n\n    # d\n</pre></div>",
    "<code>  a_b_ *c* \\* &amp;lt; &lt;T&gt;x&lt;/T&gt;\n\n    # d</code>",
  ],
  ['<pre lang="js">let a<br>b</pre>', '<code><span class="hljs-keyword">let</span> a\nb</code>'],
  ["<p><code>a_b_ *c* :tada:</code> :tada:</p>", "<code>a_b_ *c* :tada:</code> 🎉"],
  [":+1::tada: `:tada:` :constructor: a:b:c :)", "👍🎉 <code>:tada:</code> :constructor: a:b:c :)"],
  ["<kbd>A</kbd><sub>2</sub> <font color=red>b</font>", "<kbd>A</kbd><sub>2</sub> b"],
  ["<dl><dt>a<dd>b</dl><dd>c", '<dt class="term">a</dt><dd class="definition">b</dd></dl><div class="definition">c'],
  ["<ul>a<li>b</li><ul><li>c</ul></ul>", '<ul><li class="unmarked">a</li><li>b<ul><li>c</li></ul></li></ul>'],
  ['<img src="./logo.png?raw=true" width="50%" height=x>', 'logo.png" alt="logo.png" width="50%" loading'],
  [
    '<picture><source media="print" srcset="logo.png 2x"><source srcset="//b.test/a.png"></picture>',
    `<picture><source media="print" srcset="${HERE}/raw/logo.png"></picture>`,
  ],
  ["![A](logo.png#gh-dark-mode-only)", 'class="only-dark"'],
  [
    "<details><summary>See <a href=x.svg>it</a></summary>",
    `<summary>See it</summary><p><a href="${HERE}/files/x.svg">it</a></p>`,
  ],
  ["> [!WARNING]\n> Hot", '<blockquote class="callout-warning"><p class="callout-title">Warning</p>\n<p>Hot</p>'],
  ["- [x] Done", '<input type="checkbox" disabled checked aria-label="Done">Done'],
  ["- [ ] Open\n\n- b", '<p><input type="checkbox" disabled aria-label="Open">Open'],
  ["- \\[x] a\n- [ \\] b", "<ul><li>[x] a</li><li>[ ] b</li></ul>"],
  ["~~a~~ ~b~ (~1.2), (~2)", "<s>a</s> <s>b</s> (~1.2), (~2)"],
  ["See www.b.test/a, not a.md", `<a href="http://www.b.test/a" ${OUT}>www.b.test/a</a>, not a.md`],
  ["Use a@1.2.3 or a@2.x", "<p>Use a@1.2.3 or a@2.x</p>"],
  [
    '<video controls><source src="https://b.test/a.mp4"></video>',
    `<p><a href="https://b.test/a.mp4" ${OUT}><span class="image-label">Video</span></a></p>`,
  ],
  ['<source src="//b.test/a" srcset="logo.png">', `<source srcset="${HERE}/raw/logo.png">`],
  ["a@b.org", '<a href="mailto:a@b.org"'],
  [
    "\ufeff---\r\ntitle: '<A>'\r\n---\r\n# B\r\n",
    '<tr><th>title</th><td>&lt;A&gt;</td></tr></tbody></table></div>\n<h2 id="user-content-b">',
  ],
  ["---\nText\n\n---", "<hr>\n<p>Text</p>"],
  ['<p id="main" class="notice" style="position:fixed" hidden>a', '<p id="user-content-main"><a name="main"></a>a'],
  ["[gone](#gone) a\u00adb", "<p>gone ab</p>"],
])("the README %j", (text, html) => {
  expect(render(text).html).toContain(html);
});

const hrefIn = (source: Omit<ReadmeSource, "isMarkdown">) =>
  /href="([^"]*)"/.exec(renderReadme({ ...source, isMarkdown: true }).html)?.[1]?.replaceAll("&amp;", "&");

test.each([
  ["# A\n# A", "#a-1", "a-1"],
  ["# :rocket: Start", "#rocket-start", "rocket-start"],
  ["# 🚀 Start", "#-start", "-start"],
  ["# 🚀 Start", "#start", "-start"],
  ["# `a.b(c, [d])` & e", "#abc-d--e", "abc-d--e"],
  ["# List<T> ![new](x.svg)", "#list-", "list-"],
  ["# 安装", "#%E5%AE%89%E8%A3%85", "安装"],
  ['<a name="A.b"></a>', "#user-content-A.b", "a.b"],
  ['<h1 id="own">Title</h1>', "#own", "own"],
  ["# Use", "./readme.md#USE", "use"],
  ["# Use", "./#use", "use"],
  ["# Top", "#top", "top"],
])("in %j, %s leads to its place", (text, target, name) => {
  expect(hrefIn({ text: `[a](${target})\n\n${text}`, owner })).toBe(`#user-content-${name}`);
  expect(render(text).html).toContain(`id="user-content-${name}"`);
});

const GITHUB = "https://github.com/o/r";
const gitHead = "0123456789abcdef0123456789abcdef01234567";
const inFolder = { repository: { url: `git+${GITHUB}.git`, directory: "./packages/a/" } };

test.each<[JsonObject, string, string | undefined]>([
  [{}, "#readme", "#readme"],
  [{}, "#top", "#top"],
  [{}, "x.svg#L3-L5", `${HERE}/files/x.svg#L3`],
  [{ repository: "o/r" }, "/x.svg", `${HERE}/files/x.svg`],
  [{ repository: "o/r" }, "test/a%20%23.js?plain=1#L2", `${GITHUB}/blob/HEAD/test/a%20%23.js?plain=1#L2`],
  [{ repository: "o/r", gitHead }, "b", `${GITHUB}/blob/${gitHead}/b`],
  [{ repository: "o/r", gitHead: "../../x" }, "b", `${GITHUB}/blob/HEAD/b`],
  [{ repository: "o/r" }, "../../issues/1", `${GITHUB}/issues/1`],
  [{ repository: "o/r" }, "../../../../x.svg", `${GITHUB}/blob/HEAD/x.svg`],
  [{ repository: "git+ssh://git@github.com/o/r.git#main" }, "b", `${GITHUB}/blob/HEAD/b`],
  [{ repository: "git@github.com:o/r.git" }, "b", `${GITHUB}/blob/HEAD/b`],
  [{ repository: `${GITHUB}/tree/main/a` }, "b", `${GITHUB}/blob/HEAD/a/b`],
  [inFolder, "b.md#c", `${GITHUB}/blob/HEAD/packages/a/b.md#c`],
  [inFolder, "../../x.svg", `${GITHUB}/blob/HEAD/x.svg`],
  [inFolder, "/x.svg", `${GITHUB}/blob/HEAD/x.svg`],
  [inFolder, "/packages/a/x.svg", `${HERE}/files/x.svg`],
  [{ repository: "gitlab:o/r" }, "b", "https://gitlab.com/o/r/-/blob/HEAD/b"],
  [{ repository: "bitbucket:o/r" }, "b", "https://bitbucket.org/o/r/src/HEAD/b"],
  [{ repository: "ssh://git@gitlab.b.test:22/o/p/r.git" }, "b", "https://gitlab.b.test/o/p/r/-/blob/HEAD/b"],
  [{ repository: "https://ann:secret@b.test/o/r.git?token=secret" }, "b", "https://b.test/o/r/blob/HEAD/b"],
  [{ repository: "https://b.test/scm/o/r.git" }, "b", "https://b.test/projects/o/repos/r/browse/b"],
  [{ repository: "https://b.test/o/_git/r", gitHead }, "b", `https://b.test/o/_git/r?path=/b&version=GC${gitHead}`],
  [{ repository: "javascript:alert(1)" }, "b", undefined],
  [{ repository: { url: 1, directory: [] } }, "b", undefined],
])("with %j, a link to %s", (manifest, target, href) => {
  const repository = sourceRepositoryOf(manifest);
  expect(hrefIn({ text: `[a](${target})`, owner: { ...owner, repository } })).toBe(href);
});

test("the links of another Markdown file start from its folder", () => {
  expect(hrefIn({ text: "[a](../x.svg)", owner, path: "docs/a b.md" })).toBe(`${HERE}/files/x.svg`);
  expect(hrefIn({ text: "[a](x.svg)", owner, path: "docs/a b.md" })).toBeUndefined();
});

test.each([">", "<div>", "- ", "<b>"])("%j nested thousands deep is refused with a reason", (opening) => {
  expect(() => render(`${opening.repeat(3000)}a`)).toThrow("nested too deeply");
});

test("no README closes an element of the page around it", () => {
  const names = "div p a h1 h2 ul li dl dd table tr td caption details summary pre b button object svg form".split(" ");
  const tags = names.flatMap((name) => [`<${name}>`, `<${name} id=${name} href=#>`, `</${name}>`]);
  const parser = unified().use(rehypeParse, { fragment: true });
  const property = fc.property(fc.array(fc.constantFrom(...tags, "a", "\n\n"), { size: "medium" }), (parts) => {
    expect(parser.parse(`<div>${render(parts.join("")).html}end</div>`).children).toHaveLength(1);
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

test("whatever is written, the tags and attributes are ours, and balanced", () => {
  const pieces =
    `<a href="javascript:x"> <a href='http://h/"x'> </a> <img src=x onerror=y alt='"><i'> <b> </b> <pre> </pre> <svg> <h1>
    </div> <!-- --> <script> <style> [ ]( ![ ) * ** \` \`\`\` # | - > " &lt; logo.png http://h/ <p`.split(/\s+/);
  const ours =
    /<(\/?)(p|a|img|span|pre|code|b|em|strong|h[2-6]|ul|li|blockquote|hr|br|div|table|thead|tbody|t[rhd])(?: (?:href="(?:http:|\/in\/|#)[^"<>]*"|src="\/in\/[^"<>]*"|(?:id|name|aria-label|class|rel|alt|loading|tabindex)="[^"<>]*"))*>/g;
  const text = fc.array(fc.constantFrom(...pieces, " ", " ", " ", "\n", "\n\n"), { size: "medium" });
  const property = fc.property(text, (parts) => {
    const { html } = render(parts.join(""));
    expect(html.replace(ours, "")).not.toMatch(/[<>]/);
    const open: string[] = [];
    for (const [, closes, name = ""] of html.matchAll(ours)) {
      if (closes) expect(open.pop()).toBe(name);
      else if (!["img", "hr", "br"].includes(name)) open.push(name);
    }
    expect(open).toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test("a README is cut if it is long, or if its markup would be", () => {
  expect(render("# <b>", false)).toEqual({ html: '<pre class="plain"># &lt;b&gt;</pre>', cut: false });
  expect(render("word\n".repeat(50_000), false).cut).toBe(true);
  const { html, cut } = render(`[a]: http://h/${"x".repeat(2000)}\n\n${"[a] ".repeat(500)}`);
  expect([cut, html.length < 800_000]).toEqual([true, true]);
});

test("a script cannot pass for a binary file by its first bytes, and UTF-16 is text", () => {
  expect(textOf(Buffer.from("GIF89a = run();"))).toBe("GIF89a = run();");
  expect(textOf(Buffer.from("\ufefflet a;", "utf16le"))).toBe("let a;");
  expect(textOf(Buffer.from("\0asm\x01\0\0\0"))).toBeUndefined();
});
