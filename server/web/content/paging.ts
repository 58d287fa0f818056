import { textHtml } from "./markup.js";

export interface PageLimits<Item> {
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

/** What a publisher's text takes in a page. */
export function markupBytes(text: string): number {
  return Buffer.byteLength(textHtml(text));
}
