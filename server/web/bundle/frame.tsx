import type { VNode } from "preact";
import type { BundleRecord } from "../../catalog/catalog.js";
import { Badge, Notice, type Parent, Tabs } from "../components/index.js";
import { useLinks } from "../context.js";
import { shortText } from "../fitting.js";
import { type FoundVersion, versionBefore } from "./find.js";

interface FrameProps extends Parent {
  readonly found: FoundVersion;
  readonly tab: "overview" | "files" | "graph" | "diff" | "versions" | "dependents";
}

const LONGEST_DESCRIPTION = 400;
const LONGEST_DEPRECATION = 600;
const LONGEST_TAG = 32;
const MAX_TAGS = 4;

/** What all the pages of a bundle have in common. It has the `h1`. */
export function BundleFrame({ found, tab, children }: FrameProps): VNode {
  const links = useLinks();
  const { bundle, record } = found;
  const [name, version] = [bundle.name, record.version];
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
          <strong>This version is deprecated.</strong> <bdi>{shortText(record.deprecated, LONGEST_DEPRECATION)}</bdi>
        </Notice>
      )}
      <Tabs label="Bundle" tabs={tabs.map((each) => ({ ...each, current: each.id === tab }))} />
      {children}
    </>
  );
}

function Heading({ bundle, record: { version }, manifest }: FoundVersion): VNode {
  const links = useLinks();
  const description = shortText(manifest.description, LONGEST_DESCRIPTION);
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
  const shown = tags.slice(0, MAX_TAGS).map((tag) => shortText(tag, LONGEST_TAG));
  return { shown, more: tags.length - shown.length };
}
