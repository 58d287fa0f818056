// What the diff page shows of two versions: a page of all changes, the list of the files, or one file.
import type { VNode } from "preact";
import { quote, RookeryError } from "../../../../bundle/errors.js";
import { NumberedPager, pageNumberOf, Unavailable } from "../../components.js";
import type { Query } from "../../links.js";
import type { PageRequest } from "../../page.js";
import { markupBytes, paginate } from "../../size-limits.js";
import { plainName } from "../revealed.js";
import type { FileChange } from "./changes.js";
import type { VersionComparison } from "./comparison.js";
import { type DiffPart, layOutDiffs } from "./layout.js";
import { summaryOf } from "./summary/summary.js";
import { ChangeCounts, ChangeList, FileDiffPanel, type ListedChange } from "./views.js";

/** Large pages are for one file, and for a release whose diff has so much text that small ones would be too many. */
const PAGE_BYTES = { small: 76_000, large: 600_000 };
const LARGE_DIFF_LENGTH = 512 * 1024;
/** For the summary and the list of files. */
const TOP_BYTES = 26_000;
/** About how much markup surrounds the names and links of a panel, and of an item of the list. */
const PANEL_BYTES = 450;
const ITEM_BYTES = 200;
const LIST_BYTES = { onFirstPage: 14_000, alone: 80_000 };

interface DiffScope {
  readonly comparison: VersionComparison;
  readonly request: PageRequest;
  readonly changes: readonly FileChange[];
  readonly linkTo: (query?: Query) => string;
}

/** `file` narrows the diff to one file, and `view=files` lists the files. */
export async function differences(comparison: VersionComparison, request: PageRequest): Promise<VNode> {
  const { from, to } = comparison;
  const { value: found, note } = await comparison.changes();
  if (!found) return <Unavailable part="The diff" note={note} />;
  const linkTo = (query?: Query): string =>
    request.links.diff(to.bundle.name, from.record.version, to.record.version, query);
  const scope = { comparison, request, changes: found.value, linkTo };
  const file = request.query.get("file");
  return (
    <>
      {found.note && <Unavailable part="Which files moved" note={found.note} />}
      {await (file ? oneFile(scope, file) : allFiles(scope))}
    </>
  );
}

async function oneFile(scope: DiffScope, file: string): Promise<VNode> {
  const { comparison, changes, linkTo } = scope;
  const change = changes.find(({ path, before }) => path === file || before?.path === file);
  if (!change) {
    const { name } = comparison.to.bundle;
    throw new RookeryError("NOT_FOUND", `No file ${quote(file)} differs between these versions of ${name}`);
  }
  const { value: diffs, note } = await comparison.diffs([change]);
  const pages = layOutDiffs([change], diffs, { bytes: PAGE_BYTES.large, topBytes: 0, panelBytes: () => 0 });
  return (
    <>
      <div class="row">
        <h2>One file</h2>
        <a href={linkTo()}>Show all changes</a>
      </div>
      {note ? <Unavailable part="The diff" note={note} /> : await pageOf(scope, pages, { file })}
    </>
  );
}

async function allFiles(scope: DiffScope): Promise<VNode> {
  const { comparison, request, changes, linkTo } = scope;
  const { value: diffs, note } = await comparison.diffs(changes);
  const length = [...diffs.values()].reduce((sum, diff) => sum + diff.length, 0);
  const pages = layOutDiffs(changes, diffs, {
    bytes: length > LARGE_DIFF_LENGTH ? PAGE_BYTES.large : PAGE_BYTES.small,
    topBytes: TOP_BYTES,
    // Not by the real links, whose length depends on the address at which the server is reached.
    panelBytes: (change) => PANEL_BYTES + namesBytes(change) + 2 * linkBytes(change.path),
  });
  const listed = pages.flatMap((parts, index) =>
    parts.flatMap(({ change, diff, start }) => (start === 0 ? { change, diff, page: index + 1 } : [])),
  );
  const linkToPage = (page: number): string => linkTo({ page });
  const listsOf = (bytes: number): ListedChange[][] =>
    paginate(listed, {
      items: Infinity,
      bytes,
      bytesOf: ({ change }) => ITEM_BYTES + linkToPage(1).length + namesBytes(change),
    });
  const page = pageNumberOf(request.query);

  if (request.query.get("view") === "files") {
    const lists = listsOf(LIST_BYTES.alone);
    const shown = Math.min(page, lists.length);
    return (
      <>
        <ChangeCounts changes={changes}>
          <a href={linkTo()}>Show all changes</a>
        </ChangeCounts>
        <ChangeList listed={lists[shown - 1] ?? []} linkToPage={linkToPage} />
        <NumberedPager page={shown} pages={lists.length} linkTo={(number) => linkTo({ view: "files", page: number })} />
      </>
    );
  }

  const isFirst = Math.min(page, pages.length) === 1;
  const showsList = isFirst && listsOf(LIST_BYTES.onFirstPage).length === 1;
  const [summary, panels] = await Promise.all([
    isFirst && summaryOf([comparison.from, comparison.to], request.links),
    pageOf(scope, pages, {}),
  ]);
  return (
    <>
      {summary}
      <ChangeCounts changes={changes}>
        {!showsList && changes.length > 0 && <a href={linkTo({ view: "files" })}>List all changed files</a>}
      </ChangeCounts>
      {showsList && <ChangeList listed={listed} linkToPage={linkToPage} />}
      {note && <Unavailable part="A part of the diff" note={note} />}
      {panels}
    </>
  );
}

/** The panels of the page that the request names, and the way to the other pages. */
async function pageOf(scope: DiffScope, pages: readonly DiffPart[][], query: Query): Promise<VNode> {
  const { comparison, request, linkTo } = scope;
  const page = Math.min(pageNumberOf(request.query), pages.length);
  const parts = pages[page - 1] ?? [];
  const { value: rows, note } = await comparison.rows(parts);
  function linkToFile({ path, after }: FileChange): string {
    const { bundle, record } = after ? comparison.to : comparison.from;
    return request.links.files(bundle.name, record.version, path);
  }
  return (
    <>
      {note && <Unavailable part="The diff" note={note} />}
      {parts.map((part) => (
        <FileDiffPanel
          part={part}
          rows={rows?.get(part.change.path)}
          file={linkToFile(part.change)}
          alone={linkTo({ file: part.change.path })}
        />
      ))}
      <NumberedPager page={page} pages={pages.length} linkTo={(number) => linkTo({ ...query, page: number })} />
    </>
  );
}

function linkBytes(path: string): number {
  return new URLSearchParams({ path }).toString().length;
}

function namesBytes({ kind, path, before }: FileChange): number {
  return markupBytes(plainName(path) + (kind === "moved" ? plainName(before?.path ?? "") : ""));
}
