// Parses the raw HTML in a README, so that it can be rewritten as our own markup. It is never copied to the page.

export interface Tag {
  /** In lowercase. */
  readonly name: string;
  readonly closes: boolean;
  /** With their entities still encoded. */
  readonly attributes: ReadonlyMap<string, string>;
}

/** A part of an HTML block, as the Markdown element that is closest to it. */
export interface Passage {
  readonly kind: "paragraph" | "code" | "heading";
  readonly level: number;
  readonly source: string;
}

const BLOCK_NAMES =
  "p|div|center|h[1-6]|pre|details|summary|table|thead|tbody|tfoot|tr|ul|ol|li|dl|dt|dd|blockquote|hr|section|figure|figcaption";
const BLOCK_TAG = new RegExp(`(</?(?:${BLOCK_NAMES})(?:[\\s/][^<>]*)?>)`, "i");
/** Tags that are dropped. Any other is more likely a type or a placeholder, as in `Array<string>`, and is shown. */
const LAYOUT_NAME = new RegExp(`^(?:${BLOCK_NAMES}|td|th|span|font|small|big|u|picture|source|wbr|abbr|g-emoji)$`);
const ATTRIBUTE = /\s([\w-]+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))/g;

export function parseTag(source: string): Tag | undefined {
  const [, slash, name] = /^<(\/?)([a-z][\w-]*)/i.exec(source) ?? [];
  if (name === undefined) return undefined;
  const attributes = new Map<string, string>();
  for (const [, key = "", double, single, bare] of source.matchAll(ATTRIBUTE)) {
    attributes.set(key.toLowerCase(), double ?? single ?? bare ?? "");
  }
  return { name: name.toLowerCase(), closes: slash === "/", attributes };
}

export function isLayout({ name }: Tag): boolean {
  return LAYOUT_NAME.test(name);
}

export function passagesOf(block: string): Passage[] {
  if (/^\s*<(?:script|style|textarea)\b/i.test(block)) return [{ kind: "code", level: 0, source: block }];
  const parts = block.replace(/<!--[^]*?(?:-->|$)/g, "").split(BLOCK_TAG);
  return parts.flatMap((source, index): Passage[] => {
    if (index % 2 === 1 || source.trim() === "") return [];
    const tag = parseTag(parts[index - 1] ?? "");
    const opened = tag && !tag.closes ? tag.name : "";
    if (opened === "pre")
      return [{ kind: "code", level: 0, source: source.replace(/<\/?(?:code|a|b|i)\b[^<>]*>/gi, "") }];
    const level = /^h\d$/.test(opened) ? Number(opened[1]) : 0;
    return [{ kind: level > 0 ? "heading" : "paragraph", level, source: source.trim() }];
  });
}
