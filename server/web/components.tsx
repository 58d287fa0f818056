// The building blocks that the pages share. `styles/components.css` has their styles.
import type { ComponentChildren, ComponentProps, VNode } from "preact";
import { useId } from "preact/hooks";
import type { TrustedHtml } from "./content/markup.js";
import { TypedContext, useLinks, usePageRequest, useTyped } from "./context.js";

const DAY = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" });
const BYTE_UNITS = ["B", "kB", "MB", "GB", "TB"];
export const MAX_SEARCH_LENGTH = 256;

export type Tone = "neutral" | "accent" | "success" | "warning" | "danger";

export interface Parent {
  readonly children?: ComponentChildren;
}

/** The page's `h1`, and a line under it. */
export function PageHeading({ title, children }: Parent & { title: ComponentChildren }): VNode {
  return (
    <div class="page-heading">
      <h1>{title}</h1>
      {children && <p>{children}</p>}
    </div>
  );
}

/** The title is an `h2`. */
export function Card({ title, children }: Parent & { title?: ComponentChildren }): VNode {
  return (
    <section class="card">
      {title && <h2>{title}</h2>}
      {children}
    </section>
  );
}

export function Notice({ tone = "neutral", children }: Parent & { tone?: Tone }): VNode {
  return (
    <div class={`notice tone-${tone}`} role={tone === "danger" ? "alert" : undefined}>
      {children}
    </div>
  );
}

/** Replaces a part of a page, such as "The diff", and says why it is missing. */
export function Unavailable({ part, note }: { part: string; note: string | undefined }): VNode {
  return (
    <Notice tone="warning">
      {part} cannot be shown. {note}
    </Notice>
  );
}

/** Replaces a list that has no items. */
export function Empty({ children }: Parent): VNode {
  return <p class="empty">{children}</p>;
}

/** It scrolls sideways, so it has a `tabindex` for keyboard users. With `copies`, the script adds a Copy button. */
export function CodeBlock({ copies = false, children }: Parent & { copies?: boolean }): VNode {
  const block = (
    <pre class="code-block" tabindex={0}>
      <code>{children}</code>
    </pre>
  );
  return copies ? <div class="copies">{block}</div> : block;
}

interface TableProps extends Parent {
  /** For screen readers, and unique on the page. */
  readonly label: string;
  readonly columns: readonly ComponentChildren[];
}

/** Its children are the rows. */
export function Table({ label, columns, children }: TableProps): VNode {
  return (
    <div class="table" role="region" aria-label={label} tabindex={0}>
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th scope="col">{column}</th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}

export function Row({ cells }: { cells: readonly ComponentChildren[] }): VNode {
  return (
    <tr>
      {cells.map((cell) => (
        <td>{cell}</td>
      ))}
    </tr>
  );
}

export function Badge({ tone = "neutral", children }: Parent & { tone?: Tone }): VNode {
  return <span class={`badge tone-${tone}`}>{children}</span>;
}

/** A day in UTC, and with `exact` the time too. An invalid date, which an upstream may send, shows nothing. */
export function Time({ at, exact = false }: { at: string | number | Date; exact?: boolean }): VNode | null {
  const date = new Date(at);
  if (Number.isNaN(date.getTime())) return null;
  const iso = date.toISOString();
  return <time datetime={iso}>{DAY.format(date) + (exact ? `, ${iso.slice(-13, -8)} UTC` : "")}</time>;
}

export function ByteSize({ bytes }: { bytes: number }): VNode {
  let [amount, unit] = [bytes, 0];
  for (; amount >= 999.5 && unit < BYTE_UNITS.length - 1; unit++) amount /= 1000;
  return <span class="nowrap">{`${Number(amount.toPrecision(3))} ${BYTE_UNITS[unit] ?? ""}`}</span>;
}

/** Such as "1 bundle" or "1,200 bundles". */
export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}

interface TrustedProps {
  readonly html: TrustedHtml;
  readonly as?: "div" | "code" | "td";
  readonly class?: string;
}

/** The only place where markup enters a page unescaped. */
export function Trusted({ html, as: Tag = "div", class: className }: TrustedProps): VNode {
  return <Tag class={className} dangerouslySetInnerHTML={{ __html: html }} />;
}

type ButtonProps = ComponentProps<"button"> & { readonly kind?: "plain" | "primary" | "danger" };

export function Button({ kind = "plain", ...attributes }: ButtonProps): VNode {
  return <button class={`button button-${kind}`} {...attributes} />;
}

type FieldProps = ComponentProps<"input"> & {
  readonly name: string;
  readonly label: string;
  readonly hint?: ComponentChildren;
};

/** An input with its label. Any other attribute goes to the input. */
export function Field({ label, hint, ...attributes }: FieldProps): VNode {
  const id = useId();
  const typed = useTyped()?.get(attributes.name);
  if (typeof typed === "string" && attributes.type !== "password") attributes.value = typed;
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <input id={id} aria-describedby={hint ? `${id}-hint` : undefined} {...attributes} />
      {hint && <small id={`${id}-hint`}>{hint}</small>}
    </div>
  );
}

interface SelectProps extends Parent {
  readonly label: string;
  readonly name: string;
  /** The option to begin with. Unlike an option's own `selected`, it gives way to the choice in a refused form. */
  readonly value?: string | undefined;
}

/** The children are the options. */
export function Select({ label, name, value, children }: SelectProps): VNode {
  return (
    <div class="field">
      <label for={name}>{label}</label>
      <select id={name} name={name} value={useTyped()?.get(name) ?? value}>
        {children}
      </select>
    </div>
  );
}

/** A form with the CSRF field, without which a post is refused. If it is refused, its fields keep what was typed. */
export function PostForm({ action, children, ...attributes }: ComponentProps<"form"> & { action: string }): VNode {
  const { request, links, form, refusal, session } = usePageRequest();
  const isRefused = refusal !== undefined && action.split("?")[0] === links.page(request.path);
  return (
    <form {...attributes} method="post" action={action}>
      {session.csrfField()}
      <TypedContext.Provider value={isRefused ? form : undefined}>{children}</TypedContext.Provider>
    </form>
  );
}

export function SearchForm({ text, large = false }: { text?: string; large?: boolean }): VNode {
  return (
    <form class={large ? "search search-large" : "search"} role="search" action={useLinks().search()}>
      <input
        type="search"
        name="q"
        value={text}
        maxlength={MAX_SEARCH_LENGTH}
        placeholder="Search bundles"
        aria-label="Search bundles"
        autocapitalize="none"
        spellcheck={false}
      />
      <button class={large ? "button button-primary" : "button"}>Search</button>
    </form>
  );
}

interface Tab {
  readonly label: string;
  readonly href: string;
  readonly current?: boolean;
  readonly count?: number | undefined;
}

export function Tabs({ label, tabs }: { label: string; tabs: readonly Tab[] }): VNode {
  return (
    <nav class="tabs" aria-label={label}>
      {tabs.map(({ label, href, current, count }) => (
        <a href={href} aria-current={current ? "page" : undefined}>
          {label} {count !== undefined && <span class="tab-count">{count.toLocaleString("en")}</span>}
        </a>
      ))}
    </nav>
  );
}

interface PagerProps {
  /** For screen readers, where a page has several. */
  readonly label?: string | undefined;
  readonly previous?: string | undefined;
  /** For a list that can only go back to its start. */
  readonly previousLabel?: string;
  readonly next?: string | undefined;
  /** Such as "Page 2 of 5". */
  readonly position?: string | undefined;
}

/** Shows nothing if there is nowhere to go. */
export function Pager({
  label = "Pages",
  previous,
  previousLabel = "Previous",
  next,
  position,
}: PagerProps): VNode | null {
  if (previous === undefined && next === undefined) return null;
  return (
    <nav class="pager" aria-label={label}>
      {previous && (
        <a class="button" rel="prev" href={previous}>
          {previousLabel}
        </a>
      )}
      <span>{position}</span>
      {next && (
        <a class="button" rel="next" href={next}>
          Next
        </a>
      )}
    </nav>
  );
}

interface NumberedPagerProps extends Pick<PagerProps, "label"> {
  /** From 1. */
  readonly page: number;
  readonly pages: number;
  readonly linkTo: (page: number) => string;
}

export function NumberedPager({ label, page, pages, linkTo }: NumberedPagerProps): VNode {
  return (
    <Pager
      label={label}
      previous={page > 1 ? linkTo(Math.min(page - 1, Math.max(pages, 1))) : undefined}
      next={page < pages ? linkTo(page + 1) : undefined}
      position={page <= pages ? `Page ${page} of ${pages}` : undefined}
    />
  );
}

/** The query's page number, from 1. A missing or invalid number means 1. */
export function pageNumberOf(query: URLSearchParams, parameter = "page"): number {
  const text = query.get(parameter) ?? "";
  return /^[1-9]\d{0,5}$/.test(text) ? Number(text) : 1;
}
