import { recentBundles } from "../../catalog/search/recent.js";
import { SearchForm } from "../components/search-form.js";
import type { Page, PageRequest, View } from "../page.js";
import { HitList } from "./hit-list.js";
import { FirstBundle, SetUp } from "./instructions.js";

const MAX_RECENT = 10;

export const homePage: Page = { name: "page-home", method: "get", path: "/", gate: "read", handle: home };

async function home({ caller, links, services }: PageRequest): Promise<View> {
  const recent = await recentBundles(services.database, caller, MAX_RECENT);
  const body = (
    <>
      <div class="hero">
        <h1>Find a bundle</h1>
        <p class="lead">Read its code, see what it needs, and learn who depends on it.</p>
        <SearchForm large />
      </div>
      <div class="columns home">
        {recent.length === 0 ? (
          <FirstBundle />
        ) : (
          <section>
            <div class="section-heading">
              <h2>Recent bundles</h2>
              <a href={links.search()}>All bundles</a>
            </div>
            <HitList hits={recent} />
          </section>
        )}
        <SetUp />
      </div>
    </>
  );
  return { title: "Find a bundle", body, hasSearch: true };
}
