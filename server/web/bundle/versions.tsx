import type { VNode } from "preact";
import type { BundleRecord, VersionRecord } from "../../catalog/records.js";
import { Badge, counted, Notice, Pager, Table, Time } from "../components.js";
import { useLinks } from "../context.js";
import type { Links } from "../links.js";
import type { PageRequest, View } from "../page.js";
import { firstFitting, shortText } from "../size-limits.js";
import { findVersion, type FoundVersion, requireVersion, versionBefore, versionsOf } from "./find.js";
import { BundleFrame, Section, Tags, tagsOf } from "./frame.js";

const PAGE_BYTES = 55_000;
const MAX_PER_PAGE = 80;
const SUMMARY_BYTES = 6000;
const MAX_RECENT = 6;
const MAX_DEPRECATION_LENGTH = 160;
const MAX_WANTED_LENGTH = 80;

export async function showVersions(request: PageRequest): Promise<View> {
  const found = await findVersion(request);
  const { bundle } = found;
  const { links, query } = request;
  const all = versionsOf(bundle);
  const requested = all.findIndex(({ version }) => version === query.get("from"));
  const start = Math.max(requested, 0);
  const shown = fittingRows(links, bundle, all.slice(start, start + MAX_PER_PAGE), PAGE_BYTES);
  const end = start + shown.length;
  const linkTo = (first: VersionRecord | undefined): string | undefined =>
    first && links.versions(bundle.name, { from: first.version });
  return {
    title: `Versions of ${bundle.name}`,
    body: (
      <BundleFrame found={found} tab="versions">
        <VersionTable bundle={bundle} records={shown} />
        <Pager
          previous={start > 0 ? linkTo(all[Math.max(start - MAX_PER_PAGE, 0)]) : undefined}
          next={linkTo(all[end])}
          position={`${start + 1} to ${end} of ${all.length}`}
        />
      </BundleFrame>
    ),
  };
}

export function showMissingVersion(bundle: BundleRecord, wanted: string): View {
  return {
    status: 404,
    title: `No such version of ${bundle.name}`,
    body: (
      <>
        <Notice tone="warning">
          {bundle.name} has no version or tag “<bdi>{shortText(wanted, MAX_WANTED_LENGTH)}</bdi>”. Here is what it has.
        </Notice>
        <BundleFrame found={requireVersion(bundle)} tab="versions">
          <VersionSummary {...requireVersion(bundle)} />
        </BundleFrame>
      </>
    ),
  };
}

/** The current version, the tagged versions and the newest few. */
export function VersionSummary({ bundle, record }: FoundVersion): VNode {
  const links = useLinks();
  const all = versionsOf(bundle);
  const tagged = [...bundle.tags.values()].flatMap((version) => bundle.versions.get(version) ?? []);
  const wanted = new Set([record, ...tagged, ...all.slice(0, MAX_RECENT)]);
  const shown = new Set(fittingRows(links, bundle, wanted, SUMMARY_BYTES));
  return (
    <Section
      title="Versions"
      aside={shown.size < all.length && <a href={links.versions(bundle.name)}>All {counted(all.length, "version")}</a>}
    >
      <VersionTable bundle={bundle} records={all.filter((each) => shown.has(each))} />
    </Section>
  );
}

function VersionTable({ bundle, records }: { bundle: BundleRecord; records: readonly VersionRecord[] }): VNode {
  const links = useLinks();
  return (
    <Table label="Versions" columns={["Version", "Published", "Changes"]}>
      {records.map((record) => {
        const { version, deprecated, publishedAt } = record;
        const previous = versionBefore(bundle, record)?.version;
        return (
          <>
            <tr>
              <td>
                <a href={links.bundle(bundle.name, version)}>{version}</a>
                <Tags bundle={bundle} version={version} />
              </td>
              <td>
                <Time at={publishedAt} />
              </td>
              <td>{previous && <a href={links.diff(bundle.name, previous, version)}>since {previous}</a>}</td>
            </tr>
            {deprecated && (
              <tr class="version-deprecation">
                <td colspan={3}>
                  <Badge tone="warning">deprecated</Badge> <bdi>{shortText(deprecated, MAX_DEPRECATION_LENGTH)}</bdi>
                </td>
              </tr>
            )}
          </>
        );
      })}
    </Table>
  );
}

function fittingRows(
  links: Links,
  bundle: BundleRecord,
  records: Iterable<VersionRecord>,
  bytes: number,
): VersionRecord[] {
  return firstFitting(records, bytes, (record) => {
    const { version, deprecated } = record;
    const previous = versionBefore(bundle, record)?.version ?? "";
    const hrefs = [links.bundle(bundle.name, version), links.diff(bundle.name, previous, version)];
    return [
      ...hrefs,
      version,
      previous,
      shortText(deprecated, MAX_DEPRECATION_LENGTH),
      ...tagsOf(bundle, version).shown,
    ];
  });
}
