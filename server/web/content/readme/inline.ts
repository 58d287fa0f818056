import type { Token } from "markdown-it";
import { escapeHtml, textHtml } from "../markup.js";
import type { Addresses, ReadmeLink } from "./addresses.js";
import { isLayout, parseTag, type Tag } from "./tags.js";

/** The element that we write for each of a publisher's. */
const STYLES = new Map([
  ...["strong", "em", "s", "code", "kbd", "sub", "sup"].map((name) => [name, name] as const),
  ...Object.entries({ b: "strong", i: "em", del: "s", tt: "code" }),
]);

/** What is written so far, of the whole run or of an element in it. */
export interface InlineOutput {
  html: string;
  /** What a screen reader would say of it. */
  text: string;
}

interface Element extends InlineOutput {
  readonly name: string;
  readonly address?: ReadmeLink | undefined;
}

/** Writes one run of inline tokens. Whatever the tags in it, the markup is balanced and no link is empty or nested. */
export class InlineWriter {
  readonly #parents: Element[] = [];
  #current: Element = { name: "", html: "", text: "" };

  constructor(
    private readonly addresses: Addresses,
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
    if (name !== "") this.#add(`<span id="${this.addresses.claimId(name)}"></span>`, "");
    if (tag.closes) this.#close("a");
    else if (tag.attributes.has("href")) this.#openLink(this.#attribute(tag, "href"));
  }

  #image(source: string, alt: string): void {
    const own = this.addresses.image(source);
    const isLinked = this.#isOpen("a");
    const address = this.addresses.link(source);
    const label = alt.trim() || (address?.isExternal === false ? address.label : "");
    if (own !== undefined) {
      this.#add(`<img src="${escapeHtml(own)}" alt="${escapeHtml(label)}" loading="lazy">`, label);
      return;
    }
    if (!isLinked) this.#open("a", address);
    if (label !== "") this.#add(`<span class="image-label">${textHtml(label)}</span>`, label);
    else if (!isLinked && address) this.#add('<span class="image-label">Image</span>', "Image");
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
    this.#open("a", this.addresses.link(target));
  }

  /** No element lies within its own kind, which bounds the depth. */
  #open(name: string, address?: ReadmeLink): void {
    if (this.#isOpen(name)) return;
    this.#parents.push(this.#current);
    this.#current = { name, address, html: "", text: "" };
  }

  #isOpen(name: string): boolean {
    return [this.#current, ...this.#parents].some((element) => element.name === name);
  }

  #close(name: string): void {
    while (this.#isOpen(name)) this.#closeCurrent();
  }

  #closeCurrent(): void {
    const { name, address, html, text } = this.#current;
    this.#current = this.#parents.pop() ?? this.#current;
    if (name !== "a") this.#add(`<${name}>${html}</${name}>`, text);
    else if (address && text.trim() !== "") this.#add(linkHtml(address, html), text);
    else if (address?.isExternal) {
      this.#add(html + linkHtml(address, `<span class="image-label">${textHtml(address.label)}</span>`), address.label);
    } else this.#add(html, text);
  }
}

function linkHtml({ href, isExternal }: ReadmeLink, html: string): string {
  return `<a href="${escapeHtml(href)}"${isExternal ? ' rel="nofollow ugc noopener"' : ""}>${html}</a>`;
}

function altOf({ children }: Token): string {
  return (children ?? []).map(({ content }) => content).join("");
}
