import MarkdownIt, { type Env, type Token } from "markdown-it";
import { highlight } from "../highlight.js";
import { type Rendered, renderStart, textHtml } from "../markup.js";
import { Addresses, type ReadmeOwner } from "./addresses.js";
import { type InlineOutput, InlineWriter } from "./inline.js";
import { type Passage, passagesOf } from "./tags.js";

export interface ReadmeSource {
  readonly text: string;
  readonly isMarkdown: boolean;
  readonly home: ReadmeOwner;
}

const LONGEST_README = 192 * 1024;
/** The page has the `h1`. */
const TOP_LEVEL = 2;
const LOWEST_LEVEL = 6;

// With `html`, tags become tokens of their own. The library's renderer, which would pass them on, never sees those.
const markdown = new MarkdownIt({ html: true, linkify: true });
// Or file names such as `readme.md` and `install.sh` would be taken for hosts.
markdown.linkify.set({ fuzzyLink: false });

export function renderReadme({ text, isMarkdown, home }: ReadmeSource): Rendered {
  return renderStart(text.replace(/\r\n?/g, "\n"), LONGEST_README, (start) =>
    isMarkdown ? new BlockWriter(new Addresses(home)).write(start) : `<pre class="plain">${textHtml(start)}</pre>`,
  );
}

class BlockWriter {
  /** Holds the link definitions. */
  readonly #env: Env = {};
  /** The levels, as they were written, of the headings that the next one may fall under. */
  #outline: number[] = [];

  constructor(private readonly addresses: Addresses) {}

  write(source: string): string {
    const tokens = markdown.parse(source, this.#env);
    return tokens.map((token, index) => this.#block(token, tokens, index)).join("");
  }

  #block(token: Token, tokens: Token[], index: number): string {
    switch (token.type) {
      case "inline":
        return this.#content(token, tokens[index - 1]);
      case "html_block":
        return passagesOf(token.content)
          .map((passage) => this.#passage(passage))
          .join("");
      case "fence":
      case "code_block":
        return codeBlock(token.content, /[\w+]+/.exec(token.info)?.[0]);
      case "table_open":
        return '<div class="scrolls" tabindex="0"><table>';
      case "table_close":
        return "</table></div>\n";
      default:
        // The tags of a heading or a cell depend on its content, and are written with it.
        return /^(?:heading|th|td)_/.test(token.type)
          ? ""
          : markdown.renderer.renderToken(tokens, index, markdown.options);
    }
  }

  #content(inline: Token, parent: Token | undefined): string {
    const written = this.#inline(inline);
    if (parent?.type === "heading_open") return this.#heading(Number(parent.tag[1]), written);
    return parent?.tag === "th" || parent?.tag === "td" ? cell(parent, written) : written.html;
  }

  #passage({ kind, level, source }: Passage): string {
    if (kind === "code") return codeBlock(markdown.utils.unescapeAll(source.replaceAll("\\", "\\\\")));
    const written = this.#inline(markdown.parseInline(source, this.#env)[0]);
    if (kind === "heading") return this.#heading(level, written);
    return written.text.trim() === "" ? written.html.replaceAll("<br>", "") : `<p>${written.html}</p>\n`;
  }

  #inline(token: Token | undefined): InlineOutput {
    return new InlineWriter(this.addresses, markdown.utils.unescapeAll).write(token?.children ?? []);
  }

  #heading(writtenLevel: number, { html, text }: InlineOutput): string {
    if (text.trim() === "") return html;
    this.#outline = [...this.#outline.filter((level) => level < writtenLevel), writtenLevel];
    const tag = `h${Math.min(TOP_LEVEL + this.#outline.length - 1, LOWEST_LEVEL)}`;
    return `<${tag} id="${this.addresses.claimId(text)}">${html}</${tag}>\n`;
  }
}

function codeBlock(code: string, language = ""): string {
  return `<pre class="code-block" tabindex="0"><code>${highlight(code.trimEnd(), language)}</code></pre>\n`;
}

/** A header with no text would name nothing, so it is an ordinary cell. */
function cell(open: Token, { html, text }: InlineOutput): string {
  const tag = text.trim() === "" ? "td" : open.tag;
  const alignment = /center|right/.exec(String(open.attrGet("style")))?.[0];
  return `<${tag}${alignment ? ` class="align-${alignment}"` : ""}>${html}</${tag}>`;
}
