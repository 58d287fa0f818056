// The worker job that renders a README as HTML.
import MarkdownIt, { type Env, type Token } from "markdown-it";
import { highlight } from "../highlight.js";
import { type Rendered, renderStart, textHtml } from "../markup.js";
import { type InlineOutput, InlineWriter } from "./inline.js";
import { LinkResolver, type ReadmeOwner } from "./link-resolver.js";
import { type Passage, passagesOf } from "./tags.js";

export interface ReadmeSource {
  readonly text: string;
  readonly isMarkdown: boolean;
  readonly owner: ReadmeOwner;
}

const MAX_README_LENGTH = 192 * 1024;
/** The page has the `h1`. */
const TOP_LEVEL = 2;
const LOWEST_LEVEL = 6;

// With `html`, raw tags become tokens. We write those ourselves, since the library's renderer would not escape them.
const markdown = new MarkdownIt({ html: true, linkify: true });
// Otherwise file names such as `readme.md` and `install.sh` would be linked as host names.
markdown.linkify.set({ fuzzyLink: false });

export function renderReadme({ text, isMarkdown, owner }: ReadmeSource): Rendered {
  return renderStart(text.replace(/\r\n?/g, "\n"), MAX_README_LENGTH, (start) =>
    isMarkdown ? new BlockWriter(new LinkResolver(owner)).write(start) : `<pre class="plain">${textHtml(start)}</pre>`,
  );
}

class BlockWriter {
  /** Holds the link definitions. */
  readonly #env: Env = {};
  /** The written levels of the enclosing headings. Headings are renumbered so that the page skips no level. */
  #outline: number[] = [];

  constructor(private readonly links: LinkResolver) {}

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
    return new InlineWriter(this.links, markdown.utils.unescapeAll).write(token?.children ?? []);
  }

  #heading(writtenLevel: number, { html, text }: InlineOutput): string {
    if (text.trim() === "") return html;
    this.#outline = [...this.#outline.filter((level) => level < writtenLevel), writtenLevel];
    const tag = `h${Math.min(TOP_LEVEL + this.#outline.length - 1, LOWEST_LEVEL)}`;
    return `<${tag} id="${this.links.claimId(text)}">${html}</${tag}>\n`;
  }
}

function codeBlock(code: string, language = ""): string {
  return `<pre class="code-block" tabindex="0"><code>${highlight(code.trimEnd(), language)}</code></pre>\n`;
}

/** A header cell with no text labels nothing for a screen reader, so it becomes an ordinary cell. */
function cell(open: Token, { html, text }: InlineOutput): string {
  const tag = text.trim() === "" ? "td" : open.tag;
  const alignment = /center|right/.exec(String(open.attrGet("style")))?.[0];
  return `<${tag}${alignment ? ` class="align-${alignment}"` : ""}>${html}</${tag}>`;
}
