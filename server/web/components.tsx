// The building blocks that the pages share. `styles/components.css` has their styles.
import type { ComponentChildren, VNode } from "preact";
import type { TrustedHtml } from "./content/markup.js";

const DAY = new Intl.DateTimeFormat("en-GB", { dateStyle: "medium", timeZone: "UTC" });
const BYTE_UNITS = ["B", "kB", "MB", "GB", "TB"];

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
