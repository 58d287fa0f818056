// What the lists of the administration share.
import type { ComponentChildren, VNode } from "preact";
import { Empty, type Parent, Table, Time } from "../components.js";
import { useLinks, usePageRequest } from "../context.js";
import { Button, Field, HiddenFields } from "../forms/controls.js";
import { NumberedPager } from "../pager.js";
import { pageNumberOf, parameterOf } from "../query.js";
import { choosePage, paginate, shortText } from "../size-limits.js";

export const ROWS_PER_PAGE = 50;
/** Of the items as JSON. Their markup is a few times that. */
const BYTES_PER_PAGE = 30_000;
export const MAX_CELL_LENGTH = 200;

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

/**
 * One page of `items`, and for a long list a form that narrows it. Where a page has several lists, each has a
 * `parameter` of its own for its number.
 */
export function PagedRows<Item>({ parameter = "page", ...rows }: RowsProps<Item> & { parameter?: string }): VNode {
  const { request, query, links } = usePageRequest();
  const filter = `${parameter}-filter`;
  const wanted = parameterOf(query, filter);
  // A row may show a name and a version as one.
  const words = wanted?.toLowerCase().split(/[\s@]/) ?? [];
  const matching = rows.items.filter((item) => words.every((word) => hasText(item, word)));
  const empty = rows.items.length === 0 ? rows.empty : "No row of this list has that text.";
  const bytesOf = (item: Item): number => JSON.stringify(item).length;
  const all = paginate(matching, { items: ROWS_PER_PAGE, bytes: BYTES_PER_PAGE, bytesOf });
  const { items, page, pages } = choosePage(all, pageNumberOf(query, parameter));
  const linkTo = (page: number): string =>
    links.page(request.path, { ...Object.fromEntries(query), [parameter]: page });
  return (
    <>
      {(pages > 1 || wanted !== undefined) && <RowFilter name={filter} pageParameter={parameter} />}
      <Rows {...rows} items={items} empty={empty} />
      <NumberedPager page={page} pages={pages} linkTo={linkTo} label={`Pages of: ${rows.label}`} />
    </>
  );
}

/** It keeps the rest of the query, and leads to the list's first page. */
function RowFilter({ name, pageParameter }: { name: string; pageParameter: string }): VNode {
  const { request, query, links } = usePageRequest();
  const kept = [...query].filter(([key]) => key !== name && key !== pageParameter);
  return (
    <form class="filters" action={links.page(request.path)}>
      <HiddenFields entries={kept} />
      <Field label="Search this list" name={name} type="search" value={parameterOf(query, name)} />
      <Button>Search</Button>
    </form>
  );
}

/** Whether a text or a number at any depth has `part`, which is in lower case. */
function hasText(value: unknown, part: string): boolean {
  if (typeof value === "string" || typeof value === "number") return String(value).toLowerCase().includes(part);
  return typeof value === "object" && value !== null && Object.values(value).some((each) => hasText(each, part));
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
