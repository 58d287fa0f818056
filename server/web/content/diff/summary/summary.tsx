import type { VNode } from "preact";
import { Badge, counted, Notice, Table, Unavailable } from "../../../components.js";
import type { Links } from "../../../links.js";
import { markupBytes, paginate, shortText } from "../../../size-limits.js";
import { Revealed } from "../../revealed.js";
import type { VersionFiles } from "../../version-files.js";
import { pair } from "../changes.js";
import { type Declarations, INSTALL_SCRIPT } from "./declarations.js";

const MAX_VALUE_LENGTH = 240;

export async function summaryOf([from, to]: readonly [VersionFiles, VersionFiles], links: Links): Promise<VNode> {
  const [older, newer] = await Promise.all([from.declarations(), to.declarations()]);
  if (!older.value || !newer.value) return <Unavailable part="The summary" note={older.note ?? newer.note} />;
  const manifest = links.diff(to.bundle.name, from.record.version, to.record.version, { file: "package.json" });
  return <DeclarationChanges changes={changedDeclarations(older.value, newer.value)} manifest={manifest} />;
}

interface DeclarationChange {
  readonly kind: string;
  readonly name: string;
  readonly before: string | undefined;
  readonly after: string | undefined;
}

function changedDeclarations(older: Declarations, newer: Declarations): DeclarationChange[] {
  return [...newer].flatMap(([kind, values]) =>
    pair(older.get(kind) ?? new Map<string, string>(), values).flatMap(([name, before, after]) =>
      before === after ? [] : { kind, name, before, after },
    ),
  );
}

const TABLE_LIMITS = {
  items: 50,
  bytes: 14_000,
  bytesOf: ({ name, before, after }: DeclarationChange): number =>
    260 + markupBytes([name, before, after].map((text) => shortText(text, MAX_VALUE_LENGTH)).join("")),
};

/** `manifest` is the link to the diff of `package.json`. */
function DeclarationChanges({ changes, manifest }: { changes: readonly DeclarationChange[]; manifest: string }): VNode {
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
      <Revealed text={shortText(text, MAX_VALUE_LENGTH)} />
    </code>
  );
}
