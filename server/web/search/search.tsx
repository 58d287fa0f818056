// The pages that list search hits: the search itself, and the suggestions for a bundle that is missing.
import type { VNode } from "preact";
import type { RookeryError } from "../../../bundle/errors.js";
import { isPackageName, splitAtVersion } from "../../../bundle/identifier.js";
import { MAX_MATCHES } from "../../catalog/search/matches.js";
import { nearBundles, type SearchSuggestions, suggestionsFor } from "../../catalog/search/near.js";
import type { CatalogHit } from "../../catalog/search/search.js";
import { Badge, counted, Empty, Notice, PageHeading, Time } from "../components.js";
import { useLinks } from "../context.js";
import { FailureBody } from "../failure.js";
import type { PageRequest, View } from "../page.js";
import { NumberedPager } from "../pager.js";
import { pageNumberOf } from "../query.js";
import { shortText } from "../size-limits.js";
import { BundleMarks } from "./marks.js";
import { MAX_SEARCH_LENGTH, SearchForm } from "./search-form.js";

const PAGE_SIZE = 20;
const MAX_DESCRIPTION_LENGTH = 200;
const MAX_KEYWORD_LENGTH = 24;
const MAX_KEYWORDS = 4;

export async function showSearch({ query, caller, links, services }: PageRequest): Promise<View> {
  const { catalog, database, upstreams } = services;
  const text = (query.get("q") ?? "").trim().slice(0, MAX_SEARCH_LENGTH);
  const page = pageNumberOf(query);
  const view = await services.cacheIndex.viewFor(caller);
  const asked = { text, from: (page - 1) * PAGE_SIZE, size: PAGE_SIZE, caller, view };
  const { total, hits } = await catalog.search(asked);
  const suggestions = await suggestionsFor(database, asked, { total, hits });
  const title = text === "" ? "All bundles" : `Results for “${text}”`;
  // The index holds only what has been asked of the upstream.
  const mayBeUpstream = upstreams.openTo(caller, text) && isPackageName(text) && page === 1 && hits[0]?.name !== text;
  const body = (
    <div class="results">
      <SearchForm text={text} large />
      <PageHeading title={title}>
        {total === MAX_MATCHES ? `The first ${counted(total, "bundle")}` : counted(total, "bundle")}
      </PageHeading>
      {mayBeUpstream && (
        <Notice>
          The search covers only what is cached of the upstream registry.{" "}
          <a href={links.bundle(text)}>Look for {text} there</a>.
        </Notice>
      )}
      {total > 0 && <DidYouMean {...suggestions} isBrief />}
      {hits.length > 0 ? <HitList hits={hits} /> : <Empty>{whyEmpty(text, total)}</Empty>}
      {total === 0 && <DidYouMean {...suggestions} />}
      <NumberedPager page={page} pages={Math.ceil(total / PAGE_SIZE)} linkTo={(to) => links.search(text, to)} />
    </div>
  );
  return { title, body, hasSearch: true };
}

function whyEmpty(text: string, total: number): string {
  if (total > 0) return "The results end before this page.";
  if (text === "") return "There is no bundle to show yet.";
  return "No bundle has all of these words. Try fewer, or shorter ones.";
}

/**
 * The 404 page of a bundle, which looks the same for one that the caller may not read. If only the version is missing,
 * the bundle itself is the suggestion.
 */
export async function missingBundleView(wanted: string, error: RookeryError, request: PageRequest): Promise<View> {
  const { caller, links, here, services } = request;
  const [name] = splitAtVersion(wanted.slice(0, MAX_SEARCH_LENGTH));
  const near = await nearBundles(services.database, name, caller, await services.cacheIndex.viewFor(caller));
  const title = near.hits[0]?.name === name ? "Version not found" : "Bundle not found";
  const body = (
    <FailureBody status={404} title={title} error={error.message} hint={error.hint}>
      {caller.user === undefined && (
        <p class="muted">
          Restricted bundles show only after you <a href={links.login(here)}>log in</a>.
        </p>
      )}
      <DidYouMean {...near} />
    </FailureBody>
  );
  return { status: 404, title, body };
}

export function HitList({ hits }: { hits: readonly CatalogHit[] }): VNode {
  return (
    <ul class="hits">
      {hits.map((hit) => (
        <Hit {...hit} />
      ))}
    </ul>
  );
}

/** Bundles whose names are like what was typed. Above results, `isBrief` keeps it to the names. */
function DidYouMean({ hits, searches, isBrief }: SearchSuggestions & { isBrief?: boolean }): VNode | null {
  const links = useLinks();
  if (hits.length === 0) return null;
  return (
    <section class={isBrief ? "suggestions suggestions-brief" : "suggestions"} aria-label="Did you mean">
      <h2>Did you mean</h2>
      {isBrief && (
        <ul>
          {hits.map((hit) => (
            <li>
              <a href={links.bundle(hit.name)}>{hit.name}</a>
              <BundleMarks of={{ ...hit, cached: false }} />
            </li>
          ))}
        </ul>
      )}
      {searches.length > 0 && (
        <p class="searches">
          {searches.map((text) => (
            <a href={links.search(text)}>All results for “{text}”</a>
          ))}
        </p>
      )}
      {!isBrief && <HitList hits={hits} />}
    </section>
  );
}

function Hit({ name, version, description, keywords, publishedAt, publishedBy, ...marks }: CatalogHit): VNode {
  const shown = [...new Set(keywords)].filter(({ length }) => length <= MAX_KEYWORD_LENGTH).slice(0, MAX_KEYWORDS);
  return (
    <li>
      <div class="hit-title">
        <a href={useLinks().bundle(name)}>{name}</a> <code>{version}</code>
        <BundleMarks of={marks} />
      </div>
      {description && <p dir="auto">{shortText(description, MAX_DESCRIPTION_LENGTH)}</p>}
      <div class="hit-facts">
        <span>
          <Time at={publishedAt} />
          {publishedBy && ` by ${publishedBy}`}
        </span>
        {shown.map((keyword) => (
          <Badge>{keyword}</Badge>
        ))}
      </div>
    </li>
  );
}
