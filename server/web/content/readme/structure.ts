// Fits a README's elements into the page, and mends what a browser would show but a screen reader could not follow.
import type { Element, ElementContent, Root } from "hast";
import {
  addClass,
  attributeOf,
  element,
  elementsIn,
  isElement,
  isHeading,
  isNamed,
  isSilent,
  type ParentNode,
  replace,
  spokenText,
  textNode,
} from "./tree.js";

/** The page has the `h1`. */
const TOP_LEVEL = 2;
const LOWEST_LEVEL = 6;
/** The elements that mean something only in certain parents. */
const PARENTS = new Map(Object.entries({ li: ["ul", "ol"], dt: ["dl"], dd: ["dl"], summary: ["details"] }));

export function fitStructure(tree: Root): void {
  renumberHeadings(tree);
  for (const { node, ancestors } of elementsIn(tree)) {
    alignByClass(node);
    mend(node, ancestors[0]);
  }
}

/** So that the page skips no level. */
function renumberHeadings(tree: Root): void {
  /** The written levels of the enclosing headings. */
  let outline: number[] = [];
  for (const { node, ancestors } of elementsIn(tree).filter((each) => isHeading(each.node))) {
    if (isSilent(node) || ancestors.some(isHeading)) {
      node.tagName = "div";
      continue;
    }
    const written = Number(node.tagName[1]);
    outline = [...outline.filter((level) => level < written), written];
    node.tagName = `h${Math.min(TOP_LEVEL + outline.length - 1, LOWEST_LEVEL)}`;
  }
}

function alignByClass(node: Element): void {
  const side = node.tagName === "center" ? "center" : attributeOf(node, "align").toLowerCase();
  delete node.properties.align;
  if (["left", "center", "right"].includes(side)) addClass(node, `align-${side}`);
}

function mend(node: Element, parent: ParentNode | undefined): void {
  const { tagName } = node;
  if (tagName === "dt" || tagName === "dd") addClass(node, tagName === "dt" ? "term" : "definition");
  if (isOutOfPlace(node, parent)) node.tagName = "div";
  else if (tagName === "table") replace(node, element("div", { className: ["scrolls"], tabIndex: 0 }, [{ ...node }]));
  else if (tagName === "ul" || tagName === "ol") gatherItems(node);
  else if (tagName === "th" && isSilent(node)) node.tagName = "td";
  else if (tagName === "summary" && parent) mendSummary(node, parent);
}

function isOutOfPlace(node: Element, parent: ParentNode | undefined): boolean {
  const parents = PARENTS.get(node.tagName);
  return parents ? !isNamed(parent, ...parents) : node.tagName === "dl" && !hasDefinitions(node);
}

/** A summary is a button, which needs a name and may hold no link. Its links go right after it. */
function mendSummary(summary: Element, details: ParentNode): void {
  if (isSilent(summary)) summary.children.push(textNode("Details"));
  const links = elementsIn(summary).filter(({ node }) => node.properties.href !== undefined);
  const moved = links.map(({ node }) => {
    const { id, href, rel, ariaLabel = spokenText(node) } = node.properties;
    replace(node, element("span", { id }, node.children));
    return element("p", {}, [element("a", { href, rel }, [textNode(ariaLabel)])]);
  });
  details.children.splice(details.children.indexOf(summary) + 1, 0, ...moved);
}

/** Whatever stands between the items of a list joins the item before it. */
function gatherItems(list: Element): void {
  const items: Element[] = [];
  for (const child of list.children.filter(isContent)) {
    const last = items.at(-1);
    if (isElement(child) && child.tagName === "li") items.push(child);
    else if (last) last.children.push(child);
    else items.push(element("li", { className: ["unmarked"] }, [child]));
  }
  list.children = items;
}

function hasDefinitions({ children }: Element): boolean {
  const names = children.filter(isContent).map((child) => (isElement(child) ? child.tagName : "text"));
  return names[0] === "dt" && names.at(-1) === "dd" && names.every((name) => name === "dt" || name === "dd");
}

function isContent(node: ElementContent): boolean {
  return isElement(node) || !isSilent(node);
}
