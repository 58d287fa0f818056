// Keeps a page small, however long the texts and lists that a publisher wrote.
import { escapeHtml, textHtml } from "./content/markup.js";

/** A publisher's value as text of a bounded length. What is no string is empty. */
export function shortText(value: unknown, longest: number): string {
  if (typeof value !== "string") return "";
  const text = value.trim();
  return text.length > longest ? `${text.slice(0, longest - 1).replace(/\p{Surrogate}$/u, "")}…` : text;
}

/** What the tags and links around one item of a list take. */
const ITEM_BYTES = 160;

/** The first items that take at most `bytes` in a page. `textsOf` gives each text as often as the markup has it. */
export function firstFitting<Item>(items: Iterable<Item>, bytes: number, textsOf: (item: Item) => string[]): Item[] {
  const fitting: Item[] = [];
  for (const item of items) {
    bytes -= ITEM_BYTES + Buffer.byteLength(escapeHtml(textsOf(item).join("")));
    if (bytes < 0) break;
    fitting.push(item);
  }
  return fitting;
}

interface PageLimits<Item> {
  readonly items: number;
  readonly bytes: number;
  /** About how much markup an item takes. */
  readonly bytesOf: (item: Item) => number;
}

/** Splits by size as well as by count, since a publisher chooses how long names are. No page is empty. */
export function paginate<Item>(all: readonly Item[], { items, bytes, bytesOf }: PageLimits<Item>): Item[][] {
  const pages: Item[][] = [];
  let room = 0;
  for (const item of all) {
    const size = bytesOf(item);
    const last = pages.at(-1);
    if (last && last.length < items && size <= room) {
      last.push(item);
      room -= size;
    } else {
      pages.push([item]);
      room = bytes - size;
    }
  }
  return pages;
}

/** What a publisher's text takes in a page that spells out its invisible characters. */
export function markupBytes(text: string): number {
  return Buffer.byteLength(textHtml(text));
}
