// A restricted name must answer those who may not read it exactly as an absent name does.
import { describe, expect, test } from "vitest";
import type { ServerOptions } from "../../server/index.js";
import { type Route, startRegistry } from "../support/registry.js";
import { publishRequest, put, startTestServer, type TestServer } from "../support/server.js";

/** A method with a path, and a body. `NAME` stands for the name, and `FILE` for it without its scope. */
type Call = readonly [line: string, body?: unknown];

const TREE = { dependencies: { NAME: { version: "1.0.0" } } };
const PAGES = ["", "/v/1.0.0", "/versions", "/files", "/v/1.0.0/raw/package.json", "/diff", "/graph", "/dependents"];
const CALLS: readonly Call[] = [
  ...["/NAME", "/NAME?write=true", "/NAME/1.0.0", "/NAME/latest", "/NAME/-/FILE-1.0.0.tgz"].map(get),
  ...["dist-tags", "visibility", "collaborators"].map((part) => get(`/-/package/NAME/${part}`)),
  ...PAGES.map((page) => get(`/-/web/bundle/NAME${page}`)),
  ...["/-/v1/search?text=NAME", "/-/web/search?q=NAME", "/-/npm/v1/attestations/NAME@1.0.0"].map(get),
  ["HEAD /NAME"],
  ["POST /-/rookery/v1/resolve", { root: "NAME" }],
  ["POST /-/npm/v1/security/advisories/bulk", { NAME: ["1.0.0"] }],
  ["POST /-/npm/v1/security/audits/quick", TREE],
  ["POST /-/npm/v1/security/audits", TREE],
  ["PUT /-/package/NAME/dist-tags/next", "1.0.0"],
  ["DELETE /-/package/NAME/dist-tags/next"],
  ["POST /-/package/NAME/access", { access: "public" }],
  ["PUT /-/team/acme/team/package", { package: "NAME", permissions: "read-only" }],
  ["PUT /NAME/-rev/1", { versions: {} }],
  ["DELETE /NAME/-rev/1"],
];
/** These take an absent name while the upstream is up. */
const PUBLISHES: readonly Call[] = [
  ["PUT /NAME", {}],
  ["PUT /-/rookery/v1/bundles/NAME/2.0.0", {}],
];

function get(path: string): Call {
  return [`GET ${path}`];
}

async function comparer(server: TestServer, scope: string) {
  const stranger = { authorization: `Bearer ${await server.addUser("stranger")}` };

  async function send(file: string, [line, json]: Call, credentials: object) {
    const fill = (text: string) => text.replaceAll("NAME", scope + file).replaceAll("FILE", file);
    const [method = "", path = ""] = fill(line).split(" ");
    const accept = path.startsWith("/-/web/") ? "text/html" : "application/json";
    const body = json === undefined ? null : fill(JSON.stringify(json));
    // Compressed, the two names would differ in length.
    const sent = { accept, "accept-encoding": "identity", ...credentials };
    const reply = await fetch(server.url + path, { method, body, headers: sent });
    const headers = [...reply.headers].filter(([header]) => header !== "date");
    const text = (await reply.text()).replaceAll(file, "FILE").replace(/"time":"[^"]*"/, "");
    return { status: reply.status, headers, text };
  }

  /** Gives the statuses that were seen. */
  async function compare(calls: readonly Call[], [hidden, absent] = ["secret", "unused"]) {
    const statuses = new Set<number>();
    for (const credentials of [{}, stranger]) {
      const comparisons = calls.map(async (call) => {
        const [seen, expected] = await Promise.all([send(hidden, call, credentials), send(absent, call, credentials)]);
        expect.soft(seen, call[0]).toEqual(expected);
        statuses.add(seen.status);
      });
      await Promise.all(comparisons);
    }
    return statuses;
  }
  return compare;
}

describe.each(["", "@acme/"])("%ssecret, which is restricted,", (scope) => {
  async function setUp(routes: Record<string, Route> = {}, options: Partial<ServerOptions> = {}) {
    const upstream = await startRegistry(routes);
    const server = await startTestServer({ upstream: upstream.url, ...options });
    const name = `${scope}secret`;
    const published = await put(server.url, name, {
      ...publishRequest({ name, version: "1.0.0" }),
      access: "restricted",
    });
    expect(published.status).toBe(201);
    const compareOn = await comparer(server, scope);
    async function compare(...values: Parameters<typeof compareOn>) {
      const statuses = await compareOn(...values);
      expect(upstream.requests.map(({ path, body }) => path + String(body)).join()).not.toMatch(/secret/i);
      return statuses;
    }
    return { upstream, server, compare };
  }

  test("answers as an absent name while the upstream is down, in any letter case, but not to its owner", async () => {
    const { upstream, server, compare } = await setUp();
    upstream.stop();
    expect(await compare([...CALLS, ...PUBLISHES])).not.toContain(404);
    expect(await compare(PUBLISHES, ["Secret", "Unused"])).toContain(503);
    const headers = { authorization: `Bearer ${server.token}` };
    expect((await fetch(`${server.url}/${scope}secret`, { headers })).status).toBe(200);
  });

  test("answers as an absent name while the upstream is up, and while its 404 is remembered", async () => {
    const { upstream, compare } = await setUp({ "/-/npm/v1/security/advisories/bulk": {} });
    expect(await compare(CALLS)).not.toContain(503);
    upstream.stop();
    expect(await compare(CALLS)).not.toContain(503);
  });

  test("answers as an absent name that the block-list covers", async () => {
    const { compare } = await setUp({}, { upstreamBlock: [`${scope}*e*`] });
    expect(await compare([get("/NAME")])).toEqual(new Set([403]));
  });
});

test.each([undefined, "group:web"])(
  "an upstream's restricted bundle answers as an absent name, with the readers %s",
  async (upstreamReaders) => {
    const upstream = await startTestServer();
    await upstream.publish({ name: "secret", version: "1.0.0", publishConfig: { access: "restricted" } });
    const options = { upstream: upstream.url, upstreamToken: upstream.token, upstreamTtl: 0, upstreamReaders } as const;
    const server = await startTestServer(options);
    const headers = { authorization: `Bearer ${server.token}` };
    expect((await fetch(`${server.url}/secret`, { headers })).status).toBe(200);
    const compare = await comparer(server, "");
    expect(await compare(CALLS)).not.toContain(503);
    await upstream.close();
    expect((await compare(CALLS)).has(503)).toBe(upstreamReaders === undefined);
  },
);
