// The links between the pages of a list.
import type { VNode } from "preact";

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
