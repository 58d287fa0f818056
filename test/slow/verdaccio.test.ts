// The command against somebody else's registry: the real Verdaccio, with no uplink, logins only, under a path prefix.
import { createHash } from "node:crypto";
import { createServer, request } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { listen } from "../support/listen.js";
import { startTestServer } from "../support/server.js";
import { startVerdaccio } from "../support/verdaccio.js";

const PREFIX = "/npm/corp";
const [USER, PASSWORD] = ["tester", "password-of-the-tests"];

async function startUnderPrefix(): Promise<number> {
  const settings = { url_prefix: PREFIX, packages: { "**": { access: "$authenticated", publish: "$authenticated" } } };
  const htpasswd = `${USER}:{SHA}${createHash("sha1").update(PASSWORD).digest("base64")}\n`;
  return (await startVerdaccio(settings, { htpasswd })).port;
}

/** Verdaccio writes its prefix into addresses, and leaves it to a gateway to take it off requests. */
async function startGateway(port: number) {
  const statuses: number[] = [];
  const gateway = createServer((incoming, response) => {
    const { method, headers, url = "" } = incoming;
    if (!url.startsWith(`${PREFIX}/`)) return void response.writeHead(404).end();
    const outgoing = request({ host: "127.0.0.1", port, method, headers, path: url.slice(PREFIX.length) }, (reply) => {
      statuses.push(reply.statusCode!);
      reply.pipe(response.writeHead(reply.statusCode!, reply.headers));
    });
    incoming.pipe(outgoing);
  });
  onTestFinished(() => gateway.close().closeAllConnections());
  return { url: `http://127.0.0.1:${await listen(gateway)}${PREFIX}/`, statuses };
}

test("publishes to Verdaccio, resolves and runs from it, and then runs offline", async () => {
  const { url, statuses } = await startGateway(await startUnderPrefix());
  const cwd = temporaryFolder({
    ".npmrc": `registry=${url}\n${url.slice("http:".length)}:_auth=${btoa(`${USER}:${PASSWORD}`)}\n`,
    "words/package.json": { name: "@acme/words", version: "1.0.0" },
    "words/index.js": 'module.exports = "hello";',
    "tool/package.json": {
      name: "acme.tool",
      version: "1.0.0",
      bin: "bin.js",
      optionalDependencies: { "acme.absent": "^1" },
      rookery: { dependencies: { "@acme/words": "[1.0, 2.0)" } },
    },
    "tool/bin.js": 'console.log(require("@acme/words"));',
  });
  const env = { ROOKERY_HOME: temporaryFolder(), npm_config_registry: url };
  const client = (...args: string[]) => rookery(args, { cwd, env });
  const failure = (text: string) => ({ status: 1, stderr: expect.stringContaining(text) });

  expect(await client("publish", "words", "tool")).toMatchObject({ status: 0 });
  expect(await client("publish", "words")).toMatchObject(failure("409"));
  expect(await rookery(["resolve", "acme.tool", "--server", url])).toMatchObject(failure("ROOKERY_TOKEN"));

  expect((await client("resolve", "acme.tool", "--json")).stdout).toContain('"@acme/words@1.0.0"');
  expect((await client("search", "words")).stdout).toContain("@acme/words");
  expect(await client("run", "acme.tool", "--offline")).toMatchObject(failure("The tarball of"));
  expect(await client("run", "acme.tool")).toMatchObject({ status: 0, stdout: "hello\n" });
  expect(statuses).toContain(304);

  statuses.length = 0;
  expect(await client("run", "acme.tool", "--offline")).toMatchObject({ status: 0, stdout: "hello\n" });
  expect(statuses).toEqual([]);

  const login = await fetch(`${url}-/user/org.couchdb.user:${USER}`, {
    method: "PUT",
    headers: { "content-type": "application/json", authorization: `Basic ${btoa(`${USER}:${PASSWORD}`)}` },
    body: JSON.stringify({ name: USER, password: PASSWORD }),
  });
  const { token } = (await login.json()) as { token: string };
  const withToken = await rookery(["run", "acme.tool", "--server", url], { env: { ROOKERY_TOKEN: token } });
  expect(withToken).toMatchObject({ status: 0, stdout: "hello\n" });
});

test.each([
  ["Verdaccio", async () => (await startGateway(await startUnderPrefix())).url],
  [
    "our own server",
    async () => {
      const { url, token } = await startTestServer({ private: true });
      const added = await rookery(["admin", "user", "add", USER, "--password-stdin", "--server", url], {
        env: { ROOKERY_TOKEN: token },
        input: `${PASSWORD}\n`,
      });
      expect(added).toMatchObject({ status: 0 });
      return url;
    },
  ],
])("logs in to %s and out again", async (_, start) => {
  const url = await start();
  const cwd = temporaryFolder({ "package.json": { name: "acme.a", version: "1.0.0" } });
  const env = { HOME: temporaryFolder() };
  const statusOf = async (args: string[], input?: string) =>
    (await rookery([...args, "--server", url], { cwd, env, input })).status;
  expect(await statusOf(["login", "--username", USER], "wrong\n")).toBe(1);
  expect(await statusOf(["login", "--username", USER], `${PASSWORD}\n`)).toBe(0);
  expect([await statusOf(["publish"]), await statusOf(["resolve", "acme.a"])]).toEqual([0, 0]);
  expect([await statusOf(["logout"]), await statusOf(["resolve", "acme.a"])]).toEqual([0, 1]);
});

test("tags, deprecates and asks who it is on Verdaccio", async () => {
  const { url } = await startGateway(await startUnderPrefix());
  const cwd = temporaryFolder({
    ".npmrc": `@acme:registry=${url}\n${url.slice("http:".length)}:_auth=${btoa(`${USER}:${PASSWORD}`)}\n`,
    "package.json": { name: "@acme/words", version: "1.0.0" },
  });
  const outputOf = async (...args: string[]) => {
    const { status, stdout, stderr } = await rookery(args, { cwd });
    expect(status, stderr).toBe(0);
    return stdout;
  };

  await outputOf("publish");
  expect(await outputOf("dist-tag", "add", "@acme/words@1.0.0", "next")).toBe(`next is @acme/words@1.0.0 on ${url}\n`);
  expect(await outputOf("dist-tag", "ls")).toBe("latest: 1.0.0\nnext: 1.0.0\n");
  await outputOf("dist-tag", "rm", "next");
  expect(await outputOf("dist-tag", "ls", "@acme/words")).toBe("latest: 1.0.0\n");
  await outputOf("deprecate", "@acme/words", "Use letters");
  expect(await outputOf("info", "@acme/words")).toContain("Use letters");
  await outputOf("deprecate", "@acme/words", "");
  expect(await outputOf("info", "@acme/words")).not.toContain("Use letters");
  expect(await outputOf("whoami", "--server", url)).toBe(`${USER}\n`);
  expect((await rookery(["whoami", "--server", url])).status).toBe(1);
});
