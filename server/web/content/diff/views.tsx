// The parts of the diff page: the counts, and a panel for each file.
import type { VNode } from "preact";
import { Badge, ByteSize, counted, Notice, type Tone } from "../../components.js";
import { FileName, Revealed } from "../revealed.js";
import { CHANGE_KINDS, type FileChange, isHuge } from "./changes.js";
import type { DiffRow, FileDiff } from "./hunks.js";

const ROW_CLASSES: Readonly<Record<string, string>> = { "+": "added", "-": "removed", "@": "hunk", "\\": "hunk" };

export function ChangeCounts({ changes }: { changes: readonly FileChange[] }): VNode {
  return (
    <div class="row">
      <h2>{counted(changes.length, "file differs", "files differ")}</h2>
      {CHANGE_KINDS.map((kind) => {
        const count = changes.filter((change) => change.kind === kind).length;
        return count > 0 && <Badge tone={TONES[kind]}>{counted(count, kind, kind)}</Badge>;
      })}
    </div>
  );
}

const TONES: Readonly<Record<FileChange["kind"], Tone>> = {
  added: "success",
  removed: "danger",
  changed: "accent",
  "mode changed": "warning",
};

interface FileDiffProps {
  readonly change: FileChange;
  /** Undefined if it was not compared. */
  readonly diff: FileDiff | undefined;
  /** The link to the file. */
  readonly file: string;
  /** The link to the page with only this file's diff. Undefined on that page. */
  readonly alone: string | undefined;
}

export function FileDiffPanel(props: FileDiffProps): VNode {
  const { change, diff, file, alone } = props;
  const { path, kind, before, after } = change;
  const patch = typeof diff === "object" ? diff : undefined;
  const note = noteOn(change, diff);
  const isPartial = note === undefined && patch?.cut !== false;
  return (
    <section class="panel">
      <div class="panel-head">
        <h3>
          <a href={file}>
            <FileName name={path} />
          </a>
        </h3>
        <Badge tone={TONES[kind]}>{kind}</Badge>
        {after && after.executable !== (before?.executable ?? false) && (
          <Badge tone="warning">{after.executable ? "now executable" : "no longer executable"}</Badge>
        )}
        <span class="panel-action">{patch ? `+${patch.added} −${patch.removed}` : <Sizes {...change} />}</span>
      </div>
      {patch && patch.rows.length > 0 && <Rows rows={patch.rows} />}
      {note && <Notice>{note}</Notice>}
      {isPartial && (
        <Notice>
          {patch?.rows.length
            ? "This diff is too large to show whole, and is cut short. "
            : "Left out, to keep this page short. "}
          {alone ? <a href={alone}>Show this file's diff</a> : <a href={file}>View the file</a>}
        </Notice>
      )}
    </section>
  );
}

/** Why there are no lines to show. */
function noteOn(change: FileChange, diff: FileDiff | undefined): string | undefined {
  if (change.kind === "mode changed") return "Its content is the same.";
  if (isHuge(change)) return "This file is too large to compare, so its diff is not shown.";
  if (diff === "binary") return "This is a binary file, so its diff is not shown.";
  if (diff === "too different") return "This diff is too large to work out, so it is not shown.";
  if (!diff || diff.added + diff.removed > 0) return undefined;
  return change.kind === "changed" ? "Only its encoding changed." : "This file is empty.";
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

function Rows({ rows }: { rows: readonly DiffRow[] }): VNode {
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
        {rows.map(({ sign, text, before, after }) => (
          <tr class={ROW_CLASSES[sign]}>
            <td>{before}</td>
            <td>{after}</td>
            <td>
              <Revealed text={sign + text} />
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
