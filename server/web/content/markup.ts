// Turns a publisher's text into HTML of a bounded size, with its invisible characters spelled out.

/** Markup in which all that a publisher wrote is escaped. Only the Markdown and highlighting code make it. */
export type TrustedHtml = string & { readonly brand: "TrustedHtml" };

/**
 * Control, invisible and bidirectional characters, which can hide what code does. The two zero-width joiners are
 * exempt, since emoji and some writing systems need them.
 */
export const INVISIBLE = /((?![\t\n\u200c\u200d])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\u115f\u1160\u3164\uffa0])/gu;

/** A joiner or variation selector in a place where an emoji or a writing system needs it. */
const IN_WRITING = /(?<=[^\p{ASCII}\p{DI}]\ufe0f?)[\u200c\u200d]|(?<=\p{Emoji})[\ufe0e\ufe0f]/u;
/** Also all other joiners and selectors, since one can tell two names apart, and a run of them can hold a program. */
export const INVISIBLE_IN_CODE = new RegExp(
  String.raw`((?![\t\n])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\p{DI}](?<!${IN_WRITING.source}))`,
  "gu",
);

const ENTITIES: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
/** Markup can be many times the size of its source. */
export const MAX_MARKUP_LENGTH = 800_000;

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

/** Spells out invisible characters. The markup must have no publisher's text in an attribute, or a tag would break. */
export function revealInvisible(html: string, invisible: RegExp): string {
  return html.replace(invisible, (character) => `<span class="unseen">${codePointOf(character)}</span>`);
}

export function textHtml(text: string): string {
  return revealInvisible(escapeHtml(text), INVISIBLE);
}

export function codeHtml(code: string): string {
  return revealInvisible(escapeHtml(code), INVISIBLE_IN_CODE);
}

/** Renders at most `maxLength` characters, and fewer if the markup gets too long. `render` must escape its input. */
export function renderStart(text: string, maxLength: number, render: (start: string) => string): Rendered {
  for (let length = maxLength; ; length = Math.floor(Math.min(length, text.length) / 2)) {
    const start = startOf(text, length);
    const html = render(start);
    if (html.length <= MAX_MARKUP_LENGTH) return { html: html as TrustedHtml, cut: start.length < text.length };
  }
}

/** Cuts at the end of a line, unless that would lose more than half. */
function startOf(text: string, length: number): string {
  if (text.length <= length) return text;
  const lineEnd = text.lastIndexOf("\n", length);
  return text.slice(0, lineEnd > length / 2 ? lineEnd : length);
}
