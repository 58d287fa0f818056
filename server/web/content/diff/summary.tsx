import type { VNode } from "preact";
import { Badge, counted, Notice, Table } from "../../components/index.js";
import { markupBytes, paginate, shortText } from "../../fitting.js";
import { Revealed } from "../revealed.js";
import { CHANGE_KINDS, type DeclarationChange, type FileChange, INSTALL_SCRIPT } from "./changes.js";
import { TONES } from "./file-diff.js";

const LONGEST_VALUE = 240;
const TABLE_LIMITS = {
  items: 50,
  bytes: 14_000,
  bytesOf: ({ name, before, after }: DeclarationChange): number =>
    260 + markupBytes([name, before, after].map((text) => shortText(text, LONGEST_VALUE)).join("")),
};

/** `manifest` is the link to the diff of `package.json`. */
export function Declared({ changes, manifest }: { changes: readonly DeclarationChange[]; manifest: string }): VNode {
  const [shown = []] = paginate(changes, TABLE_LIMITS);
  return (
    <section>
      <h2>Dependencies and install scripts</h2>
      {changes.some(({ kind, after }) => kind === INSTALL_SCRIPT && after !== undefined) && (
        <Notice tone="warning">
          <strong>An install script is new or has changed.</strong> It can run on every machine that installs this
          version.
        </Notice>
      )}
      {changes.length === 0 ? (
        <p class="muted">These are the same in both versions.</p>
      ) : (
        <Table label="Changes to dependencies and install scripts" columns={["Name", "Before", "After"]}>
          {shown.map(({ kind, name, before, after }) => (
            <tr class="declared">
              <td>
                <Value text={name} /> {before === undefined && <Badge tone="success">added</Badge>}
                {after === undefined && <Badge tone="danger">removed</Badge>}
                <small>{kind}</small>
              </td>
              <td>{before === undefined ? "–" : <Value text={before} />}</td>
              <td>{after === undefined ? "–" : <Value text={after} />}</td>
            </tr>
          ))}
        </Table>
      )}
      {shown.length < changes.length && (
        <p>
          <a href={manifest}>The diff of package.json</a> has {counted(changes.length - shown.length, "more change")}.
        </p>
      )}
    </section>
  );
}

function Value({ text }: { text: string }): VNode {
  return (
    <code>
      <Revealed text={shortText(text, LONGEST_VALUE)} />
    </code>
  );
}

export function Counts({ changes }: { changes: readonly FileChange[] }): VNode {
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
