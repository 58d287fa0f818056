// What the lists of the administration share.
import type { ComponentChildren, VNode } from "preact";
import { Button, Empty, NumberedPager, pageNumberOf, type Parent, Table, Time } from "../components.js";
import { useLinks, usePageRequest } from "../context.js";
import { paginate, shortText } from "../size-limits.js";

export const ROWS_PER_PAGE = 50;
/** Of the items as JSON. Their markup is a few times that. */
const BYTES_PER_PAGE = 30_000;
const MAX_CELL_LENGTH = 200;

/** Undefined if it is missing or blank. */
export function parameterOf(query: URLSearchParams, name: string): string | undefined {
  const text = query.get(name)?.trim();
  return text === "" ? undefined : text;
}

interface RowsProps<Item> {
  /** Unique on the page. */
  readonly label: string;
  readonly items: readonly Item[];
  /** The cell of each column, by its heading. The first names the row. */
  readonly columns: Readonly<Record<string, (item: Item) => ComponentChildren>>;
  readonly actions?: (item: Item) => ComponentChildren;
  /** What stands for a list with no items. */
  readonly empty: string;
}

/** A table whose rows become a few lines each on a phone. */
export function Rows<Item>({ label, items, columns, actions, empty }: RowsProps<Item>): VNode {
  if (items.length === 0) return <Empty>{empty}</Empty>;
  const headings = [...Object.keys(columns), ...(actions ? [<span class="visually-hidden">Actions</span>] : [])];
  return (
    <div class="rows">
      <Table label={label} columns={headings}>
        {items.map((item) => (
          <tr>
            {Object.entries(columns).map(([heading, cell], index) =>
              index === 0 ? <th scope="row">{cell(item)}</th> : <td data-label={heading}>{cell(item)}</td>,
            )}
            {actions && (
              <td class="row-actions">
                <div class="row">{actions(item)}</div>
              </td>
            )}
          </tr>
        ))}
      </Table>
    </div>
  );
}

/** One page of `items`. Where a page has several lists, each has a `parameter` of its own for its number. */
export function PagedRows<Item>({ parameter = "page", ...rows }: RowsProps<Item> & { parameter?: string }): VNode {
  const { request, query, links } = usePageRequest();
  const bytesOf = (item: Item): number => JSON.stringify(item).length;
  const pages = paginate(rows.items, { items: ROWS_PER_PAGE, bytes: BYTES_PER_PAGE, bytesOf });
  const page = Math.min(pageNumberOf(query, parameter), pages.length);
  const linkTo = (page: number): string =>
    links.page(request.path, { ...Object.fromEntries(query), [parameter]: page });
  return (
    <>
      <Rows {...rows} items={pages[page - 1] ?? []} />
      <NumberedPager page={page} pages={pages.length} linkTo={linkTo} label={`Pages of: ${rows.label}`} />
    </>
  );
}

/** A form that changes nothing, and opens the page at `path` with its fields as the query. */
export function QueryForm({ path, button, children }: Parent & { path: string; button: string }): VNode {
  return (
    <form class="filters" action={useLinks().admin(path)}>
      {children}
      <Button>{button}</Button>
    </form>
  );
}

/** The start of a list in one cell. */
export function Names({ of, none = "none" }: { of: readonly string[] | null; none?: string }): VNode {
  return of?.length ? <bdi>{shortText(of.join(", "), MAX_CELL_LENGTH)}</bdi> : <span class="muted">{none}</span>;
}

export function Added({ at, by }: { at: string; by: string }): VNode {
  return (
    <>
      <Time at={at} /> <small>by {by}</small>
    </>
  );
}

export function UserLink({ name }: { name: string }): VNode {
  return <a href={useLinks().admin(`users/${name}`)}>{name}</a>;
}
