// What the diff page shows of two versions: a page of all changes, the list of the files, or one file.
import type { VNode } from "preact";
import { quote, RookeryError } from "../../../../bundle/errors.js";
import { Unavailable } from "../../components.js";
import type { Query } from "../../links.js";
import type { PageRequest } from "../../page.js";
import { NumberedPager, Pager } from "../../pager.js";
import { pageNumberOf } from "../../query.js";
import { choosePage, paginate } from "../../size-limits.js";
import { byteByByte, type FileChange } from "./changes.js";
import type { VersionComparison } from "./comparison.js";
import { layOutFile, layOutPart, namesBytes, type PanelRows, partsOf } from "./layout.js";
import { summaryOf } from "./summary/summary.js";
import { anchorOf, ChangeCounts, ChangeList, FileDiffPanel, type ListedChange } from "./views.js";

/** About how much markup surrounds the name and the link in an item of the list. */
const ITEM_BYTES = 160;
const LIST_BYTES = { onFirstPage: 14_000, alone: 80_000 };
/** A number past the end gives the last page. */
const LAST_PAGE = 999_999;

interface DiffScope {
  readonly comparison: VersionComparison;
  readonly request: PageRequest;
  readonly changes: readonly FileChange[];
  readonly linkTo: (query?: Query) => string;
}

export async function differences(comparison: VersionComparison, request: PageRequest): Promise<VNode> {
  const { from, to } = comparison;
  const { links } = request;
  const [older, newer] = await Promise.all([from.index(), to.index()]);
  if (!older.value || !newer.value) return <Unavailable part="The diff" note={older.note ?? newer.note} />;
  const { changes, note } = await comparison.changes(older.value, newer.value);
  const linkTo = (more?: Query): string => links.diff(to.bundle.name, from.record.version, to.record.version, more);
  const scope = { comparison, request, changes, linkTo };
  return (
    <>
      {note && <Unavailable part="Which files moved" note={note} />}
      {await wantedView(scope)}
    </>
  );
}

/** `file` narrows the diff to one file, which `view=bytes` compares byte by byte. `view=files` lists the files. */
function wantedView(scope: DiffScope): Promise<VNode> {
  const { query } = scope.request;
  const file = query.get("file");
  if (file) return oneFile(scope, file);
  return query.get("view") === "files" ? fileList(scope) : allFiles(scope);
}

async function oneFile(scope: DiffScope, file: string): Promise<VNode> {
  const { comparison, request, changes, linkTo } = scope;
  const change = changes.find(({ path, before }) => path === file || before?.path === file);
  if (!change) {
    const { name } = comparison.to.bundle;
    throw new RookeryError("NOT_FOUND", `No file ${quote(file)} differs between these versions of ${name}`);
  }
  const view = request.query.get("view") === "bytes" ? "bytes" : undefined;
  const compared = view ? byteByByte(change) : change;
  const { diffs, note } = await comparison.diffs([compared]);
  const { items, page, pages } = choosePage(layOutFile(compared, diffs), pageNumberOf(request.query));
  return (
    <>
      <div class="row">
        <h2>{view ? "One file, byte by byte" : "One file"}</h2>
        <a href={linkTo()}>Show all changes</a>
      </div>
      {note && <Unavailable part="The diff" note={note} />}
      {await panelsOf(scope, items, { isAlone: true })}
      <NumberedPager page={page} pages={pages} linkTo={(number) => linkTo({ file, view, page: number })} />
    </>
  );
}

async function fileList(scope: DiffScope): Promise<VNode> {
  const { comparison, request, changes, linkTo } = scope;
  const [firstPart = []] = partsOf(changes);
  const { diffs } = await comparison.diffs(firstPart);
  const lists = listsOf(scope, layOutPart(firstPart, diffs), LIST_BYTES.alone);
  const { items, page, pages } = choosePage(lists, pageNumberOf(request.query));
  return (
    <>
      <ChangeCounts changes={changes}>
        <a href={linkTo()}>Show all changes</a>
      </ChangeCounts>
      <ChangeList listed={items} />
      <NumberedPager page={page} pages={pages} linkTo={(number) => linkTo({ view: "files", page: number })} />
    </>
  );
}

async function allFiles(scope: DiffScope): Promise<VNode> {
  const { comparison, request, changes, linkTo } = scope;
  const { items: files, page: part, pages: parts } = choosePage(partsOf(changes), pageNumberOf(request.query, "part"));
  const { diffs, note } = await comparison.diffs(files);
  const layout = layOutPart(files, diffs);
  const { items, page, pages } = choosePage(layout, pageNumberOf(request.query));
  const isFirst = part === 1 && page === 1;
  const lists = isFirst ? listsOf(scope, layout, LIST_BYTES.onFirstPage) : [];
  const list = lists.length === 1 ? lists[0] : undefined;
  const [summary, panels] = await Promise.all([
    isFirst && summaryOf([comparison.from, comparison.to], request.links),
    panelsOf(scope, items, { isAlone: false }),
  ]);
  return (
    <>
      {summary}
      <ChangeCounts changes={changes}>
        {!list && changes.length > 0 && <a href={linkTo({ view: "files" })}>List all changed files</a>}
      </ChangeCounts>
      {list && <ChangeList listed={list} />}
      {note && <Unavailable part="Some of the diff" note={note} />}
      {panels}
      <PartPager part={part} parts={parts} page={page} pages={pages} linkTo={linkTo} />
    </>
  );
}

type PartPagerProps = Record<"part" | "parts" | "page" | "pages", number> & Pick<DiffScope, "linkTo">;

/** Goes on from the last page of one part to the first of the next. */
function PartPager({ part, parts, page, pages, linkTo }: PartPagerProps): VNode {
  const link = (toPart: number, toPage: number): string | undefined =>
    toPart < 1 || toPart > parts ? undefined : linkTo({ part: toPart > 1 ? toPart : undefined, page: toPage });
  return (
    <Pager
      previous={page > 1 ? link(part, page - 1) : link(part - 1, LAST_PAGE)}
      next={page < pages ? link(part, page + 1) : link(part + 1, 1)}
      position={`Page ${page} of ${pages}${parts > 1 ? `, in part ${part} of ${parts}` : ""}`}
    />
  );
}

/** `pages` are those of the first part. A file of a later part, whose page is not known, links to its own diff. */
function listsOf({ changes, linkTo }: DiffScope, pages: readonly PanelRows[][], bytes: number): ListedChange[][] {
  const placed = pages.flatMap((panels, index) =>
    panels.flatMap(({ change, diff, start }) =>
      start === 0 ? { change, diff, link: `${linkTo({ page: index + 1 })}#${anchorOf(change)}` } : [],
    ),
  );
  const later = changes.slice(placed.length).map((change) => ({ change, link: linkTo({ file: change.path }) }));
  const bytesOf = ({ change, link }: ListedChange): number => ITEM_BYTES + link.length + namesBytes(change);
  return paginate([...placed, ...later], { items: Infinity, bytes, bytesOf });
}

async function panelsOf(
  scope: DiffScope,
  panels: readonly PanelRows[],
  { isAlone }: { isAlone: boolean },
): Promise<VNode> {
  const { comparison, request, linkTo } = scope;
  const { value: rows, note } = await comparison.rows(panels);
  function linkToFile({ path, after }: FileChange): string {
    const { bundle, record } = after ? comparison.to : comparison.from;
    return request.links.files(bundle.name, record.version, path);
  }
  return (
    <>
      {note && <Unavailable part="The diff" note={note} />}
      {panels.map((panel) => (
        <FileDiffPanel
          {...panel}
          rows={rows?.get(panel.change.path)}
          file={linkToFile(panel.change)}
          alone={isAlone ? undefined : linkTo({ file: panel.change.path })}
          bytes={linkTo({ file: panel.change.path, view: "bytes" })}
        />
      ))}
    </>
  );
}
