import type { VNode } from "preact";
import { recentBundles } from "../../catalog/search/recent.js";
import { Card, CodeBlock } from "../components.js";
import { usePageRequest } from "../context.js";
import type { PageRequest, View } from "../page.js";
import { HitList } from "./search.js";
import { SearchForm } from "./search-form.js";

const MAX_RECENT = 10;

export async function showHome({ caller, links, services }: PageRequest): Promise<View> {
  const recent = await recentBundles(services.database, caller, MAX_RECENT, await services.cacheIndex.viewFor(caller));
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

/** How to point npm and Rookery at this server. */
function SetUp(): VNode {
  const url = useServerArgument();
  const isPrivate = usePageRequest().services.settings.private;
  return (
    <section>
      <h2>Use this server</h2>
      <Card>
        {isPrivate && <p class="muted">It is private, so log in once on each machine.</p>}
        <h3>With npm</h3>
        <Commands lines={[`npm config set registry ${url}`, isPrivate && "npm login", "npm install NAME"]} />
        <h3>With Rookery</h3>
        <Commands lines={[`export ROOKERY_SERVER=${url}`, isPrivate && "rookery login", "rookery add NAME"]} />
      </Card>
    </section>
  );
}

/** A visitor who may read none of the bundles sees this too, so it does not claim that there are none. */
function FirstBundle(): VNode {
  const url = useServerArgument();
  return (
    <section>
      <h2>Publish the first bundle</h2>
      <Card>
        <p class="muted">There is nothing to show yet. Any npm package is a bundle.</p>
        <ol class="steps">
          <li>
            <p>
              Log in through the browser. On a new server, the user is <code>admin</code> and the password is{" "}
              <code>ROOKERY_ADMIN_TOKEN</code>, or else the token that the first start showed.
            </p>
            <Commands lines={[`rookery login --server ${url}`]} />
          </li>
          <li>
            <p>
              Publish a folder that has a <code>package.json</code>.
            </p>
            <Commands lines={[`rookery publish . --server ${url}`]} />
          </li>
        </ol>
        <h3>Or with npm</h3>
        <Commands lines={[`npm login --registry ${url}`, `npm publish --registry ${url}`]} />
      </Card>
    </section>
  );
}

function Commands({ lines }: { lines: readonly (string | false)[] }): VNode {
  return <CodeBlock>{lines.map((line) => line && <span class="command">{`${line}\n`}</span>)}</CodeBlock>;
}

/** The server's URL as one shell argument. Without the final slash, npm would drop a path prefix. */
function useServerArgument(): string {
  const url = `${usePageRequest().base}/`;
  return /^[\w:/.%@+-]+$/.test(url) ? url : `'${url.replaceAll("'", "%27")}'`;
}
