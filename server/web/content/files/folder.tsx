import type { VNode } from "preact";
import type { ArchiveFile } from "../../../../bundle/archive/walk.js";
import { Badge, ByteSize, counted, NumberedPager, Table } from "../../components/index.js";
import { markupBytes, paginate } from "../../fitting.js";
import { FileName, plainName } from "../revealed.js";

export interface FolderRow {
  readonly name: string;
  readonly path: string;
  size: number;
  /** How many lie below a folder. Undefined for a file. */
  files?: number;
  readonly executable?: boolean;
}

/** The link to a path of the version. */
export type LinkTo = (path: string, page?: number) => string;

const ENTRIES_A_PAGE = 200;
const LIST_BYTES = 60_000;
const ROW_BYTES = 150;

/** What lies directly in a folder, with the folders first. Empty if there is no such folder. */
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

export function Folder({ path, entries, page, linkTo }: FolderProps): VNode {
  const bytesOf = (entry: FolderRow): number =>
    ROW_BYTES + linkTo(entry.path).length + markupBytes(plainName(entry.name));
  const pages = paginate(entries, { items: ENTRIES_A_PAGE, bytes: LIST_BYTES, bytesOf });
  const shown = Math.min(page, pages.length);
  return (
    <div class="folder">
      <Table label="Files" columns={["Name", "Size"]}>
        {pages[shown - 1]?.map((entry) => (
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
      <NumberedPager page={shown} pages={pages.length} linkTo={(number) => linkTo(path, number)} />
    </div>
  );
}
