// The markup that the pages of a bundle share.
import type { ComponentChildren, VNode } from "preact";
import { isPackageName } from "../../../bundle/identifier.js";
import type { BundleRecord } from "../../catalog/records.js";
import { Badge, Notice, type Parent, Tabs } from "../components.js";
import { useLinks } from "../context.js";
import { shortText } from "../size-limits.js";
import { type FoundVersion, versionBefore } from "./find.js";

const MAX_DESCRIPTION_LENGTH = 400;
const MAX_DEPRECATION_LENGTH = 600;
const MAX_TAG_LENGTH = 32;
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
  const tabs = [
    { id: "overview", label: "Overview", href: links.bundle(name, version) },
    { id: "files", label: "Files", href: links.files(name, version) },
    { id: "graph", label: "Graph", href: links.graph(name, version) },
    { id: "diff", label: "Compare", href: previous ? links.diff(name, previous, version) : links.diff(name) },
    { id: "versions", label: "Versions", href: links.versions(name), count: bundle.versions.size },
    { id: "dependents", label: "Dependents", href: links.dependents(name) },
  ];
  return (
    <>
      <Heading {...found} />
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

/** A titled part of the main column. `aside` is shown at the right of the title. */
export function Section({ title, aside, children }: Parent & { title: string; aside?: ComponentChildren }): VNode {
  return (
    <section class="bundle-section">
      <header>
        <h2>{title}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}

/** Links even to a bundle that does not exist, since the absence of a link would reveal which restricted ones do. */
export function BundleLink({ name }: { name: string }): VNode {
  const links = useLinks();
  return isPackageName(name) ? (
    <a href={links.bundle(name)}>{name}</a>
  ) : (
    <bdi>{shortText(name, MAX_INVALID_NAME_LENGTH)}</bdi>
  );
}
