import type { VNode } from "preact";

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
  readonly previous?: string | undefined;
  /** For a list that can only go back to its start. */
  readonly previousLabel?: string;
  readonly next?: string | undefined;
  /** Such as "Page 2 of 5". */
  readonly position?: string | undefined;
}

/** Shows nothing if there is nowhere to go. */
export function Pager({ previous, previousLabel = "Previous", next, position }: PagerProps): VNode | null {
  if (previous === undefined && next === undefined) return null;
  return (
    <nav class="pager" aria-label="Pages">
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

interface NumberedPagerProps {
  /** From 1. */
  readonly page: number;
  readonly pages: number;
  readonly linkTo: (page: number) => string;
}

export function NumberedPager({ page, pages, linkTo }: NumberedPagerProps): VNode {
  return (
    <Pager
      previous={page > 1 ? linkTo(Math.min(page - 1, Math.max(pages, 1))) : undefined}
      next={page < pages ? linkTo(page + 1) : undefined}
      position={page <= pages ? `Page ${page} of ${pages}` : undefined}
    />
  );
}

/** The query's `page`, from 1. What is no such number means the first. */
export function pageNumberOf(query: URLSearchParams): number {
  const text = query.get("page") ?? "";
  return /^[1-9]\d{0,5}$/.test(text) ? Number(text) : 1;
}
