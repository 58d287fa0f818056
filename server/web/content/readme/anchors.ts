import Slugger, { slug } from "github-slugger";
import type { Element, ElementContent, Root } from "hast";
import { PLACEHOLDER_CLASS } from "./sanitize.js";
import { attributeOf, element, elementsIn, isElement, isHeading, isNamed } from "./tree.js";

/** Keeps a README's ids apart from the page's own. */
const ID_PREFIX = "user-content-";
/** The places that every page with a README has. */
const PAGE_FRAGMENTS = new Set(["", "top", "readme"]);

/** The places in a README that a link can lead to. */
export class Anchors {
  readonly #ids = new Set<string>();
  /** By their letters and digits alone. */
  readonly #similar = new Map<string, string>();

  /** Gives each heading the name that it has on GitHub, since that is what authors link to, and prefixes all ids. */
  constructor(tree: Root) {
    const slugger = new Slugger();
    for (const { node, ancestors } of elementsIn(tree)) {
      const written = [attributeOf(node, "id"), attributeOf(node, "name")];
      delete node.properties.id;
      delete node.properties.name;
      if (isNamed(node, "a") && node.properties.href === undefined) node.tagName = "span";
      const isLinked = [node, ...ancestors].some((each) => isNamed(each, "a"));
      const names = isHeading(node) ? [slugger.slug(titleOf(node)), ...written] : written;
      for (const name of names) this.#mark(node, withoutPrefix(name), isLinked);
    }
  }

  /** The link to a fragment, if it leads anywhere. A slip in letter case or punctuation is forgiven. */
  linkTo(fragment: string): string | undefined {
    const name = withoutPrefix(fragment).toLowerCase();
    const exact = [idOf(name), idOf(slug(name))].find((id) => this.#ids.has(id));
    if (exact === undefined && PAGE_FRAGMENTS.has(name)) return `#${name}`;
    const id = exact ?? this.#similar.get(lettersOf(name));
    return id && `#${id}`;
  }

  #mark(node: Element, name: string, isLinked: boolean): void {
    const id = idOf(name);
    if (name === "" || this.#ids.has(id)) return;
    const holdsText = isHeading(node) || isNamed(node, "a", "span", "p", "div", "li", "dt", "td", "th", "summary");
    if (node.properties.id === undefined) node.properties.id = id;
    else if (holdsText) node.children.unshift(element("span", { id }));
    else return;
    this.#ids.add(id);
    if (lettersOf(name) !== "" && !this.#similar.has(lettersOf(name))) this.#similar.set(lettersOf(name), id);
    // For an address that ends in GitHub's `#name`. A browser prefers an id to a name, so the page's own ids win.
    if (holdsText && !isLinked) node.children.unshift(element("a", { name }));
  }
}

/** The fragment of a place in another Markdown file. */
export function fragmentTo(name: string): string {
  return PAGE_FRAGMENTS.has(name) ? "" : `#${idOf(withoutPrefix(name))}`;
}

function idOf(name: string): string {
  return ID_PREFIX + name.toLowerCase().replace(/\s/g, "-");
}

function withoutPrefix(name: string): string {
  return name.startsWith(ID_PREFIX) ? name.slice(ID_PREFIX.length) : name;
}

function lettersOf(name: string): string {
  return name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
}

/** GitHub drops what looks like a tag, so that is no part of a heading's name. */
function titleOf(node: ElementContent): string {
  if (!isElement(node)) return node.value;
  return attributeOf(node, "className") === PLACEHOLDER_CLASS ? "" : node.children.map(titleOf).join("");
}
