import fc from "fast-check";
import { expect, test } from "vitest";
import { textOf } from "../../../server/web/content/file-type.js";
import { renderSource } from "../../../server/web/content/highlight.js";
import { renderReadme } from "../../../server/web/content/readme/render.js";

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
  ["### One\n\n###### Two", '<h2 id="user-content-one">One</h2>\n<h3 id="user-content-two">Two</h3>'],
  ["# A\n# A\n#\n# A", 'id="user-content-a-2"'],
  ["[up](#Über-uns)", '<a href="#user-content-über-uns">up</a>'],
  ['<a name="api"></a>', '<span id="user-content-api"></span>'],
  ["[doc](./docs/a%20b.md#usage)", `<a href="${HERE}/files/docs/a%20b.md">doc</a>`],
  ["[out](../../docs/)", `<a href="${HERE}/files/docs">out</a>`],
  ["[unpublished](test/a.js) []()", "<p>unpublished </p>"],
  ["![Logo](logo.png)", `<img src="${HERE}/raw/logo.png" alt="Logo" loading="lazy">`],
  ["![Plan](x.svg)", `<a href="${HERE}/files/x.svg"><span class="image-label">Plan</span></a>`],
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
    '<h2 id="user-content-big-one">Big <strong>one</strong></h2>',
  ],
  ["<script>alert(1)</script>", "&lt;script&gt;alert(1)&lt;/script&gt;"],
  ['An Array<string> <a href=" java&#9;script:alert(1)">here</a>', "<p>An Array&lt;string&gt; here</p>"],
  ["| | b |\n|-|-:|\n|1|2|", '<td></td><th class="align-right">b</th>'],
  ["```js\nlet a\u202e\n```", '<span class="hljs-keyword">let</span> a<span class="unseen">U+202E</span>'],
  ["```constructor\nlet <a>\n```", "<code>let &lt;a&gt;</code>"],
])("the README %j", (text, html) => {
  expect(render(text).html).toContain(html);
});

test("whatever is written, the tags and attributes are ours, and balanced", () => {
  const pieces =
    `<a href="javascript:x"> <a href='http://h/"x'> </a> <img src=x onerror=y alt='"><i'> <b> </b> <pre> </pre> <svg> <h1>
    </div> <!-- --> <script> <style> [ ]( ![ ) * ** \` \`\`\` # | - > " &lt; logo.png http://h/ <p`.split(/\s+/);
  const ours =
    /<(\/?)(p|a|img|span|pre|code|em|strong|h[2-6]|ul|li|blockquote|hr|br|div|table|thead|tbody|t[rhd])(?: (?:href="(?:http:|\/in\/|#)[^"<>]*"|src="\/in\/[^"<>]*"|(?:id|class|rel|alt|loading|tabindex)="[^"<>]*"))*>/g;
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

test("each line of a file is whole by itself", () => {
  const { html, cut } = renderSource({ path: "a.js", text: "/* a\r\nb */\r\n", highlighted: true });
  expect(html).toContain('<a href="#L2" tabindex="-1">2</a><span><span class="hljs-comment">b */</span>\n</span>');
  expect([cut, html.includes("L3")]).toEqual([false, false]);
});

test("a script cannot pass for a binary file by its first bytes, and UTF-16 is text", () => {
  expect(textOf(Buffer.from("GIF89a = run();"))).toBe("GIF89a = run();");
  expect(textOf(Buffer.from("\ufefflet a;", "utf16le"))).toBe("let a;");
  expect(textOf(Buffer.from("\0asm\x01\0\0\0"))).toBeUndefined();
});
