// Writes a README's tree as markup, with its code coloured and its invisible characters spelled out.
import type { Element, ElementContent, Root } from "hast";
import rehypeStringify from "rehype-stringify";
import { unified } from "unified";
import { highlight } from "../highlight.js";
import { codePointOf, escapeHtml, INVISIBLE, textHtml } from "../markup.js";
import { attributeOf, element, elementsIn, isCode, isElement, isNamed, textsIn } from "./tree.js";

/** Soft hyphens, zero-width spaces and marks of direction, which are ordinary typography outside code. */
const TYPOGRAPHIC = /[\u00ad\u200b\u200e\u200f\u2060\ufeff]/g;

// The sanitizer lets no raw node through, so those are all from this file.
const processor = unified()
  .use(rehypeStringify, { allowDangerousHtml: true, characterReferences: { useNamedReferences: true } })
  .freeze();

export function writeHtml(tree: Root): string {
  for (const { node, ancestors } of elementsIn(tree)) {
    if (node.tagName === "pre" && !ancestors.some((each) => isNamed(each, "pre"))) makeCodeBlock(node);
  }
  for (const { node } of elementsIn(tree).reverse()) node.children = node.children.flatMap(withoutBareSpan);
  for (const { node, ancestors } of textsIn(tree)) {
    Object.assign(node, raw(textHtml(ancestors.some(isCode) ? node.value : node.value.replace(TYPOGRAPHIC, ""))));
  }
  // The text's own quotes are escaped by now, so these are the values of attributes.
  return processor
    .stringify(tree)
    .replace(/"[^"]*"/g, (value) => value.replace(/[<>]/g, escapeHtml).replace(INVISIBLE, codePointOf));
}

/** Code with links or emphasis in it keeps those, and is not coloured. */
function makeCodeBlock(pre: Element): void {
  const inner = elementsIn(pre).map(({ node }) => node);
  const code = inner.find((node) => node.tagName === "code");
  const named = attributeOf(pre, "lang") || (code ? attributeOf(code, "className").replace(/^\w+-/, "") : "");
  pre.properties = { id: pre.properties.id, className: ["code-block"], tabIndex: 0 };
  if (!inner.every((node) => isNamed(node, "code", "br", "span") && node.properties.id === undefined)) return;
  const language = /[\w+]+/.exec(named)?.[0] ?? "";
  pre.children = [element("code", {}, [raw(highlight(codeOf(pre).replace(/\n$/, ""), language))])];
}

/** These are left of links that lead nowhere, and of styles that were dropped. */
function withoutBareSpan(node: ElementContent): ElementContent[] {
  if (!isElement(node) || node.tagName !== "span") return [node];
  return Object.values(node.properties).every((value) => value === undefined) ? node.children : [node];
}

function codeOf(node: ElementContent): string {
  if (!isElement(node)) return node.value;
  return node.tagName === "br" ? "\n" : node.children.map(codeOf).join("");
}

/** Markup that is written as it is. */
function raw(value: string): ElementContent {
  return { type: "raw", value } as unknown as ElementContent;
}
