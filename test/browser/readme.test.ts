import { afterAll, beforeAll, expect, test } from "vitest";
import { faultsIn, LOOKS } from "./faults.js";
import { packDescribed } from "./seed/tarballs.js";
import { startEmptyServer } from "./seed/server.js";
import { type Site, Visitor } from "./visitor.js";

const FILLER = "Words.\n\n".repeat(60);
const PNG = Buffer.from(
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==",
  "base64",
);

const SVG = `<svg xmlns="http://www.w3.org/2000/svg" width="40" height="40"><script>document.title = "ran"</script></svg>`;

const README = `<div align="center">
<picture><source media="(prefers-color-scheme: dark)" srcset="dark.png"><img src="logo.png" alt="Logo" width="64"></picture>
<h1>Fancy</h1>

[![Build](https://badges.test/build.svg)](https://ci.test/) [![](https://badges.test/size.svg)](https://size.test/)
</div>

[Start](#rocket-start), [guide](docs/guide.md#Second-Step), [line](docs/guide.md#L3), [tests](test/all.js) :tada: \`:tada:\`[^why]

> [!WARNING]
> It is hot.

- [x] Written
- [ ] Tested with <kbd>Ctrl</kbd>

<table>
<tr><th></th><th colspan="2">Both</th></tr>
<tr><td rowspan="2">${"wide".repeat(40)}</td><td align="right">

**Bold**

</td><td>Two</td></tr>
</table>

<details><summary>More</summary>
<pre lang="js">
const a_b_ = 2 * x * y; // &lt;b&gt;

    \\* indented
</pre>
</details>

<details><summary><h3>See <a href="#main">main</a></h3></summary></details>
<dl><dt>Term</dt><dd>Meaning</dd></dl>
<li>Stray</li>

###### Main

${FILLER}

## :rocket: Start

${FILLER}

[^why]: Because.
`;

const BUNDLES = [
  {
    manifest: {
      name: "fancy",
      version: "1.0.0",
      repository: { url: "git@github.com:acme/all.git", directory: "fancy" },
    },
    files: {
      "README.md": README,
      "logo.png": PNG,
      "dark.png": PNG,
      "docs/guide.md": `# Guide\n\nThird line\n\n${FILLER}## Second step\n\n![Logo](../logo.png)\n\n${FILLER}`,
    },
  },
  { manifest: { name: "drawn", version: "1.0.0" }, files: { "README.md": "![Logo](logo.svg)", "logo.svg": SVG } },
  { manifest: { name: "deep", version: "1.0.0" }, files: { "README.md": `${"<div>".repeat(5000)}Bottom` } },
];

let site: Site;
beforeAll(async () => {
  site = await startEmptyServer({ prefix: "/registry" });
  for (const { manifest, tarball } of BUNDLES.map(packDescribed)) {
    await site.send("PUT", `-/rookery/v1/bundles/${manifest.name}/${manifest.version}`, tarball);
  }
});
afterAll(() => site.close());

async function visit(path: string, options = {}): Promise<Visitor> {
  const visitor = await Visitor.of(site, options);
  expect(await visitor.open(path)).toBe(200);
  return visitor;
}

/** The browser has scrolled to the address's fragment, which is in this text. */
async function expectArrival({ page }: Visitor, text: string): Promise<void> {
  const target = page.locator(":is(h2, h3, p, li, span):is(:target, :has(> :target), :has(> sup > :target))").last();
  expect(await target.innerText()).toContain(text);
  const top = async () => (await target.boundingBox())?.y ?? Infinity;
  await expect.poll(top).toBeLessThan(page.viewportSize()?.height ?? 0);
  expect(await top()).toBeGreaterThan(-20);
}

test("tables, code in HTML, alerts, tasks, emoji and images read as on GitHub", async () => {
  const visitor = await visit("bundle/fancy", { colorScheme: "dark" });
  const readme = visitor.page.locator(".readme");
  await visitor.sees("🎉 :tada:", "Warning It is hot.");
  expect(await readme.getByRole("columnheader", { name: "Both" }).getAttribute("colspan")).toBe("2");
  expect(await readme.getByRole("cell").locator("strong").innerText()).toBe("Bold");
  expect(await readme.getByRole("checkbox", { name: "Written" }).isChecked()).toBe(true);
  expect(await readme.getByRole("checkbox", { name: "Tested" }).isChecked()).toBe(false);
  await readme.getByText("More").click();
  expect(await readme.locator("pre").innerText()).toBe("const a_b_ = 2 * x * y; // <b>\n\n    \\* indented");
  expect(await readme.locator("pre .hljs-keyword").innerText()).toBe("const");
  const logo = `(({ currentSrc, width }) => [currentSrc.split("/").pop(), width])(document.querySelector(".readme img"))`;
  await expect.poll(() => visitor.page.evaluate(logo)).toEqual(["dark.png", 64]);
});

test("a published SVG is an image, and its address opens as text", async () => {
  const { page } = await visit("bundle/drawn", { javaScriptEnabled: true, bypassCSP: true });
  await expect.poll(() => page.evaluate(`document.querySelector(".readme img").naturalWidth`)).toBe(40);
  await page.goto(await page.evaluate<string>(`document.querySelector(".readme img").src`));
  expect(await page.evaluate("[document.contentType, document.body.innerText]")).toEqual(["text/plain", SVG]);
});

test("anchors and footnotes arrive, and so does an address with GitHub's fragment", async () => {
  const visitor = await visit("bundle/fancy#rocket-start");
  await expectArrival(visitor, "🚀 Start");
  await visitor.follow("[1]");
  await expectArrival(visitor, "Because.");
  await visitor.follow("Back to the reference");
  await expectArrival(visitor, "[1]");
  await visitor.follow("Start");
  await expectArrival(visitor, "🚀 Start");
  await visitor.open("bundle/fancy#main");
  expect(await visitor.page.locator("main:target").count()).toBe(1);
});

test("a relative link goes to a published file's heading or line, or else to the repository", async () => {
  const visitor = await visit("bundle/fancy");
  const tests = visitor.main.getByRole("link", { name: "tests", exact: true });
  expect(await tests.getAttribute("href")).toBe("https://github.com/acme/all/blob/HEAD/fancy/test/all.js");
  await visitor.follow("guide");
  await expectArrival(visitor, "Second step");
  await visitor.page.goBack();
  await visitor.follow("line");
  await expectArrival(visitor, "Third line");
});

test.for(["bundle/fancy", "bundle/fancy/v/1.0.0/files/docs/guide.md"])(
  "%s passes axe and fits a phone",
  async (path) => {
    const { page } = await visit(path, { javaScriptEnabled: true });
    for (const look of LOOKS) expect(await faultsIn(page, look)).toEqual([]);
  },
);

test("a README that is nested too deeply is shown as text, with a note", async () => {
  const visitor = await visit("bundle/deep");
  await visitor.sees("The README is shown as plain text. Its markup is nested too deeply.", "<div>Bottom");
});
