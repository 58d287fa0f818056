// The file browser: a folder or a file of a version's tarball.
import type { VNode } from "preact";
import type { ArchiveFile } from "../../../bundle/archive/walk.js";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { findVersion } from "../bundle/find.js";
import { BundleFrame } from "../bundle/frame.js";
import { Badge, ByteSize, counted, Notice, Table, Unavailable } from "../components.js";
import type { PageReply, PageRequest, View } from "../page.js";
import { NumberedPager } from "../pager.js";
import { pageNumberOf } from "../query.js";
import { choosePage, markupBytes, paginate } from "../size-limits.js";
import { imageTypeOf } from "./file-type.js";
import { codePointOf, INVISIBLE } from "./markup.js";
import { isMarkdownPath } from "./readme/markdown-files.js";
import { markdownView } from "./readme/readme.js";
import { FileName, plainName } from "./revealed.js";
import { linkToLine, sourceView, type WantedSource } from "./source/view.js";
import { VersionFiles } from "./version-files.js";

/** Each breadcrumb links to a whole path, so a deep path shows only its last folders to keep the page small. */
const MAX_CRUMBS = 5;
const ENTRIES_PER_PAGE = 200;
const LIST_BYTES = 60_000;
const ROW_BYTES = 150;

/** A folder or a file of a version. `line` redirects to the page of the file that has this line. */
export async function showFiles(request: PageRequest): Promise<PageReply> {
  const { links, services, query, params } = request;
  const found = await findVersion(request);
  const files = new VersionFiles(services, found.bundle, found.record);
  const { name } = found.bundle;
  const { version } = found.record;
  const path = (params.path ?? "").replace(/\/$/, "");
  const linkTo: LinkTo = (target, page) => links.files(name, version, target, { page });

  const view = (content: VNode, status = 200): View => ({
    title: `${plainName(path).replace(INVISIBLE, codePointOf) || "Files"} · ${files.archive.origin}`,
    status,
    body: (
      <BundleFrame found={found} tab="files">
        <Breadcrumbs root={name} path={path} linkTo={linkTo} />
        {content}
      </BundleFrame>
    ),
  });

  const { value: index, note } = await files.index();
  if (!index) return view(<Unavailable part="The files" note={note} />, 503);
  const file = index.find((each) => each.path === path);
  const page = pageNumberOf(query);
  if (file) {
    const linkToPage = (number?: number): string => linkTo(path, number);
    const wanted = { index, file, page, linkToPage, raw: links.raw(name, version, path) };
    const redirect = await linkToLine(files, wanted, query.get("line") ?? "");
    if (redirect !== undefined) return { redirect };
    // Any query, such as a page's number or GitHub's `?plain=1`, asks for the source.
    const isFormatted = isMarkdownPath(path) && file.charset !== undefined && file.size > 0 && query.size === 0;
    return view(filePanel(wanted, await (isFormatted ? markdownView(files, links, wanted) : contentOf(files, wanted))));
  }
  const entries = entriesOf(index, path);
  if (entries.length > 0) return view(<Folder path={path} entries={entries} page={page} linkTo={linkTo} />);
  throw new RookeryError("NOT_FOUND", `${files.archive.origin} has no file or folder ${quote(path)}`);
}

function Breadcrumbs({ root, path, linkTo }: { root: string; path: string; linkTo: LinkTo }): VNode {
  const names = path === "" ? [] : path.split("/");
  const crumb = (name: string, depth: number): VNode => (
    <li aria-current={depth === names.length ? "page" : undefined}>
      {depth === names.length ? (
        <FileName name={name} />
      ) : (
        <a href={linkTo(names.slice(0, depth).join("/"))}>
          <FileName name={name} />
        </a>
      )}
    </li>
  );
  const skipped = Math.max(0, names.length - MAX_CRUMBS);
  return (
    <nav class="breadcrumbs" aria-label="Path">
      <ol>
        {crumb(root, 0)}
        {skipped > 0 && crumb("…", skipped)}
        {names.slice(skipped).map((name, index) => crumb(name, skipped + index + 1))}
      </ol>
    </nav>
  );
}

interface FolderRow {
  readonly name: string;
  readonly path: string;
  size: number;
  /** The number of files in a folder, at any depth. Undefined for a file. */
  files?: number;
  readonly executable?: boolean;
}

/** The link to a path of the version. */
type LinkTo = (path: string, page?: number) => string;

/** The direct children of a folder, with the folders first. Empty if there is no such folder. */
export function entriesOf(index: readonly ArchiveFile[], folder: string): FolderRow[] {
  const prefix = folder && `${folder}/`;
  const folders = new Map<string, FolderRow & { files: number }>();
  const files: FolderRow[] = [];
  for (const file of index) {
    if (!file.path.startsWith(prefix)) continue;
    const [name = "", below] = file.path.slice(prefix.length).split("/", 2);
    if (below === undefined) {
      files.push({ ...file, name });
      continue;
    }
    const entry = folders.get(name) ?? { name, path: prefix + name, size: 0, files: 0 };
    entry.size += file.size;
    entry.files++;
    folders.set(name, entry);
  }
  return [...folders.values(), ...files];
}

interface FolderProps {
  readonly path: string;
  readonly entries: readonly FolderRow[];
  readonly page: number;
  readonly linkTo: LinkTo;
}

function Folder({ path, entries, page, linkTo }: FolderProps): VNode {
  const bytesOf = (entry: FolderRow): number =>
    ROW_BYTES + linkTo(entry.path).length + markupBytes(plainName(entry.name));
  const shown = choosePage(paginate(entries, { items: ENTRIES_PER_PAGE, bytes: LIST_BYTES, bytesOf }), page);
  return (
    <div class="folder">
      <Table label="Files" columns={["Name", "Size"]}>
        {shown.items.map((entry) => (
          <tr>
            <td class={entry.files === undefined ? "is-file" : "is-folder"}>
              <a href={linkTo(entry.path)}>
                <FileName name={entry.name} />
                {entry.files !== undefined && "/"}
              </a>{" "}
              {entry.files !== undefined && <small class="nowrap">{counted(entry.files, "file")}</small>}
              {entry.executable && <Badge>executable</Badge>}
            </td>
            <td>
              <ByteSize bytes={entry.size} />
            </td>
          </tr>
        ))}
      </Table>
      <NumberedPager page={shown.page} pages={shown.pages} linkTo={(number) => linkTo(path, number)} />
    </div>
  );
}

interface WantedFile extends WantedSource {
  /** The link to its bytes. */
  readonly raw: string;
}

function filePanel({ file, raw }: WantedFile, content: VNode): VNode {
  return (
    <div class="panel">
      <div class="panel-head">
        <ByteSize bytes={file.size} />
        {file.executable && <Badge>executable</Badge>}
        <a class="panel-action" href={raw}>
          Raw
        </a>
      </div>
      {content}
    </div>
  );
}

async function contentOf(files: VersionFiles, wanted: WantedFile): Promise<VNode> {
  const { index, file, raw } = wanted;
  if (file.size === 0) return <Notice>This file is empty.</Notice>;
  // Text is checked first, since a script can start with the signature of a GIF.
  if (file.charset !== undefined) return sourceView(files, wanted);
  const head = await files.head(index, file);
  if (head.note !== undefined) return <Unavailable part="This file" note={head.note} />;
  return imageTypeOf(head.value) ? (
    <figure class="file-image">
      <img src={raw} alt="The image in this file" />
      <figcaption class="muted">This is a binary file, shown as an image.</figcaption>
    </figure>
  ) : (
    <Notice>
      This is a binary file, so it is not shown. <a href={raw}>Download it</a>
    </Notice>
  );
}
