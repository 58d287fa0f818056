import type { VNode } from "preact";
import { type Dependent, MAX_RELATED, readDependents } from "../../catalog/related.js";
import { counted, Empty, Row, Table } from "../components.js";
import { useLinks } from "../context.js";
import type { Links } from "../links.js";
import type { PageRequest, View } from "../page.js";
import { Pager } from "../pager.js";
import { BundleMarks, paddingForMarks } from "../search/marks.js";
import { firstFitting } from "../size-limits.js";
import { findVersion, type FoundVersion } from "./find.js";
import { BundleFrame, BundleLink, Section, stayingWith } from "./frame.js";

const PAGE_BYTES = 70_000;
const MAX_PER_PAGE = 200;
const SUMMARY_BYTES = 4000;
const MAX_IN_SUMMARY = 10;

export async function showDependents(request: PageRequest): Promise<View> {
  const { services, caller, links, query } = request;
  const found = await findVersion(request);
  const { name } = found.bundle;
  const staying = stayingWith(found);
  const after = query.get("after") ?? "";
  const dependents = await readDependents(
    services.database,
    name,
    caller,
    after,
    await services.cacheIndex.viewFor(caller),
  );
  const shown = fittingRows(links, dependents.slice(0, MAX_PER_PAGE), PAGE_BYTES);
  const next =
    shown.length < dependents.length ? links.dependents(name, { ...staying, after: shown.at(-1)?.name }) : undefined;
  return {
    title: `Dependents of ${name}`,
    body: (
      <BundleFrame found={found} tab="dependents">
        <p class="muted">
          The bundles published or cached on this server whose latest version depends on {name}.{" "}
          {after && <a href={links.dependents(name, staying)}>Back to the first of them</a>}
        </p>
        {after && shown.length === 0 ? <Empty>There are no more.</Empty> : <DependentTable dependents={shown} />}
        <Pager next={next} />
      </BundleFrame>
    ),
  };
}

export function DependentSummary({
  found,
  dependents,
}: {
  found: FoundVersion;
  dependents: readonly Dependent[];
}): VNode {
  const links = useLinks();
  const shown = fittingRows(links, dependents.slice(0, MAX_IN_SUMMARY), SUMMARY_BYTES);
  const total =
    dependents.length > MAX_RELATED
      ? `More than ${counted(MAX_RELATED, "dependent")}`
      : `All ${counted(dependents.length, "dependent")}`;
  return (
    <Section
      title="Dependents"
      aside={
        shown.length < dependents.length && (
          <a href={links.dependents(found.bundle.name, stayingWith(found))}>{total}</a>
        )
      }
    >
      <DependentTable dependents={shown} />
    </Section>
  );
}

function DependentTable({ dependents }: { dependents: readonly Dependent[] }): VNode {
  if (dependents.length === 0) return <Empty>No bundle here depends on it.</Empty>;
  return (
    <Table label="Dependents" columns={["Bundle", "Asks for"]}>
      {dependents.map(({ name, spec, ...marks }) => (
        <Row
          cells={[
            <>
              <BundleLink name={name} />
              <BundleMarks of={marks} />
            </>,
            <code>{spec}</code>,
          ]}
        />
      ))}
    </Table>
  );
}

function fittingRows(links: Links, dependents: readonly Dependent[], bytes: number): Dependent[] {
  return firstFitting(dependents, bytes, ({ name, spec, ...marks }) => [
    links.bundle(name),
    name,
    spec,
    paddingForMarks(marks),
  ]);
}
