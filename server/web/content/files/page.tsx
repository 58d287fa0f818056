import type { VNode } from "preact";
import { quote, RookeryError } from "../../../../bundle/errors.js";
import { findVersion } from "../../bundle/find.js";
import { BundleFrame } from "../../bundle/frame.js";
import { pageNumberOf, Unavailable } from "../../components/index.js";
import type { PageRequest, View } from "../../page.js";
import { codePointOf, UNSEEN } from "../markup.js";
import { FileName, plainName } from "../revealed.js";
import { VersionFiles } from "../version-files.js";
import { fileView } from "./file.js";
import { entriesOf, Folder, type LinkTo } from "./folder.js";

/** Each links to a whole path, so a deep one shows only its last folders. */
const MAX_CRUMBS = 5;

/** A folder or a file of a version. */
export async function showFiles(visit: PageRequest): Promise<View> {
  const { links, services, query, params } = visit;
  const found = await findVersion(visit);
  const files = new VersionFiles(services, found.bundle, found.record);
  const [name, version] = [found.bundle.name, found.record.version];
  const path = (params.path ?? "").replace(/\/$/, "");
  const linkTo: LinkTo = (target, page) => links.files(name, version, target, { page });

  const view = (content: VNode, status = 200): View => ({
    title: `${plainName(path).replace(UNSEEN, codePointOf) || "Files"} · ${files.archive.origin}`,
    status,
    body: (
      <BundleFrame found={found} tab="files">
        <Breadcrumbs root={name} path={path} linkTo={linkTo} />
        {content}
      </BundleFrame>
    ),
  });

  const { value, note } = await files.index();
  if (!value) return view(<Unavailable part="The files" note={note} />, 503);
  const index = value.files;
  const file = index.find((each) => each.path === path);
  if (file) return view(await fileView(files, { index, file, raw: links.raw(name, version, path) }));
  const entries = entriesOf(index, path);
  if (entries.length > 0)
    return view(<Folder path={path} entries={entries} page={pageNumberOf(query)} linkTo={linkTo} />);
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
