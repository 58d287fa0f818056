// A text file in the file browser: one page of its lines, and the ways to the others.
import type { VNode } from "preact";
import { Trusted, Unavailable } from "../../components.js";
import { Button, Field } from "../../forms/controls.js";
import { NumberedPager } from "../../pager.js";
import type { JobOutcome } from "../../work/page-workers.js";
import type { IndexedFile } from "../archive.js";
import { HEAD_BYTES } from "../file-type.js";
import type { VersionFiles } from "../version-files.js";
import type { LineSpan, SourcePage } from "./render.js";

/** Up to this line, a link that names no page works without a script. Each such line adds to the first page. */
const LAST_SIGNPOSTED_LINE = 20_000;
const MAX_SIGNPOSTS = 20;
/** The first page leaves out signposts that would take it past this size. */
const FIRST_PAGE_BYTES = 950_000;
const SIGNPOST_LINE_BYTES = '<i id="L10000"></i>'.length;

export interface WantedSource {
  readonly index: readonly IndexedFile[];
  readonly file: IndexedFile;
  readonly page: number;
  readonly linkToPage: (page?: number) => string;
}

export async function sourceView(files: VersionFiles, wanted: WantedSource): Promise<VNode> {
  const { value, note } = await readSource(files, wanted);
  if (!value) return <Unavailable part="This file" note={note} />;
  const { html, pages } = value;
  const page = Math.min(wanted.page, pages.length);
  const pager = { page, pages: pages.length, linkTo: wanted.linkToPage };
  return (
    <>
      <form class="source-bar" action={wanted.linkToPage()}>
        <span>{positionOf(pages, page)}</span>
        <Field label="Go to line" name="line" type="number" min={1} required />
        <Button>Go</Button>
      </form>
      {page === 1 && <Signposts {...value} linkToPage={wanted.linkToPage} />}
      <pre class="source">
        <Trusted as="code" html={html} />
      </pre>
      <NumberedPager {...pager} />
    </>
  );
}

/** A line past the end stands for the last. Undefined if `line` is no number, or the file has no lines to show. */
export async function linkToLine(files: VersionFiles, wanted: WantedSource, line: string): Promise<string | undefined> {
  if (!/^\d+$/.test(line) || wanted.file.charset === undefined) return undefined;
  const pages = (await readSource(files, { ...wanted, page: 1 })).value?.pages ?? [];
  const end = pages.at(-1)?.last;
  if (end === undefined) return undefined;
  const number = Math.min(Math.max(Number(line), 1), end);
  const page = pages.findIndex(({ last }) => last >= number) + 1;
  return `${wanted.linkToPage(page > 1 ? page : undefined)}#L${number}`;
}

async function readSource(
  files: VersionFiles,
  { index, file, page }: WantedSource,
): Promise<JobOutcome<SourcePage | undefined>> {
  const head = file.size <= HEAD_BYTES ? await files.head(index, file) : undefined;
  if (head?.note !== undefined) return head;
  const render = (highlighted: boolean): Promise<JobOutcome<SourcePage | undefined>> =>
    files.workers.run(
      "source",
      { ...files.archive, file, content: head?.value, page, highlighted },
      { key: JSON.stringify([files.key, file.path, page, highlighted]), ...(!head && { tarball: () => files.open() }) },
    );
  const highlighted = await render(true);
  return highlighted.value ? highlighted : render(false);
}

function positionOf(pages: readonly LineSpan[], page: number): string {
  const { first, last } = pages[page - 1] ?? { first: 0, last: 0 };
  const [from, to, all] = [first, last, pages.at(-1)?.last ?? 0].map((line) => line.toLocaleString("en"));
  if (pages.length <= 1) return last === 1 ? "1 line" : `${all} lines`;
  const isPart = pages[page]?.first === last || pages[page - 2]?.last === first;
  const lines = first === last ? `${isPart ? "A part of line" : "Line"} ${from}` : `Lines ${from}–${to}`;
  return `${lines} of ${all}, on page ${page} of ${pages.length}`;
}

/**
 * Where a link such as `#L7000` arrives, since a browser does not send the fragment. Each shows only while it holds the
 * target. Its form has no `action`, so the browser keeps the fragment.
 */
function Signposts({ html, pages, linkToPage }: SourcePage & Pick<WantedSource, "linkToPage">): VNode {
  const room = Math.floor((FIRST_PAGE_BYTES - html.length) / SIGNPOST_LINE_BYTES);
  const end = Math.min(LAST_SIGNPOSTED_LINE, (pages[0]?.last ?? 0) + room);
  const signposts = pages.flatMap(({ last }, index) => {
    const first = (pages[index - 1]?.last ?? last) + 1;
    const count = Math.min(last, end) - first + 1;
    return count > 0 ? { page: index + 1, first, count } : [];
  });
  return (
    <>
      {signposts.slice(0, MAX_SIGNPOSTS).map(({ page, first, count }) => (
        <form class="signpost">
          <a href={linkToPage(page)}>
            {Array.from({ length: count }, (_, offset) => (
              <i id={`L${first + offset}`} />
            ))}
            That line is on page {page}.
          </a>
          <Button kind="primary" name="page" value={page}>
            Show the line
          </Button>
        </form>
      ))}
    </>
  );
}
