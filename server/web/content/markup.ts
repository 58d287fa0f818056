import type { TrustedHtml } from "../components/trusted.js";

/** Controls, and what is invisible or reorders its neighbours. The joiners are left alone, as scripts and emoji need them. */
export const UNSEEN = /((?![\t\n\u200c\u200d])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\u115f\u1160\u3164\uffa0])/gu;

const ENTITIES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
/** Markup can be many times the size of its source. */
export const LONGEST_MARKUP = 800_000;

export interface Rendered {
  readonly html: TrustedHtml;
  /** Whether the end of the text is left out. */
  readonly cut: boolean;
}

export function escapeHtml(text: string): string {
  return text.replace(/[&<>"]/g, (character) => ENTITIES[character] ?? "");
}

/** Such as `U+202E`. */
export function codePointOf(character: string): string {
  return `U+${(character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, "0")}`;
}

/** For markup whose attributes are all ours. */
export function revealIn(html: string): string {
  return html.replace(UNSEEN, (character) => `<span class="unseen">${codePointOf(character)}</span>`);
}

export function textHtml(text: string): string {
  return revealIn(escapeHtml(text));
}

/** Renders at most `longest` characters, and fewer if their markup is too long. `render` must escape them all. */
export function renderStart(text: string, longest: number, render: (start: string) => string): Rendered {
  for (let length = longest; ; length = Math.floor(Math.min(length, text.length) / 2)) {
    const start = startOf(text, length);
    const html = render(start);
    if (html.length <= LONGEST_MARKUP) return { html: html as TrustedHtml, cut: start.length < text.length };
  }
}

/** Ends with a line, unless that would lose much. */
function startOf(text: string, length: number): string {
  if (text.length <= length) return text;
  const lineEnd = text.lastIndexOf("\n", length);
  return text.slice(0, lineEnd > length / 2 ? lineEnd : length);
}
