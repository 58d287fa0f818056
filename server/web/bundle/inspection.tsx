import type { VNode } from "preact";
import { type Finding, isBlocking } from "../../../bundle/inspect/findings.js";
import type { EntryPoint } from "../../../bundle/inspect/inspect.js";
import { Badge, counted, Notice, Row, Table } from "../components.js";
import type { InspectionSummary } from "../content/archive.js";
import { useLinks } from "../context.js";
import { firstFitting, shortText } from "../size-limits.js";
import type { JobOutcome } from "../work/page-workers.js";
import { Section } from "./frame.js";
import { rookeryCommand } from "./install.js";

const FINDING_BYTES = 6000;
const ENTRY_BYTES = 4000;
const MAX_ENTRIES = 8;
const MAX_SENTENCE_LENGTH = 240;
const MAX_CELL_LENGTH = 100;

interface InspectionProps {
  readonly spec: string;
  readonly outcome: JobOutcome<InspectionSummary> | undefined;
}

export function Inspection({ spec, outcome }: InspectionProps): VNode {
  const { base } = useLinks();
  return (
    <Section title="Inspection">
      {outcome?.value && <Summary {...outcome.value} />}
      {!outcome && (
        <Notice>This version is large, and its inspection is not ready. Reload this page in a moment.</Notice>
      )}
      {outcome?.note && <Notice tone="warning">This version cannot be inspected. {outcome.note}</Notice>}
      {!outcome?.value && (
        <p class="bundle-rest">
          <code>{rookeryCommand("inspect", spec, base)}</code> inspects it on your machine.
        </p>
      )}
    </Section>
  );
}

function Summary({ id, findings, installScripts, entryPoints, unread }: InspectionSummary): VNode {
  const { base } = useLinks();
  const scripts = Object.entries(installScripts);
  const graveFirst = findings.toSorted((a, b) => Number(isBlocking(b)) - Number(isBlocking(a)));
  const shown = firstFitting(graveFirst, FINDING_BYTES, (finding) => [sentenceOf(finding)]);
  const entries = firstFitting(entryPoints.slice(0, MAX_ENTRIES).map(cellsOf), ENTRY_BYTES, (cells) => cells);
  const leftOut = Object.entries({
    "more finding": findings.length - shown.length,
    "more entry point": entryPoints.length - entries.length,
    "unchecked large file": unread.length,
  }).flatMap(([what, count]) => (count > 0 ? counted(count, what) : []));
  return (
    <>
      {findings.length === 0 && (
        <Notice tone="success">
          No missing file, secret, syntax error or undeclared import was found.
          {scripts.length === 0 && " An install runs no script."}
        </Notice>
      )}
      {shown.length + scripts.length > 0 && (
        <ul class="findings">
          {shown.map((finding) => (
            <li>
              <Badge tone={isBlocking(finding) ? "danger" : "warning"}>{finding.kind}</Badge>{" "}
              <bdi>{sentenceOf(finding)}</bdi>
            </li>
          ))}
          {scripts.map(([event, command]) => (
            <li>
              <Badge tone="warning">{event}</Badge> An install runs{" "}
              <code>{shortText(command, MAX_SENTENCE_LENGTH)}</code>
            </li>
          ))}
        </ul>
      )}
      {entries.length > 0 && (
        <Table label="Entry points" columns={["Entry point", "File", "Format", "Exports"]}>
          {entries.map((cells) => (
            <Row cells={cells} />
          ))}
        </Table>
      )}
      {leftOut.length > 0 && (
        <p class="bundle-rest">
          <code>{rookeryCommand("inspect", id, base)}</code> lists {leftOut.join(" and ")}.
        </p>
      )}
    </>
  );
}

function sentenceOf({ message }: Finding): string {
  return shortText(message, MAX_SENTENCE_LENGTH);
}

function cellsOf({ field, name, conditions, path, format, exports }: EntryPoint): string[] {
  const entry = field === "main" ? field : `${field} ${name}`;
  const when = conditions.length > 0 ? ` (${conditions.join(", ")})` : "";
  return [entry + when, path, format, exports.join(", ")].map((cell) => shortText(cell, MAX_CELL_LENGTH));
}
