import type { VNode } from "preact";
import { Card, CodeBlock } from "../components/index.js";
import { useVisit } from "../context.js";

/** How to point npm and Rookery at this server. */
export function SetUp(): VNode {
  const url = useServerArgument();
  const isPrivate = useVisit().services.settings.private;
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

/** It is also what someone sees who may read none of the bundles, so it does not say that there are none. */
export function FirstBundle(): VNode {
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

/** The server's URL as one word of a shell. npm needs the last slash to keep a prefix. */
function useServerArgument(): string {
  const url = `${useVisit().base}/`;
  return /^[\w:/.%@+-]+$/.test(url) ? url : `'${url.replaceAll("'", "%27")}'`;
}
