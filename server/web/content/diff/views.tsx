// The parts of the diff page: the counts, the list of files, and a panel for each file.
import { hash } from "node:crypto";
import type { VNode } from "preact";
import { Badge, ByteSize, counted, Notice, type Parent, type Tone, Trusted } from "../../components.js";
import { FileName } from "../revealed.js";
import { byteByByte, CHANGE_KINDS, type FileChange, hasLines, hasSameContent, isHuge } from "./changes.js";
import type { FileDiff } from "./compare.js";
import type { PanelRows } from "./layout.js";
import type { RenderedRow } from "./render.js";

const ROW_CLASSES: Readonly<Record<string, string>> = { "+": "added", "-": "removed", "@": "hunk", "\\": "hunk" };
const TONES: Readonly<Record<FileChange["kind"], Tone>> = {
  added: "success",
  removed: "danger",
  changed: "accent",
  moved: "neutral",
  "mode changed": "warning",
};

export function ChangeCounts({ changes, children }: Parent & { changes: readonly FileChange[] }): VNode {
  return (
    <div class="row">
      <h2>{counted(changes.length, "file differs", "files differ")}</h2>
      {CHANGE_KINDS.map((kind) => {
        const count = changes.filter((change) => change.kind === kind).length;
        return count > 0 && <Badge tone={TONES[kind]}>{counted(count, kind, kind)}</Badge>;
      })}
      {children}
    </div>
  );
}

export interface ListedChange {
  readonly change: FileChange;
  readonly diff?: FileDiff | undefined;
  /** To where its diff begins. */
  readonly link: string;
}

export function ChangeList({ listed }: { listed: readonly ListedChange[] }): VNode {
  return (
    <nav class="change-list" aria-label="Changed files">
      <ul>
        {listed.map(({ change, diff, link }) => (
          <li>
            <a href={link}>
              <Paths {...change} />
            </a>
            <small>
              {change.kind} {diff && <LineCounts {...diff} />}
            </small>
          </li>
        ))}
      </ul>
    </nav>
  );
}

interface FileDiffProps extends PanelRows {
  readonly rows: readonly RenderedRow[] | undefined;
  /** The link to the file. */
  readonly file: string;
  /** The link to the page with only this file's diff. Undefined on that page. */
  readonly alone: string | undefined;
  /** The link to its diff byte by byte. */
  readonly bytes: string;
}

export function FileDiffPanel({ change, diff, start, end, continues, rows, file, alone, bytes }: FileDiffProps): VNode {
  const { kind, before, after } = change;
  const notes = notesOn(change, diff);
  const isMissing = diff ? end > start && !rows : hasLines(change);
  return (
    <section class="panel" id={anchorOf(change)}>
      <div class="panel-head">
        <h3>
          <a href={file}>
            <Paths {...change} />
          </a>
        </h3>
        <Badge tone={TONES[kind]}>{kind}</Badge>
        {after && after.executable !== (before?.executable ?? false) && (
          <Badge tone="warning">{after.executable ? "now executable" : "no longer executable"}</Badge>
        )}
        {start > 0 && <span>continued</span>}
        <span class="panel-action">{diff ? <LineCounts {...diff} /> : <Sizes {...change} />}</span>
      </div>
      {notes.length > 0 && (
        <Notice>
          {notes.join(" ")}
          {mayHideChanges(change, diff) && (
            <>
              {" "}
              <a href={bytes}>Compare it byte by byte</a>
            </>
          )}
        </Notice>
      )}
      {rows && <Rows rows={rows} />}
      {continues && <Notice>This diff is too long for one page, and continues on the next.</Notice>}
      {isMissing && alone && (
        <Notice>
          It could not be compared together with the others. <a href={alone}>Show this file's diff</a>
        </Notice>
      )}
    </section>
  );
}

/** A hash, since a path may be long and hold any character. */
export function anchorOf({ path }: FileChange): string {
  return `file-${hash("sha256", path).slice(0, 12)}`;
}

/** What the rows do not tell. */
function notesOn(change: FileChange, diff: FileDiff | undefined): string[] {
  if (hasSameContent(change)) return ["Its content is the same."];
  if (isHuge(change)) return ["This file is too large to compare, so its diff is not shown."];
  const [wasBinary, isBinary] = [change.before, change.after].map((file) => file && file.charset === undefined);
  if (!hasLines(change)) {
    return [wasBinary || isBinary ? "This is a binary file, so its diff is not shown." : "This file is empty."];
  }
  if (!diff) return [];
  const [before, after] = diff.endings;
  const endings = before && after && before !== after && `line endings changed from ${before} to ${after}.`;
  const isUtf16 = change.after?.charset?.startsWith("utf-16");
  if (diff.edits.length === 0 && !wasBinary && !mayHideChanges(change, diff))
    return [`Only its ${endings || "encoding changed."}`];
  return [
    wasBinary && "It was a binary file, so only its new text is shown.",
    isBinary && "It is now a binary file, so only its old text is shown.",
    isUtf16 && "It is read as UTF-16.",
    diff.hasInvalidBytes && "Some of its bytes are not valid text, and a change among those does not show.",
    endings && `Its ${endings}`,
    diff.hasLineParts && "Long lines are compared in parts, each shown with the number of its line.",
  ].filter((note) => typeof note === "string");
}

/** Whether a program could read something in the new file that its rows do not show. */
function mayHideChanges(change: FileChange, diff: FileDiff | undefined): boolean {
  if (!change.after || hasSameContent(change) || isHuge(byteByByte(change))) return false;
  const { charset } = change.after;
  return charset === undefined || charset.startsWith("utf-16") || diff?.hasInvalidBytes === true;
}

function Paths({ kind, path, before }: FileChange): VNode {
  return (
    <>
      {kind === "moved" && before && (
        <>
          <FileName name={before.path} /> →{" "}
        </>
      )}
      <FileName name={path} />
    </>
  );
}

function LineCounts({ added, removed }: FileDiff): VNode {
  return <>{`+${added} −${removed}`}</>;
}

function Sizes({ before, after }: FileChange): VNode {
  return (
    <>
      {before && <ByteSize bytes={before.size} />}
      {before && after && " → "}
      {after && <ByteSize bytes={after.size} />}
    </>
  );
}

function Rows({ rows }: { rows: readonly RenderedRow[] }): VNode {
  return (
    <table class="hunks">
      <thead class="visually-hidden">
        <tr>
          <th>Old line</th>
          <th>New line</th>
          <th>Text</th>
        </tr>
      </thead>
      <tbody>
        {rows.map(({ sign, html, before, after }) => (
          <tr class={ROW_CLASSES[sign]}>
            <td>{before}</td>
            <td>{after}</td>
            <Trusted as="td" html={html} />
          </tr>
        ))}
      </tbody>
    </table>
  );
}
