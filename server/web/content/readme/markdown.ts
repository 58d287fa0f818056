// Turns Markdown into HTML as GitHub does. The result holds the publisher's own HTML, and is not yet safe to show.
import MarkdownIt, { type StateBlock, type StateCore, type StateInline, type Token } from "markdown-it";
import footnotes from "markdown-it-footnote";
import { escapeHtml } from "../markup.js";
import { ALLOWED_TAGS, MAX_DEPTH, PLACEHOLDER_CLASS } from "./sanitize.js";

const FRONT_MATTER = /^---[ \t]*\n([\w-]+:[^]*?)\n(?:---|\.\.\.)[ \t]*(?:\n|$)/;
const TAG_START = /<\/?([a-z][^\s/<>]*)(?=([^<>]*))/gi;
/** Each of these would swallow the text after it. GitHub shows them as text. */
const RAW_TEXT_TAGS = /^(?:script|style|textarea|title|xmp|iframe|noembed|noframes|plaintext)$/;
/** What the library makes of `lodash@4.17.21`. */
const SPEC_AS_EMAIL = /^mailto:[^@]*@v?\d+\.(?:\d|x$)/;
const ESCAPED_TASK_MARK = /^(?:\\\[[ x]\\?|\[[ x]\\)\]/i;
const SINGLE_TILDES = /(?<![~\w])~([^\s~`[\]<](?:[^~`[\]<]*[^\s~`[\]<])?)~(?![~\w])/y;

const markdown = new MarkdownIt({ html: true, linkify: true, maxNesting: MAX_DEPTH }).use(footnotes);
// Other addresses are checked later, together with those in raw HTML.
markdown.validateLink = (address) => !SPEC_AS_EMAIL.test(address);
markdown.disable("footnote_inline");
markdown.block.ruler.before("table", "rest_of_pre", continuePre);
markdown.inline.ruler.after("strikethrough", "single_tildes", strikeSingleTildes);
markdown.core.ruler.before("inline", "escaped_tasks", shieldEscapedTasks);
markdown.core.ruler.push("cell_alignment", alignCells);
markdown.core.ruler.push("placeholders", showPlaceholders);
markdown.renderer.rules.footnote_anchor_name = (tokens, index) => `-${footnoteNumberOf(tokens[index])}`;
markdown.renderer.rules.footnote_caption = (tokens, index) => `[${footnoteNumberOf(tokens[index])}]`;
// With fuzzy links, file names such as `readme.md` and `install.sh` would be linked as host names.
markdown.linkify
  .set({ fuzzyLink: false })
  .add("//", null)
  .add("www.", {
    validate: (text, position, linkify) =>
      Math.max(0, linkify.testSchemaAt(`//${text.slice(position)}`, "http:", 0) - 2),
    normalize: (match) => void (match.url = `http://${match.url}`),
  });

export function markdownToHtml(text: string): string {
  const [frontMatter = "", fields] = FRONT_MATTER.exec(text) ?? [];
  return (fields === undefined ? "" : tableOf(fields)) + markdown.render(text.slice(frontMatter.length));
}

function footnoteNumberOf(token: Token | undefined): number {
  return Number(token?.meta?.id) + 1;
}

/** A row for each top-level key of YAML, with its value as written. */
function tableOf(fields: string): string {
  const rows = fields.split(/\n(?=[\w-]+:)/).map((field) => {
    const colon = field.indexOf(":");
    const value = field.slice(colon + 1).trim();
    return `<tr><th>${field.slice(0, colon)}</th><td>${escapeHtml(value.replace(/^(["'])(.*)\1$/, "$2"))}</td></tr>`;
  });
  return `<table>${rows.join("")}</table>\n`;
}

/** A blank line ends a block of HTML. Inside a `<pre>`, that would have the rest of the code read as Markdown. */
function continuePre(state: StateBlock, startLine: number, endLine: number): boolean {
  const block = state.tokens.at(-1);
  if (block?.type !== "html_block" || !block.map) return false;
  const lastMark = block.content.match(/<\/?pre\b|-->/gi)?.at(-1);
  if (lastMark?.toLowerCase() !== "<pre") return false;
  for (let line = startLine; line < endLine; line++) {
    const text = state.getLines(line, line + 1, 0, false);
    if (/<\/pre>/i.test(text)) {
      for (state.line = line + 1; state.line < endLine && !state.isEmpty(state.line);) state.line++;
      block.content += state.getLines(block.map[1], state.line, state.blkIndent, true);
      block.map[1] = state.line;
      return true;
    }
    if (/^\s*```|<pre\b/i.test(text)) break;
  }
  return false;
}

function strikeSingleTildes(state: StateInline, silent: boolean): boolean {
  SINGLE_TILDES.lastIndex = state.pos;
  const [written, text] = SINGLE_TILDES.exec(state.src) ?? [];
  if (silent || written === undefined || text === undefined || state.pos + written.length > state.posMax) return false;
  state.push("s_open", "s", 1);
  state.push("text", "", 0).content = text;
  state.push("s_close", "s", -1);
  state.pos += written.length;
  return true;
}

/** Tasks are found in the HTML, where the backslash of `\[x]` is gone. No item that opens with an element is one. */
function shieldEscapedTasks({ tokens }: StateCore): void {
  for (const token of tokens) {
    if (token.type === "inline" && ESCAPED_TASK_MARK.test(token.content))
      token.content = `<span></span>${token.content}`;
  }
}

/** The library aligns with `style`, which the sanitizer drops. */
function alignCells({ tokens }: StateCore): void {
  for (const token of tokens) {
    const style = token.attrGet("style");
    if (style) token.attrs = [["align", String(style).replace("text-align:", "")]];
  }
}

/** Escapes what only looks like a tag, as in `Array<string>`: it is unknown, has no attributes and is never closed. */
function showPlaceholders({ src, tokens }: StateCore): void {
  const closed = new Set(src.toLowerCase().match(/(?<=<\/)[\w:-]+/g));
  const escape = (html: string, isCode = false): string =>
    html.replace(TAG_START, (start, written: string, rest: string) => {
      const name = written.toLowerCase();
      const isMarkup = ALLOWED_TAGS.has(name) || (!isCode && (closed.has(name) || rest.includes("=")));
      return isMarkup && !RAW_TEXT_TAGS.test(name) ? start : escapeHtml(start);
    });
  const escapeBlock = (html: string): string =>
    /^\s*<(?:script|style|textarea)[\s>]/i.test(html)
      ? `<pre>${escapeHtml(html)}</pre>\n`
      : html
          .split(/(<pre[\s>][^]*?(?:<\/pre>|$))/i)
          .map((part, index) => escape(part, index % 2 === 1))
          .join("");

  for (const token of tokens.flatMap((block) => block.children ?? block)) {
    if (token.type === "html_block") token.content = escapeBlock(token.content);
    else if (token.type === "html_inline" && !escape(token.content).startsWith("<")) {
      token.content = `<span class="${PLACEHOLDER_CLASS}">${escapeHtml(token.content)}</span>`;
    }
  }
}
