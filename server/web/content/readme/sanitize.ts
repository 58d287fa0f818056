// Parses HTML as a browser does, and keeps only the elements and attributes that are listed here.
import type { Root } from "hast";
import rehypeParse from "rehype-parse";
import rehypeSanitize, { defaultSchema, type Options } from "rehype-sanitize";
import { unified } from "unified";
import { RookeryError } from "../../../../bundle/errors.js";
import { isElement } from "./tree.js";

export const MAX_DEPTH = 100;
/** Marks text that looked like a tag. */
export const PLACEHOLDER_CLASS = "placeholder";

/** GitHub's, but for form controls, and with some more that only format text. */
export const ALLOWED_TAGS: ReadonlySet<string> = new Set([
  ...(defaultSchema.tagNames ?? []).filter((name) => name !== "input"),
  ...["abbr", "bdo", "caption", "center", "cite", "dfn", "figcaption", "figure", "mark", "small", "u", "wbr"],
  "video",
]);

const SIZE = /^\d{1,4}(?:px|%)?$/;

/** No `style`, and no class of the page's own, so a README can neither cover the page nor imitate its notices. */
const SCHEMA: Options = {
  tagNames: [...ALLOWED_TAGS],
  strip: ["svg", "math", "template", "select"],
  attributes: {
    "*": ["id", "title", "align", ["dir", "ltr", "rtl", "auto"]],
    a: ["href", "name", ["className", "footnote-backref"]],
    code: [["className", /^lang(?:uage)?-/]],
    details: ["open"],
    img: ["src", "alt", ["width", SIZE], ["height", SIZE]],
    li: ["value"],
    ol: ["start", "type", "reversed"],
    pre: ["lang"],
    section: [["className", "footnotes"]],
    source: ["src", "srcSet", "media"],
    span: [["className", PLACEHOLDER_CLASS]],
    td: ["colSpan", "rowSpan", "vAlign", ["width", SIZE]],
    th: ["colSpan", "rowSpan", "vAlign", ["width", SIZE]],
    video: ["src"],
  },
  // `Anchors` replaces every id, and `LinkResolver` every address.
  clobber: [],
  protocols: {},
};

const processor = unified().use(rehypeParse, { fragment: true }).use(rehypeSanitize, SCHEMA).freeze();

export function parseSanitized(html: string): Root {
  try {
    const tree = processor.runSync(processor.parse(html));
    if (depthOf(tree) < MAX_DEPTH) return tree;
  } catch (error) {
    // The libraries recurse, and run out of stack.
    if (!(error instanceof RangeError)) throw error;
  }
  throw new RookeryError("INVALID_BUNDLE", "Its markup is nested too deeply");
}

function depthOf({ children }: Pick<Root, "children">): number {
  return children.filter(isElement).reduce((deepest, child) => Math.max(deepest, 1 + depthOf(child)), 0);
}
