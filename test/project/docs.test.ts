import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { listFiles } from "../../bundle/archive/file-list.js";
import { Manifest } from "../../bundle/manifest.js";
import { CHECKOUT, parsePage } from "../support/docs.js";

const PAGES = globSync(["*.md", "docs/*.md"], { cwd: CHECKOUT });

const read = (path: string) => readFileSync(join(CHECKOUT, path), "utf8");

/** The relative links and images of a page, each as a path from the checkout and any anchor. */
function linksOf(page: string) {
  return parsePage(page)
    .flatMap(({ children }) => children ?? [])
    .flatMap((token) => token.attrGet("href") ?? token.attrGet("src") ?? [])
    .filter((address) => !URL.canParse(String(address)))
    .map((address) => {
      const [file, anchor] = String(address).split("#");
      return { address, anchor, path: file ? posix.join(posix.dirname(page), file) : page };
    });
}

/** The anchors that GitHub gives to a page's headings. */
function anchorsOf(page: string): string[] {
  return parsePage(page)
    .filter((_token, index, tokens) => tokens[index - 1]?.type === "heading_open")
    .map(({ content }) =>
      content
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
}

test("every relative link leads to a file, and every anchor to a heading", () => {
  const anchors = new Map(PAGES.map((page) => [page, anchorsOf(page)]));
  const broken = PAGES.flatMap((page) =>
    linksOf(page)
      .filter(({ path, anchor }) => !(anchor ? anchors.get(path)?.includes(anchor) : existsSync(join(CHECKOUT, path))))
      .map(({ address }) => `${page}: ${address}`),
  );

  expect(broken).toEqual([]);
});

test("the pages that are shipped link only to files that are shipped", async () => {
  const shipped = (await listFiles(CHECKOUT, Manifest.from(JSON.parse(read("package.json"))))).map(({ path }) => path);
  const pages = PAGES.filter((page) => shipped.includes(page));
  const dangling = pages.flatMap((page) =>
    linksOf(page)
      .filter(({ path }) => !shipped.includes(path))
      .map(({ address }) => `${page}: ${address}`),
  );

  expect(pages).toEqual(expect.arrayContaining(["README.md", "docs/commands.md"]));
  expect(dangling).toEqual([]);
});

test("the README links to every page of the manual", () => {
  const linked = linksOf("README.md").map(({ path }) => path);

  expect(PAGES.filter((page) => page.startsWith("docs/") && !linked.includes(page))).toEqual([]);
});

test("the reference of commands and errors is what `npm run docs` writes", () => {
  const checked = spawnSync(process.execPath, ["scripts/docs.js", "--check"], { cwd: CHECKOUT, encoding: "utf8" });

  expect(checked).toMatchObject({ status: 0, stderr: "" });
});

test("every example is run by a test, by the demo or by the README, which tests run too", () => {
  const runners = globSync(["test/{examples,slow}/*.test.ts", "examples/demo.js", "README.md"], { cwd: CHECKOUT });
  const text = runners.map(read).join("\n");

  expect(readdirSync(join(CHECKOUT, "examples")).filter((name) => !text.includes(`examples/${name}`))).toEqual([]);
});
