// The markup that the pages of a bundle share.
import type { ComponentChildren, VNode } from "preact";
import { isPackageName } from "../../../bundle/identifier.js";
import type { BundleRecord } from "../../catalog/records.js";
import { Badge, Notice, type Parent, Tabs } from "../components.js";
import { useLinks } from "../context.js";
import type { Query } from "../links.js";
import { shortText } from "../size-limits.js";
import { type FoundVersion, listedVersionsOf, versionBefore } from "./find.js";
import type { ProjectLink } from "./manifest-fields.js";
import { NewerWithheld } from "./withheld.js";

const MAX_DESCRIPTION_LENGTH = 400;
const MAX_DEPRECATION_LENGTH = 600;
export const MAX_TAG_LENGTH = 32;
const MAX_TAGS = 4;
const MAX_INVALID_NAME_LENGTH = 80;

interface FrameProps extends Parent {
  readonly found: FoundVersion;
  readonly tab: "overview" | "files" | "graph" | "diff" | "versions" | "dependents";
}

/** The heading and tabs that all pages of a bundle share. It has the page's `h1`. */
export function BundleFrame({ found, tab, children }: FrameProps): VNode {
  const links = useLinks();
  const { bundle, record } = found;
  const { name } = bundle;
  const { version } = record;
  const previous = versionBefore(bundle, record)?.version;
  const count = listedVersionsOf(bundle).length;
  const tabs = [
    { id: "overview", label: "Overview", href: links.bundle(name, version) },
    { id: "files", label: "Files", href: links.files(name, version) },
    { id: "graph", label: "Graph", href: links.graph(name, version) },
    { id: "diff", label: "Compare", href: links.diff(name, previous, version) },
    { id: "versions", label: "Versions", href: links.versions(name, stayingWith(found)), count },
    { id: "dependents", label: "Dependents", href: links.dependents(name, stayingWith(found)) },
  ];
  return (
    <>
      <Heading {...found} />
      {bundle.notice && <Notice tone="warning">{bundle.notice}</Notice>}
      <NewerWithheld {...found} />
      {record.deprecated && (
        <Notice tone="warning">
          <strong>This version is deprecated.</strong> <bdi>{shortText(record.deprecated, MAX_DEPRECATION_LENGTH)}</bdi>
        </Notice>
      )}
      <Tabs label="Bundle" tabs={tabs.map((each) => ({ ...each, current: each.id === tab }))} />
      {children}
    </>
  );
}

/** The query with which a page about the whole bundle keeps to this version. */
export function stayingWith({ bundle, record: { version } }: FoundVersion): Query {
  return version === bundle.tags.get("latest") ? {} : { version };
}

function Heading({ bundle, record: { version }, manifest }: FoundVersion): VNode {
  const links = useLinks();
  const description = shortText(manifest.description, MAX_DESCRIPTION_LENGTH);
  const latest = bundle.tags.get("latest");
  return (
    <div class="bundle-heading">
      <div class="row">
        <h1>
          {bundle.name} <span class="bundle-version">{version}</span>
        </h1>
        <Tags bundle={bundle} version={version} />
        {bundle.restricted && <Badge tone="warning">restricted</Badge>}
        {bundle.origin === "upstream" && <Badge>from upstream</Badge>}
        {latest !== version && (
          <small>
            The latest is <a href={links.bundle(bundle.name)}>{latest}</a>
          </small>
        )}
      </div>
      {description && (
        <p>
          <bdi>{description}</bdi>
        </p>
      )}
    </div>
  );
}

/** The dist-tags that name a version. */
export function Tags({ bundle, version }: { bundle: BundleRecord; version: string }): VNode {
  const { shown, more } = tagsOf(bundle, version);
  return (
    <>
      {shown.map((tag) => (
        <>
          {" "}
          <Badge tone={tag === "latest" ? "success" : "accent"}>{tag}</Badge>
        </>
      ))}
      {more > 0 && <small> and {more} more</small>}
    </>
  );
}

export function tagsOf(bundle: BundleRecord, version: string): { shown: string[]; more: number } {
  const tags: string[] = [];
  for (const [tag, tagged] of bundle.tags) if (tagged === version) tags.push(tag);
  const shown = tags.slice(0, MAX_TAGS).map((tag) => shortText(tag, MAX_TAG_LENGTH));
  return { shown, more: tags.length - shown.length };
}

interface SectionProps extends Parent {
  readonly title: string;
  readonly id?: string;
  /** Shown at the right of the title. */
  readonly aside?: ComponentChildren;
}

/** A titled part of the main column. */
export function Section({ title, id, aside, children }: SectionProps): VNode {
  return (
    <section class="bundle-section" id={id}>
      <header>
        <h2>{title}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}

/** One entry of a `dl`. Without content it is left out. */
export function Fact({ term, wide = false, children }: Parent & { term: string; wide?: boolean }): VNode | null {
  if (!children) return null;
  return (
    <div class={wide ? "fact-wide" : undefined}>
      <dt>{term}</dt>
      <dd>{children}</dd>
    </div>
  );
}

export function LinkFact({ term, link }: { term: string; link: ProjectLink | undefined }): VNode | null {
  if (!link) return null;
  const { href, text } = link;
  return (
    <Fact term={term} wide>
      {href === undefined ? (
        <bdi>{text}</bdi>
      ) : (
        <a href={href} rel="nofollow ugc noopener" dir="auto">
          {text}
        </a>
      )}
    </Fact>
  );
}

/** Links even to a bundle that does not exist, since the absence of a link would reveal which restricted ones do. */
export function BundleLink({ name, version }: { name: string; version?: string | undefined }): VNode {
  const links = useLinks();
  return isPackageName(name) ? (
    <a href={links.bundle(name, version)}>{name}</a>
  ) : (
    <bdi>{shortText(name, MAX_INVALID_NAME_LENGTH)}</bdi>
  );
}
