// Renders the README of every installed package, and checks what must hold whichever versions those are.
import { readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Element } from "hast";
import MarkdownIt from "markdown-it";
import rehypeParse from "rehype-parse";
import { globSync } from "tinyglobby";
import { unified } from "unified";
import { expect, test } from "vitest";
import type { JsonObject } from "../../bundle/json.js";
import { renderReadme } from "../../server/web/content/readme/render.js";
import { sourceRepositoryOf } from "../../server/web/content/readme/repository.js";
import { attributeOf, elementsIn, isSilent, spokenText } from "../../server/web/content/readme/tree.js";
import { CHECKOUT } from "../support/docs.js";

const OWN_FILE = /^\/-\/web\/bundle\/a\/v\/1\.0\.0\/(?:files|raw)\/?([^#]*)/;
const parser = unified().use(rehypeParse, { fragment: true });
const plainMarkdown = new MarkdownIt({ html: true });

const elementsOf = (html: string): Element[] => elementsIn(parser.parse(html)).map(({ node }) => node);
const named = (name: string, all: Element[]): Element[] => all.filter(({ tagName }) => tagName === name);
const addressOf = (node: Element): string => attributeOf(node, "href") || attributeOf(node, "src");
const textOf = (node: Element): string => spokenText(node).trim();

/** Compares our page with what plain Markdown makes of the same text, with nothing sanitized or rewritten. */
function faultsOf(file: string): string[] {
  const folder = dirname(file);
  const text = readFileSync(file, "utf8");
  const paths = globSync("**", { cwd: folder, dot: true, ignore: ["node_modules"] });
  const repository = sourceRepositoryOf(JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) as JsonObject);
  const owner = { base: "", name: "a", version: "1.0.0", paths, repository };
  const { html, cut } = renderReadme({ text, isMarkdown: true, owner, path: basename(file) });
  const shown = elementsOf(html);
  const written = cut ? [] : elementsOf(plainMarkdown.render(text));

  const ids = shown.map((node) => attributeOf(node, "id")).filter((id) => id !== "");
  function leadsSomewhere(address: string): boolean {
    if (address.startsWith("#")) return ["", "top", "readme", ...ids].includes(address.slice(1));
    const path = OWN_FILE.exec(address)?.[1];
    if (path === undefined) return /^(?:https?|mailto):/.test(address);
    return path === "" || paths.some((each) => `${each}/`.startsWith(`${decodeURIComponent(path)}/`));
  }
  const links = named("a", shown).filter(addressOf);
  const relativeLinks = named("a", written).filter((node) => /^[\w.][^:]*\/[^:]*$/.test(addressOf(node)));
  const lostIn = (kept: Element[], all: Element[]): string[] => {
    const texts = new Set(kept.map(textOf));
    return all.map(textOf).filter((each) => each !== "" && !texts.has(each));
  };
  const faults = {
    "leads nowhere": shown.map(addressOf).filter((address) => address !== "" && !leadsSomewhere(address)),
    "is loaded from elsewhere": named("img", shown)
      .map(addressOf)
      .filter((address) => !OWN_FILE.test(address)),
    "has no name": links.filter(isSilent).map(addressOf),
    "is no id of its own": ids.filter((id, index) => !id.startsWith("user-content-") || ids.indexOf(id) !== index),
    "is no longer a link": repository ? lostIn(links, relativeLinks) : [],
    "is changed code": html.includes('class="unseen"') ? [] : lostIn(named("pre", shown), named("pre", written)),
  };
  return Object.entries(faults).flatMap(([fault, all]) => all.map((each) => `${file}: ${each} ${fault}`));
}

test("the README of every installed package keeps its code and its links, and each link leads somewhere", () => {
  const options = { cwd: join(CHECKOUT, "node_modules"), absolute: true, caseSensitiveMatch: false };
  const files = globSync(["[!@]*/readme.md", "@*/*/readme.md"], options);
  expect(files.length).toBeGreaterThan(200);
  expect(files.flatMap(faultsOf)).toEqual([]);
});
