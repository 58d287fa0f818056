import type { Token } from "markdown-it";
import { escapeHtml, textHtml } from "../markup.js";
import type { LinkResolver, ReadmeLink } from "./link-resolver.js";
import { isLayout, parseTag, type Tag } from "./tags.js";

/** The inline tags that a README may use, each with the element that is written for it. */
const STYLES = new Map([
  ...["strong", "em", "s", "code", "kbd", "sub", "sup"].map((name) => [name, name] as const),
  ...Object.entries({ b: "strong", i: "em", del: "s", tt: "code" }),
]);

/** The output so far, of the whole run of tokens or of one element in it. */
export interface InlineOutput {
  html: string;
  /** The same content as plain text. */
  text: string;
}

interface Element extends InlineOutput {
  readonly name: string;
  readonly link?: ReadmeLink | undefined;
}

/** Writes one run of inline tokens. For any input, the markup is balanced and no link is empty or nested. */
export class InlineWriter {
  readonly #parents: Element[] = [];
  #current: Element = { name: "", html: "", text: "" };

  constructor(
    private readonly links: LinkResolver,
    private readonly decodeEntities: (text: string) => string,
  ) {}

  write(tokens: readonly Token[]): InlineOutput {
    for (const token of tokens) this.#token(token);
    while (this.#parents.length > 0) this.#closeCurrent();
    return this.#current;
  }

  #token(token: Token): void {
    const { type, tag, nesting, content } = token;
    if (type === "html_inline") this.#html(content);
    else if (type === "code_inline") this.#add(`<code>${textHtml(content)}</code>`, content);
    else if (type === "softbreak") this.#add("\n", " ");
    else if (type === "hardbreak") this.#add("<br>", " ");
    else if (type === "image") this.#image(String(token.attrGet("src") ?? ""), altOf(token));
    else if (type === "link_open") this.#openLink(String(token.attrGet("href") ?? ""));
    else if (nesting === 1) this.#open(tag);
    else if (nesting === -1) this.#close(tag);
    else this.#add(textHtml(content), content);
  }

  #html(source: string): void {
    if (source.startsWith("<!--")) return;
    const tag = parseTag(source);
    const style = tag && STYLES.get(tag.name);
    if (tag?.name === "a") this.#anchor(tag);
    else if (tag?.name === "img") this.#image(this.#attribute(tag, "src"), this.#attribute(tag, "alt"));
    else if (tag?.name === "br") this.#add("<br>", " ");
    else if (style && tag.closes) this.#close(style);
    else if (style) this.#open(style);
    else if (!tag || !isLayout(tag)) this.#add(textHtml(source), source);
    else if (tag.name === "td" || tag.name === "th") this.#add(" ", " ");
  }

  #anchor(tag: Tag): void {
    const name = this.#attribute(tag, "name") || this.#attribute(tag, "id");
    if (name !== "") this.#add(`<span id="${this.links.claimId(name)}"></span>`, "");
    if (tag.closes) this.#close("a");
    else if (tag.attributes.has("href")) this.#openLink(this.#attribute(tag, "href"));
  }

  #image(source: string, alt: string): void {
    const own = this.links.image(source);
    const isLinked = this.#isOpen("a");
    const link = this.links.link(source);
    const label = alt.trim() || (link?.isExternal === false ? link.label : "");
    if (own !== undefined) {
      this.#add(`<img src="${escapeHtml(own)}" alt="${escapeHtml(label)}" loading="lazy">`, label);
      return;
    }
    if (!isLinked) this.#open("a", link);
    if (label !== "") this.#add(`<span class="image-label">${textHtml(label)}</span>`, label);
    else if (!isLinked && link) this.#add('<span class="image-label">Image</span>', "Image");
    if (!isLinked) this.#close("a");
  }

  #attribute({ attributes }: Tag, name: string): string {
    return this.decodeEntities(attributes.get(name) ?? "");
  }

  #add(html: string, text: string): void {
    this.#current.html += html;
    this.#current.text += text;
  }

  #openLink(target: string): void {
    this.#close("a");
    this.#open("a", this.links.link(target));
  }

  /** An element never nests in one of its own name, which bounds the depth. */
  #open(name: string, link?: ReadmeLink): void {
    if (this.#isOpen(name)) return;
    this.#parents.push(this.#current);
    this.#current = { name, link, html: "", text: "" };
  }

  #isOpen(name: string): boolean {
    return [this.#current, ...this.#parents].some((element) => element.name === name);
  }

  #close(name: string): void {
    while (this.#isOpen(name)) this.#closeCurrent();
  }

  #closeCurrent(): void {
    const { name, link, html, text } = this.#current;
    this.#current = this.#parents.pop() ?? this.#current;
    if (name !== "a") this.#add(`<${name}>${html}</${name}>`, text);
    else if (link && text.trim() !== "") this.#add(linkHtml(link, html), text);
    else if (link?.isExternal) {
      this.#add(html + linkHtml(link, `<span class="image-label">${textHtml(link.label)}</span>`), link.label);
    } else this.#add(html, text);
  }
}

function linkHtml({ href, isExternal }: ReadmeLink, html: string): string {
  return `<a href="${escapeHtml(href)}"${isExternal ? ' rel="nofollow ugc noopener"' : ""}>${html}</a>`;
}

function altOf({ children }: Token): string {
  return (children ?? []).map(({ content }) => content).join("");
}
