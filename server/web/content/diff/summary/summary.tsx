// The top of the diff page, which tells a reviewer what to look at first.
import type { VNode } from "preact";
import { groupedBy } from "../../../../../resolver/model/graph.js";
import { requireVersion } from "../../../bundle/find.js";
import { Badge, ByteSize, Notice, Table, Unavailable } from "../../../components.js";
import { usePageRequest } from "../../../context.js";
import type { Links, Query } from "../../../links.js";
import { pageNumberOf } from "../../../query.js";
import { choosePage, firstFitting, markupBytes, paginate, shortText } from "../../../size-limits.js";
import type { JobOutcome } from "../../../work/page-workers.js";
import { Revealed } from "../../revealed.js";
import type { VersionFiles } from "../../version-files.js";
import { changedFiles } from "../changes.js";
import { type Reviewed, summarize, type SummaryEntry, type VersionSummary } from "./compare.js";

const MAX_VALUE_LENGTH = 240;
/** How much of the common start of two long values is shown. */
const LEAD_LENGTH = 40;
const OTHER_FIELDS_BYTES = 4000;
const PAGE_LIMITS = { items: 60, bytes: 20_000 };
/** About how much markup surrounds the texts of a row. */
const ROW_BYTES = 300;

export async function summaryOf(sides: readonly [VersionFiles, VersionFiles], links: Links): Promise<VNode> {
  const [from, to] = sides;
  const [older, newer] = await Promise.all([review(from), review(to)]);
  if (!older.value || !newer.value) {
    return <Unavailable part="What changes in dependencies and scripts" note={older.note ?? newer.note} />;
  }
  const { name } = to.bundle;
  const linkTo = (query: Query): string => links.diff(name, from.record.version, to.record.version, query);
  const changes = changedFiles(older.value.files, newer.value.files);
  const differing = new Set(changes.map(({ path }) => path));
  // A file that a script only now uses may not differ, and then has no diff.
  const linkToFile = (path: string): string =>
    differing.has(path) ? linkTo({ file: path }) : links.files(name, to.record.version, path);
  return <Summary {...summarize(older.value, newer.value, changes)} linkTo={linkTo} linkToFile={linkToFile} />;
}

async function review(version: VersionFiles): Promise<JobOutcome<Reviewed>> {
  const [declarations, index] = await Promise.all([version.declarations(), version.index()]);
  if (declarations.note !== undefined) return declarations;
  if (index.note !== undefined) return index;
  const found = requireVersion(version.bundle, version.record.version);
  return { value: { ...found, declarations: declarations.value, files: index.value } };
}

interface SummaryProps extends VersionSummary {
  readonly linkTo: (query: Query) => string;
  readonly linkToFile: (path: string) => string;
}

function Summary(props: SummaryProps): VNode {
  const { entries, otherFields, hasInstallScript, isPublisherKnown, linkToFile } = props;
  const warnings = [...new Set(entries.flatMap(({ warning }) => warning ?? []))];
  const fields = otherFields.map((field) => shortText(field, LEAD_LENGTH));
  const named = firstFitting(fields, OTHER_FIELDS_BYTES, (field) => [field]);
  return (
    <section>
      <h2>What is installed and run</h2>
      {warnings.length > 0 && (
        <Notice tone="warning">
          {warnings.map((warning) => (
            <div>
              <strong>{warning}</strong>
            </div>
          ))}
        </Notice>
      )}
      {entries.length > 0 ? (
        <Entries {...props} />
      ) : (
        <p>
          {hasInstallScript
            ? "No change was found in dependencies, install scripts, commands, entry points or platforms."
            : "Dependencies, commands, entry points and platforms are the same, and nothing runs at install."}{" "}
          {isPublisherKnown ? "The publisher is unchanged." : "Who published these versions is not known."}
        </p>
      )}
      {hasInstallScript && (
        <p>
          <strong>This version runs a script when it is installed.</strong> The files that the script names are compared
          here, but it can run any of the files below.
        </p>
      )}
      <p class="muted">
        {fields.length > 0 && (
          <>
            Other fields that differ: <Revealed text={named.join(", ")} />
            {named.length < fields.length && " and more"}.{" "}
          </>
        )}
        <a href={linkToFile("package.json")}>The diff of package.json</a> has every value in full.
      </p>
    </section>
  );
}

/** They have pages of their own, so that a flood of harmless changes can hide no other. */
function Entries({ entries, linkTo, linkToFile }: SummaryProps): VNode {
  const bytesOf = (entry: SummaryEntry): number =>
    ROW_BYTES +
    markupBytes([entry.name, entry.name, ...excerptsOf(entry)].map((text) => shortText(text, 1000)).join(""));
  const all = paginate(entries, { ...PAGE_LIMITS, bytesOf });
  const { items: shown, page, pages } = choosePage(all, pageNumberOf(usePageRequest().query, "summary"));
  const start = all.slice(0, page - 1).flat().length;
  const kinds = [...groupedBy(entries, ({ kind }) => kind)].map(([kind, { length }]) => `${kind} (${length})`);
  return (
    <>
      <Table label="Changes to what is installed and run" columns={["Name", "Before", "After"]}>
        {shown.map((entry) => (
          <Entry entry={entry} linkToFile={linkToFile} />
        ))}
      </Table>
      {pages > 1 && (
        <p>
          These are changes {start + 1} to {start + shown.length} of {entries.length}.{" "}
          {page > 1 && <a href={linkTo({ summary: page - 1 })}>Earlier changes</a>}{" "}
          {page < pages && <a href={linkTo({ summary: page + 1 })}>More changes</a>}
          <br />
          <small>In all: {kinds.join(", ")}.</small>
        </p>
      )}
    </>
  );
}

function Entry({ entry, linkToFile }: { entry: SummaryEntry } & Pick<SummaryProps, "linkToFile">): VNode {
  const { kind, name, before, after } = entry;
  const isFile = typeof (after ?? before) === "object";
  const title = <Value text={shortText(name, MAX_VALUE_LENGTH)} />;
  const excerpts = excerptsOf(entry);
  return (
    <tr class="declared">
      <td>
        {isFile ? <a href={linkToFile(name)}>{title}</a> : title}{" "}
        {before === undefined && <Badge tone="success">added</Badge>}
        {after === undefined && <Badge tone="danger">removed</Badge>}
        {isFile && before && after && <Badge tone="accent">changed</Badge>}
        <small>{kind}</small>
      </td>
      {[before, after].map((value, side) => (
        <td>
          {value === undefined && "–"}
          {typeof value === "string" && <Value text={excerpts[side] ?? ""} />}
          {typeof value === "object" && (
            <>
              <ByteSize bytes={value.size} />
              {value.executable && <small>executable</small>}
            </>
          )}
        </td>
      ))}
    </tr>
  );
}

/** Two long values are shown from where they part, or they could look alike. */
function excerptsOf({ before, after }: SummaryEntry): string[] {
  const [older = "", newer = ""] = [before, after].map((value) => (typeof value === "string" ? value : ""));
  let common = 0;
  while (common < older.length && older[common] === newer[common]) common++;
  const start = Math.max(older.length, newer.length) > MAX_VALUE_LENGTH ? Math.max(0, common - LEAD_LENGTH) : 0;
  return [older, newer].map((text) => {
    // Blanks could push the rest of a command out of sight, and a line break would pass for a space.
    const rest = text
      .slice(start)
      .replace(/\s{8,}/g, (blanks) => (blanks.includes("\n") ? "\n␣␣␣ " : " ␣␣␣ "))
      .replaceAll("\n", "<U+000A>");
    return shortText(start > 0 ? `…${rest}` : rest, MAX_VALUE_LENGTH);
  });
}

function Value({ text }: { text: string }): VNode {
  return (
    <code>
      <Revealed text={text} />
    </code>
  );
}
