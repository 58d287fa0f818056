// Reads the pages of files and diffs as a person who presses Next to the end.
import type { Files } from "../../support/bundles.js";
import { startTestServer } from "../../support/server.js";
import { readBundlePage } from "./bundle-page.js";

const ENTITIES: Record<string, string> = { "&lt;": "<", "&gt;": ">", "&quot;": '"', "&amp;": "&" };

export const lines = (count: number, line: (n: number) => string) =>
  Array.from({ length: count }, (_, n) => `${line(n)}\n`).join("");

/** Publishes two versions, and reads their diff. */
export async function compare(older: Files, newer: Files, manifest: object = {}) {
  const server = await startTestServer();
  await server.publish({ name: "demo", version: "1.0.0" }, older);
  await server.publish({ name: "demo", version: "2.0.0", ...manifest }, newer);
  const pages = await readAllPages(server.url, "demo/diff");
  const read = (query = "") => readBundlePage(server.url, `demo/diff?${query}`);
  return { pages, rows: rowsIn(pages), read };
}

export async function readAllPages(url: string, path: string): Promise<string[]> {
  const { html } = await readBundlePage(url, path);
  const next = /rel="next" href="\/-\/web\/bundle\/([^"]*)"/.exec(html)?.[1];
  return [html, ...(next ? await readAllPages(url, plainText(next)) : [])];
}

/** The text that the markup stands for, with the characters that it spells out. */
export function plainText(html: string): string {
  return html
    .replace(/<span class="unseen">U\+(\w+)<\/span>/g, (_, hex: string) => String.fromCodePoint(parseInt(hex, 16)))
    .replace(/<[^>]*>/g, "")
    .replace(/&\w+;/g, (entity) => ENTITIES[entity] ?? entity);
}

export interface ShownRow {
  /** Line numbers, or 0. */
  readonly before: number;
  readonly after: number;
  /** With its sign. */
  readonly text: string;
}

/** By the heading of the file's panel. */
export function rowsIn(pages: readonly string[]): Map<string, ShownRow[]> {
  const files = new Map<string, ShownRow[]>();
  for (const [panel, heading = ""] of pages
    .join("")
    .matchAll(/<section class="panel".*?<h3>(.*?)<\/h3>.*?<\/section>/gs)) {
    const rows = [...panel.matchAll(/<td>(\d*)<\/td><td>(\d*)<\/td><td>(.*?)<\/td>/gs)].map(
      ([, before, after, html = ""]) => ({ before: Number(before), after: Number(after), text: plainText(html) }),
    );
    files.set(plainText(heading), [...(files.get(plainText(heading)) ?? []), ...rows]);
  }
  return files;
}

/** Applies the rows as a patch. It throws if the old text does not have their old lines where they say. */
export function patched(old: string, rows: readonly ShownRow[]): string {
  const starts = [0, 0, ...[...old.matchAll(/\n/g)].map(({ index }) => index + 1)];
  const headers = rows.flatMap(({ text }, index) => (text.startsWith("@") ? index : []));
  let [result, position] = ["", 0];
  for (const [number, header] of headers.entries()) {
    const hunk = rows.slice(header + 1, headers[number + 1]);
    const [before, after] = [sideOf(hunk, "before"), sideOf(hunk, "after")];
    const line = hunk.find((row) => row.before > 0)?.before ?? 1;
    // A hunk may begin and end within a long line.
    const at = old.indexOf(before.replace(/\n$/, ""), Math.max(position, starts[line] ?? Infinity));
    if (at < 0 || at >= (starts[line + 1] ?? Infinity)) throw new Error(`The hunk at line ${line} does not apply`);
    const endsInLine = !old.startsWith(before, at);
    result += old.slice(position, at) + (endsInLine ? after.slice(0, -1) : after);
    position = at + before.length - (endsInLine ? 1 : 0);
  }
  return result + old.slice(position);
}

function sideOf(hunk: readonly ShownRow[], side: "before" | "after"): string {
  const rows = hunk.flatMap((row, index) =>
    row[side] > 0 ? { ...row, isLast: hunk[index + 1]?.text[0] === "\\" } : [],
  );
  return rows
    .map((row, index) => row.text.slice(1) + (row.isLast || rows[index + 1]?.[side] === row[side] ? "" : "\n"))
    .join("");
}
