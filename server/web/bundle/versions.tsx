// The lists of a bundle's versions: the page of all, and the few on its overview.
import type { VNode } from "preact";
import { isPrerelease } from "../../../bundle/versions/version.js";
import type { BundleRecord } from "../../catalog/records.js";
import { Badge, counted, Empty, Row, Table, Tabs, Time } from "../components.js";
import { useLinks } from "../context.js";
import type { Links, Query } from "../links.js";
import type { PageRequest, View } from "../page.js";
import { Pager } from "../pager.js";
import { firstFitting, shortText } from "../size-limits.js";
import { AdvisoryMark, AdvisoryOutage, affecting, type BundleAdvisories, readAdvisories } from "./advisories.js";
import { type FoundVersion, listedVersionsOf, versionBefore } from "./find.js";
import { BundleFrame, MAX_TAG_LENGTH, Section, stayingWith, Tags, tagsOf } from "./frame.js";
import { withheldLabel } from "./withheld.js";

const PAGE_BYTES = 55_000;
const MAX_PER_PAGE = 80;
const TAG_BYTES = 12_000;
const SUMMARY_BYTES = 6000;
const MAX_RECENT = 6;
const MAX_REMARK_LENGTH = 160;

/** A bundle, with what its list of versions marks. */
export interface VersionHistory {
  readonly bundle: BundleRecord;
  readonly advisories: BundleAdvisories;
}

export async function readHistory(request: PageRequest, bundle: BundleRecord): Promise<VersionHistory> {
  return { bundle, advisories: await readAdvisories(request, bundle) };
}

export async function versionsView(request: PageRequest, found: FoundVersion): Promise<View> {
  const history = await readHistory(request, found.bundle);
  return {
    title: `Versions of ${found.bundle.name}`,
    body: (
      <BundleFrame found={found} tab="versions">
        <div class="stack">
          <TagTable bundle={found.bundle} />
          <VersionList history={history} query={request.query} staying={stayingWith(found)} />
        </div>
      </BundleFrame>
    ),
  };
}

function TagTable({ bundle: { name, tags, versions } }: { bundle: BundleRecord }): VNode {
  const links = useLinks();
  const all = Array.from(tags, ([tag, version]) => ({ tag: shortText(tag, MAX_TAG_LENGTH), version }));
  const latestFirst = all.sort((a, b) => Number(b.tag === "latest") - Number(a.tag === "latest"));
  const shown = firstFitting(latestFirst, TAG_BYTES, ({ tag, version }) => [tag, version, links.bundle(name, version)]);
  return (
    <Section title="Tags" aside={shown.length < all.length && `${shown.length} of ${counted(all.length, "tag")}`}>
      <Table label="Tags" columns={["Tag", "Version", "Published"]}>
        {shown.map(({ tag, version }) => (
          <Row
            cells={[
              <bdi>{tag}</bdi>,
              <a href={links.bundle(name, version)}>{version}</a>,
              <Time at={versions.get(version)?.publishedAt ?? ""} />,
            ]}
          />
        ))}
      </Table>
    </Section>
  );
}

interface ListProps {
  readonly history: VersionHistory;
  /** `show=prereleases` chooses those, and `from` is the first version of the page. */
  readonly query: URLSearchParams;
  /** What the links of the list keep. */
  readonly staying?: Query;
}

/** One page of the releases, or of the prereleases. */
export function VersionList({ history, query, staying }: ListProps): VNode {
  const links = useLinks();
  const { bundle, advisories } = history;
  const listed = listedVersionsOf(bundle);
  const prereleases = listed.filter(isPrerelease);
  const releases = listed.slice(0, listed.length - prereleases.length);
  const from = query.get("from") ?? "";
  const wantsPrereleases = query.get("show") === "prereleases" || prereleases.includes(from);
  const all = wantsPrereleases || releases.length === 0 ? prereleases : releases;
  const start = Math.max(all.indexOf(from), 0);
  const shown = fittingRows(links, history, all.slice(start, start + MAX_PER_PAGE), PAGE_BYTES);
  const end = start + shown.length;
  const linkTo = (more: Query): string => links.versions(bundle.name, { ...staying, ...more });
  const pageAt = (index: number): string | undefined => all[index] && linkTo({ from: all[index] });
  const tabs = [
    { label: "Releases", href: linkTo({}), count: releases.length, current: all === releases },
    {
      label: "Prereleases",
      href: linkTo({ show: "prereleases" }),
      count: prereleases.length,
      current: all !== releases,
    },
  ].filter(({ count }) => count > 0);
  return (
    <Section title="Version history">
      {prereleases.length > 0 && <Tabs label="Kinds of version" tabs={tabs} />}
      <AdvisoryOutage {...advisories} />
      {shown.length > 0 ? <VersionTable history={history} versions={shown} /> : <Empty>There is no prerelease.</Empty>}
      <Pager
        previous={start > 0 ? pageAt(Math.max(start - MAX_PER_PAGE, 0)) : undefined}
        next={pageAt(end)}
        position={`${start + 1} to ${end} of ${all.length}`}
      />
    </Section>
  );
}

/** The current version, the newest few releases, and the tagged versions. */
export function VersionSummary({ history, found }: { history: VersionHistory; found: FoundVersion }): VNode {
  const links = useLinks();
  const { name, tags } = history.bundle;
  const all = listedVersionsOf(history.bundle);
  const newest = all.slice(0, MAX_RECENT);
  const wanted = new Set([found.record.version, tags.get("latest") ?? "", ...newest, ...tags.values()]);
  const shown = new Set(fittingRows(links, history, wanted, SUMMARY_BYTES));
  const toAll = <a href={links.versions(name, stayingWith(found))}>All {counted(all.length, "version")}</a>;
  return (
    <Section title="Versions" aside={shown.size < all.length && toAll}>
      <VersionTable history={history} versions={all.filter((version) => shown.has(version))} />
    </Section>
  );
}

function VersionTable({ history, versions }: { history: VersionHistory; versions: readonly string[] }): VNode {
  const links = useLinks();
  const { bundle, advisories } = history;
  return (
    <Table label="Versions" columns={["Version", "Published", "Changes"]}>
      {versions.map((version) => {
        const { publishedAt, previous, remark } = rowOf(bundle, version);
        return (
          <>
            <tr>
              <td>
                <a href={links.bundle(bundle.name, version)}>{version}</a>
                <Tags bundle={bundle} version={version} />{" "}
                <AdvisoryMark advisories={advisories} name={bundle.name} version={version} />
              </td>
              <td>
                <Time at={publishedAt} />
              </td>
              <td>{previous && <a href={links.diff(bundle.name, previous, version)}>since {previous}</a>}</td>
            </tr>
            {remark && (
              <tr class="version-remark">
                <td colspan={3}>
                  <Badge tone={remark.label === "blocked" ? "danger" : "warning"}>{remark.label}</Badge>{" "}
                  <bdi>{remark.text}</bdi>
                </td>
              </tr>
            )}
          </>
        );
      })}
    </Table>
  );
}

interface VersionRow {
  readonly publishedAt: string;
  readonly previous: string | undefined;
  readonly remark: { readonly label: string; readonly text: string } | undefined;
}

function rowOf(bundle: BundleRecord, version: string): VersionRow {
  const record = bundle.versions.get(version);
  const reason = bundle.withheld?.get(version);
  const text = shortText(reason ? `It ${reason}` : record?.deprecated, MAX_REMARK_LENGTH);
  return {
    publishedAt: record?.publishedAt ?? "",
    previous: record && versionBefore(bundle, record)?.version,
    remark: text ? { label: reason ? withheldLabel(reason) : "deprecated", text } : undefined,
  };
}

function fittingRows(links: Links, history: VersionHistory, versions: Iterable<string>, bytes: number): string[] {
  const { bundle, advisories } = history;
  return firstFitting(versions, bytes, (version) => {
    const { previous = "", remark } = rowOf(bundle, version);
    const href = links.bundle(bundle.name, version);
    const hrefs = [href, links.diff(bundle.name, previous, version), affecting(advisories, version).length ? href : ""];
    return [...hrefs, version, previous, remark?.text ?? "", ...tagsOf(bundle, version).shown];
  });
}
