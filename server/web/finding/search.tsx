import { isPackageName } from "../../../bundle/identifier.js";
import { MAX_MATCHES } from "../../catalog/search/candidates.js";
import { nearBundles } from "../../catalog/search/near.js";
import { counted, Empty, Notice, NumberedPager, PageHeading, pageNumberOf } from "../components/index.js";
import { LONGEST_SEARCH, SearchForm } from "../components/search-form.js";
import type { Page, PageRequest, View } from "../page.js";
import { HitList } from "./hit-list.js";

const PAGE_SIZE = 20;

export const searchPage: Page = { name: "page-search", method: "get", path: "/search", gate: "read", handle: search };

async function search({ query, caller, links, services }: PageRequest): Promise<View> {
  const { catalog, database, upstream } = services;
  const text = (query.get("q") ?? "").trim().slice(0, LONGEST_SEARCH);
  const page = pageNumberOf(query);
  const { total, hits } = await catalog.search({ text, from: (page - 1) * PAGE_SIZE, size: PAGE_SIZE, caller });
  const near = total === 0 ? await nearBundles(database, text, caller) : [];
  const title = text === "" ? "All bundles" : `Results for “${text}”`;
  // The index holds only this server's own bundles.
  const mayBeUpstream = upstream !== undefined && isPackageName(text) && page === 1 && hits[0]?.name !== text;
  const body = (
    <div class="results">
      <SearchForm text={text} large />
      <PageHeading title={title}>
        {total === MAX_MATCHES ? `The first ${counted(total, "bundle")}` : counted(total, "bundle")}
      </PageHeading>
      {mayBeUpstream && (
        <Notice>
          The search leaves out the upstream registry. <a href={links.bundle(text)}>Look for {text} there</a>.
        </Notice>
      )}
      {hits.length > 0 ? <HitList hits={hits} /> : <Empty>{whyEmpty(text, total)}</Empty>}
      {near.length > 0 && (
        <>
          <h2>Did you mean</h2>
          <HitList hits={near} />
        </>
      )}
      <NumberedPager page={page} pages={Math.ceil(total / PAGE_SIZE)} linkTo={(to) => links.search(text, to)} />
    </div>
  );
  return { title, body, hasSearch: true };
}

function whyEmpty(text: string, total: number): string {
  if (total > 0) return "The results end before this page.";
  return text === ""
    ? "There is no bundle to show yet."
    : "No bundle has all of these words. Try fewer, or shorter ones.";
}
