/** A publisher's value as text of a bounded length. What is no string is empty. */
export function shortText(value: unknown, longest: number): string {
  if (typeof value !== "string") return "";
  const text = value.trim();
  return text.length > longest ? `${text.slice(0, longest - 1).replace(/\p{Surrogate}$/u, "")}…` : text;
}

/** What the tags and links around one item of a list take. */
const MARKUP_BYTES = 160;

/** The first items that take at most `bytes` in a page. `textsOf` gives each text as often as the markup has it. */
export function firstFitting<Item>(items: Iterable<Item>, bytes: number, textsOf: (item: Item) => string[]): Item[] {
  const fitting: Item[] = [];
  for (const item of items) {
    bytes -= MARKUP_BYTES + Buffer.byteLength(textsOf(item).join("").replace(/["&<]/g, "&quot;"));
    if (bytes < 0) break;
    fitting.push(item);
  }
  return fitting;
}
