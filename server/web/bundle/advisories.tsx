// A bundle's advisories: this server's own and the upstream's, as an audit would report them.
import type { VNode } from "preact";
import type Range from "semver/classes/range.js";
import { type Advisory, readAdvisory, vulnerableRangeOf } from "../../../storage/advisories/bulk-route.js";
import { rankOf, type Severity } from "../../../storage/advisories/severity.js";
import type { BundleRecord } from "../../catalog/records.js";
import type { ReportedAdvisories } from "../../upstream/advisories.js";
import { Badge, counted, Empty, Notice, type Tone } from "../components.js";
import { useLinks } from "../context.js";
import type { PageRequest } from "../page.js";
import { firstFitting, shortText } from "../size-limits.js";
import { listedVersionsOf } from "./find.js";
import { Section } from "./frame.js";
import { projectLinkOf } from "./manifest-fields.js";

interface ShownAdvisory extends Advisory {
  readonly range: Range;
  readonly isOwn: boolean;
}

export interface BundleAdvisories {
  /** The gravest first. */
  readonly all: readonly ShownAdvisory[];
  /** `unasked` if it is set to answer no audits. Undefined for a bundle that was published here. */
  readonly upstream: ReportedAdvisories["outcome"] | "unasked" | undefined;
}

interface VersionProps {
  readonly advisories: BundleAdvisories;
  readonly version: string;
}

const LIST_BYTES = 9000;
const MAX_TITLE_LENGTH = 200;
const MAX_RANGE_LENGTH = 120;
const TONES: Record<Severity, Tone> = {
  info: "neutral",
  low: "neutral",
  moderate: "warning",
  high: "danger",
  critical: "danger",
};

/** The upstream is asked only about a bundle that came from it, so that no local name leaks. */
export async function readAdvisories(request: PageRequest, bundle: BundleRecord): Promise<BundleAdvisories> {
  const { name } = bundle;
  const versions = listedVersionsOf(bundle);
  const upstream = bundle.origin === "upstream" ? request.services.upstreams.of(name) : undefined;
  const [own, theirs] = await Promise.all([
    readOwn(request, name, versions),
    upstream?.settings.audit ? upstream.advisoriesOn(name, versions) : undefined,
  ]);
  return { all: gravestFirst(own, theirs?.advisories), upstream: upstream && (theirs?.outcome ?? "unasked") };
}

/** For a name that is blocked as a whole, whose versions are not looked up. An audit's link still leads here. */
export async function ownAdvisoriesOf(request: PageRequest, name: string): Promise<VNode | null> {
  const own = await readOwn(request, name, "any");
  if (own.length === 0) return null;
  return (
    <Section title="Advisories" id="advisories">
      <AdvisoryList advisories={gravestFirst(own)} />
    </Section>
  );
}

async function readOwn(
  { services, caller, base, links }: PageRequest,
  name: string,
  versions: readonly string[] | "any",
): Promise<Advisory[]> {
  const found = await services.advisories.on(new Map([[name, versions]]), caller, base);
  // An advisory that was given no URL links to this page, where that link would lead nowhere new.
  const thisPage = base + links.bundle(name).slice(links.prefix.length);
  return (found?.get(name) ?? [])
    .map(readAdvisory)
    .map((each) => (each.url === thisPage ? { ...each, url: "" } : each));
}

function gravestFirst(own: readonly Advisory[], theirs: readonly Advisory[] = []): ShownAdvisory[] {
  return [...own, ...theirs]
    .map((each, index) => ({ ...each, isOwn: index < own.length, range: vulnerableRangeOf(each.vulnerableVersions) }))
    .sort((a, b) => rankOf(b.severity) - rankOf(a.severity));
}

export function affecting({ all }: BundleAdvisories, version: string): ShownAdvisory[] {
  return all.filter(({ range }) => range.test(version));
}

/** For the top of a version's page, where an outage must not look like the lack of an advisory. */
export function AdvisoryAlert({ advisories, version }: VersionProps): VNode | null {
  const found = affecting(advisories, version);
  const [gravest] = found;
  if (!gravest) return advisories.upstream === "silent" ? <AdvisoryOutage {...advisories} /> : null;
  return (
    <Notice tone={TONES[gravest.severity]}>
      <strong>
        This version has <a href="#advisories">{counted(found.length, "security advisory", "security advisories")}</a>.
      </strong>{" "}
      The highest severity is {gravest.severity}.
    </Notice>
  );
}

/** For a row of the list of versions. */
export function AdvisoryMark({ advisories, name, version }: VersionProps & { name: string }): VNode | null {
  const links = useLinks();
  const found = affecting(advisories, version);
  const [gravest] = found;
  if (!gravest) return null;
  return (
    <a class={`badge tone-${TONES[gravest.severity]}`} href={`${links.bundle(name, version)}#advisories`}>
      {counted(found.length, "advisory", "advisories")}
    </a>
  );
}

/** So that no outage passes for a clean audit. */
export function AdvisoryOutage({ all, upstream }: BundleAdvisories): VNode | null {
  if (!isUnknown(upstream)) return null;
  const cause = upstream === "silent" ? "it did not answer. Try again later" : "it offers no audit";
  return (
    <Notice tone="warning">
      {all.every(({ isOwn }) => isOwn)
        ? `The upstream’s advisories are unknown, since ${cause}.`
        : `The upstream’s advisories are those that it reported earlier. Newer ones are unknown, since ${cause}.`}
    </Notice>
  );
}

function isUnknown(upstream: BundleAdvisories["upstream"]): boolean {
  return upstream === "silent" || upstream === "unsupported";
}

export function Advisories({ advisories, version }: VersionProps): VNode {
  const { all, upstream } = advisories;
  const found = affecting(advisories, version);
  const others = all.filter(({ range }) => !range.test(version));
  return (
    <Section title="Advisories" id="advisories">
      <AdvisoryOutage {...advisories} />
      {found.length > 0 && <AdvisoryList advisories={found} />}
      {found.length === 0 && !isUnknown(upstream) && (
        <Empty>
          {upstream === "answered"
            ? "Neither this server nor its upstream has an advisory for this version."
            : "This server has no advisory for this version."}
        </Empty>
      )}
      {upstream === "unasked" && <p class="bundle-rest">This server does not ask its upstream for advisories.</p>}
      {others.length > 0 && (
        <details class="other-advisories">
          <summary>{counted(others.length, "advisory", "advisories")} for other versions</summary>
          <AdvisoryList advisories={others} />
        </details>
      )}
    </Section>
  );
}

function AdvisoryList({ advisories }: { advisories: readonly ShownAdvisory[] }): VNode {
  const entries = advisories.map(({ id, title, url, vulnerableVersions, severity, isOwn }) => ({
    severity,
    title: shortText(title || `Advisory ${id}`, MAX_TITLE_LENGTH),
    href: projectLinkOf(url)?.href,
    range: shortText(vulnerableVersions, MAX_RANGE_LENGTH),
    source: isOwn ? "this server’s administrators" : "the upstream",
  }));
  const shown = firstFitting(entries, LIST_BYTES, ({ title, href = "", range }) => [title, href, range]);
  return (
    <ul class="findings">
      {shown.map(({ severity, title, href, range, source }) => (
        <li>
          <Badge tone={TONES[severity]}>{severity}</Badge>{" "}
          {href ? (
            <a href={href} rel="nofollow ugc noopener" dir="auto">
              {title}
            </a>
          ) : (
            <bdi>{title}</bdi>
          )}
          <div class="muted">
            Affects {range === "*" ? "every version" : <code>{range}</code>}. From {source}.
          </div>
        </li>
      ))}
      {shown.length < entries.length && <li>And {entries.length - shown.length} more, which an audit lists.</li>}
    </ul>
  );
}
