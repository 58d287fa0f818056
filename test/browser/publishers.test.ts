import { readFile } from "node:fs/promises";
import { describe, expect, test } from "vitest";
import { RESTRICTED } from "./seed/acme.js";
import { MARKUP, MARKUP_FILE } from "./seed/markup.js";
import { USERS } from "./seed/server.js";
import { seededSite, Visitor } from "./visitor.js";

const site = seededSite();

describe("what a publisher wrote", () => {
  const VERSION = "bundle/markup/v/1.0.1";

  /** Scripts are on, and the policy is off, so that escaping alone must hold. */
  const unprotected = () => Visitor.of(site, { javaScriptEnabled: true, bypassCSP: true });

  async function expectInert({ page }: Visitor): Promise<void> {
    const live = ".injected, body script, iframe, style, [style], [onerror], [onclick], [onfocus], [onload]";
    expect(await page.locator(live).count()).toBe(0);
    expect(await page.evaluate("[...document.scripts].map((script) => script.src)")).toEqual([
      expect.stringMatching(/\/-\/web\/assets\/script-\w+\.js$/),
    ]);
    expect(await page.title()).not.toBe("ran");
    const schemes = await page.evaluate<string[]>("[...document.links].map((link) => link.protocol)");
    expect(schemes.filter((scheme) => !/^(https?|mailto):$/.test(scheme))).toEqual([]);
  }

  test.for([
    "search?q=markup",
    `search?q=${encodeURIComponent(MARKUP)}`,
    "bundle/markup",
    "bundle/markup/versions",
    `${VERSION}/files/README.md`,
    `${VERSION}/files/package.json`,
    `${VERSION}/files/page.html`,
    `${VERSION}/files/picture.svg`,
    `${VERSION}/graph`,
    "bundle/markup/diff?from=1.0.0&to=1.0.1",
  ])("stays text at %s", async (path) => {
    const visitor = await unprotected();
    expect(await visitor.open(path)).toBe(200);
    await expectInert(visitor);
    expect(await visitor.main.textContent()).toContain("injected");
  });

  test("stays text in the name of a file, which still opens", async () => {
    const visitor = await unprotected();
    await visitor.open(`${VERSION}/files`);
    await expectInert(visitor);
    await visitor.follow(MARKUP_FILE);
    await visitor.sees(`// 1.0.1 ${MARKUP}`);
    await expectInert(visitor);
  });

  test.for(["page.html", "picture.svg"])("does not run when %s is opened raw", async (file) => {
    const visitor = await Visitor.of(site, { javaScriptEnabled: true });
    const { page } = visitor;
    await visitor.open(`${VERSION}/files/${file}`);
    const downloaded = page.waitForEvent("download").then(async (download) => readFile(await download.path(), "utf8"));
    const shown = page.waitForURL(/\/raw\//).then(() => page.locator(":root").textContent());
    await visitor.follow(/raw|download/i, visitor.main);
    expect(await Promise.any([downloaded, shown])).toContain("<script>document.title='ran'</script>");
    expect(await page.locator(".injected, script").count()).toBe(0);
    expect(await page.title()).not.toBe("ran");
  });

  test("is cut short or split into pages, with a note, when it is huge or binary", async () => {
    const visitor = await Visitor.of(site);
    const notes = {
      "": /cut short|only the (first|start)/i,
      "/v/1.1.0/files/table.js": /on page 1 of \d+/,
      "/v/1.1.0/files/minified.js": /part of line 1/,
      "/v/1.1.0/files/font.bin": /binary/i,
      "/diff?from=1.0.0&to=1.1.0": /continues on the next/,
    };
    for (const [path, note] of Object.entries(notes)) {
      expect(await visitor.open(`bundle/acme.assets${path}`)).toBe(200);
      expect(await visitor.main.getByText(note).first().isVisible(), path).toBe(true);
      expect((await visitor.page.content()).length).toBeLessThan(1_000_000);
    }
  });
});

describe("a restricted bundle", () => {
  const { name } = RESTRICTED.manifest;
  const LISTS = [
    "/",
    "search?q=lint",
    "bundle/acme.lint",
    "bundle/acme.lint/dependents",
    `bundle/${name.slice(0, -1)}`,
  ];

  async function listsThatName(visitor: Visitor): Promise<string[]> {
    const found = [];
    for (const path of LISTS) {
      await visitor.open(path);
      if ((await visitor.page.content()).includes(name)) found.push(path);
    }
    return found;
  }

  test("shows to its owner", async () => {
    const visitor = await Visitor.of(site, { as: USERS.dev });
    expect(await listsThatName(visitor)).toEqual(LISTS);
    await visitor.follow(name);
    await visitor.sees("Rules of the confidential product", /restricted/i);
  });

  test.for([
    { who: "a stranger", as: undefined },
    { who: "another user", as: USERS.guest },
  ])("is like a missing one to $who", async ({ as }) => {
    const visitor = await Visitor.of(site, { as });
    expect(await listsThatName(visitor)).toEqual([]);
    async function answer(asked: string, path: string): Promise<string> {
      expect(await visitor.open(`bundle/${asked}${path}`)).toBe(404);
      return (await visitor.text()).replaceAll(asked, "NAME");
    }
    for (const path of ["", "/versions", "/dependents", "/v/1.0.0/files", "/v/1.0.0/raw/index.js", "/v/1.0.0/graph"]) {
      expect(await answer(name, path)).toBe(await answer("acme.lint-unrealised", path));
    }
  });
});
