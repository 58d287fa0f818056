// Keeps a page small, however long the texts and lists that a publisher wrote.
import { codeHtml, escapeHtml } from "./content/markup.js";

/** A publisher's value as text of at most `maxLength` characters. A value that is not a string gives "". */
export function shortText(value: unknown, maxLength: number): string {
  if (typeof value !== "string") return "";
  const text = value.trim();
  return text.length > maxLength ? `${text.slice(0, maxLength - 1).replace(/\p{Surrogate}$/u, "")}…` : text;
}

/** About how much markup surrounds one item of a list. */
const ITEM_BYTES = 160;

/** The first items that fit in `bytes` of markup. `textsOf` must repeat a text that the markup repeats. */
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

/** Splits into pages by size as well as by count, since a publisher chooses how long names are. No page is empty. */
export function paginate<Item>(all: readonly Item[], { items, bytes, bytesOf }: PageLimits<Item>): Item[][] {
  const pages: Item[][] = [];
  let bytesLeft = 0;
  for (const item of all) {
    const size = bytesOf(item);
    const last = pages.at(-1);
    if (last && last.length < items && size <= bytesLeft) {
      last.push(item);
      bytesLeft -= size;
    } else {
      pages.push([item]);
      bytesLeft = bytes - size;
    }
  }
  return pages;
}

interface ChosenPage<Item> {
  readonly items: readonly Item[];
  /** From 1. */
  readonly page: number;
  readonly pages: number;
}

/** A number past the end gives the last page. With no pages, it gives an empty first one. */
export function choosePage<Item>(pages: readonly (readonly Item[])[], wanted: number): ChosenPage<Item> {
  const page = Math.max(1, Math.min(wanted, pages.length));
  return { items: pages[page - 1] ?? [], page, pages: pages.length };
}

/** The size of a publisher's text as markup, with its invisible characters spelled out. */
export function markupBytes(text: string): number {
  return Buffer.byteLength(codeHtml(text));
}
