import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { auditReport } from "../../server/auditing/audit-report.js";
import { readAuditTree } from "../../server/auditing/audit-tree.js";
import { type Route, startRegistry } from "../support/registry.js";
import { startTestServer } from "../support/server.js";

const SECURITY = "/-/npm/v1/security";
const BULK = `${SECURITY}/advisories/bulk`;
const TREE_ROUTES = [`${SECURITY}/audits/quick`, `${SECURITY}/audits`];
const ADVISORY = {
  id: 7,
  title: "Bad",
  url: "https://example.com/GHSA-aaaa-bbbb-cccc",
  severity: "high",
  vulnerable_versions: "<1.2.0",
};

const node = (version: string, dependencies: Record<string, object> = {}) => ({
  version,
  dependencies,
  requires: Object.fromEntries(Object.keys(dependencies).map((name) => [name, "*"])),
});

async function post(url: string, question: object) {
  const headers = { "content-type": "application/json", "content-encoding": "gzip" };
  const reply = await fetch(url, { method: "POST", headers, body: gzipSync(JSON.stringify(question)) });
  return { status: reply.status, body: await reply.json() };
}

/** Asks each route about one bundle. */
function askAll(url: string, name: string) {
  const trees = TREE_ROUTES.map((path) => post(url + path, node("1.0.0", { [name]: node("1.0.0") })));
  return Promise.all([post(url + BULK, { [name]: ["1.0.0"] }), ...trees]);
}

async function setUp(bulk: Route) {
  const upstream = await startRegistry({ [BULK]: bulk });
  return { upstream, server: await startTestServer({ upstream: upstream.url }) };
}

test("every route is answered from the upstream's bulk route, which hears no name of ours or of a member", async () => {
  const { server, upstream } = await setUp({ a: [ADVISORY], secret: [ADVISORY], docs: [ADVISORY] });
  await server.publish({ name: "secret", version: "1.0.0" });
  expect((await post(server.url + BULK, { a: ["1.0.0"], secret: ["1.0.0"] })).body).toEqual({ a: [ADVISORY] });

  const workspace = node("0.0.0", {
    ".": node("1.0.0", { secret: node("1.0.0", { a: node("1.0.0") }), nick: node("npm:secret@1.0.0") }),
    docs: node("1.0.0", { a: { ...node("1.2.0"), dev: true } }),
  });
  for (const path of TREE_ROUTES) {
    expect((await post(server.url + path, workspace)).body).toEqual({
      actions: [],
      muted: [],
      advisories: {
        7: {
          ...ADVISORY,
          module_name: "a",
          patched_versions: ">=1.2.0",
          github_advisory_id: "GHSA-aaaa-bbbb-cccc",
          cves: [],
          findings: [{ version: "1.0.0", paths: [".>secret>a"], dev: false, optional: false, bundled: false }],
        },
      },
      metadata: {
        vulnerabilities: { info: 0, low: 0, moderate: 0, high: 1, critical: 0 },
        ...{ dependencies: 2, devDependencies: 1, optionalDependencies: 0, totalDependencies: 3 },
      },
    });
  }
  const both = '{"a":["1.2.0","1.0.0"]}';
  expect(upstream.requests.map(({ body }) => String(body))).toEqual(['{"a":["1.0.0"]}', both, both]);
});

test("a hoisted tree has a path through each dependent, and an alias is audited as its target", () => {
  const needsA = { version: "1.0.0", requires: { a: "^1" } };
  const dependencies = {
    a: node("1.0.0"),
    b: needsA,
    c: needsA,
    nick: node("npm:a@1.1.0-beta"),
    git: node("github:a/a"),
  };
  const copies = readAuditTree({ requires: { b: "*", c: "*" }, dependencies });
  expect(auditReport(copies, new Map([["a", [ADVISORY]]])).advisories).toMatchObject({
    7: { findings: [{ paths: ["b>a", "c>a"] }, { version: "1.1.0-beta", paths: ["nick"] }] },
  });
});

test.each([
  ["<=1.0.0", ">1.0.0"],
  ["1.0.0", ">1.0.0"],
  [">=2 <2.5.1 || ^1", ">=2.5.1"],
  ["<2", ">=2.0.0"],
  [">=1", "<0.0.0"],
  ["*", "<0.0.0"],
  ["no range at all", "<0.0.0"],
])("the vulnerable range %s is patched in %s", (vulnerable_versions, patched_versions) => {
  const copies = readAuditTree(node("1.0.0", { a: node("1.0.0") }));
  const { advisories } = auditReport(copies, new Map([["a", [{ id: 7, vulnerable_versions }]]]));
  expect(advisories).toMatchObject({ 7: { patched_versions, severity: "high" } });
});

test("whatever goes wrong with the upstream is a failure that no client retries", async () => {
  const { server, upstream } = await setUp({});
  const failures = [
    ...[204, 401, 404, 410, 429, 500].map((status) => [status, "{}"] as const),
    ...["", "<html>", "[]", "null", '{"error":"x"}', '{"errors":[{"status":500}]}'].map((text) => [200, text] as const),
  ];
  const failed = Array(3).fill({
    status: 424,
    body: { error: expect.stringContaining("Nothing was audited") as string },
  });
  for (const [status, text] of failures) {
    upstream.routes[BULK] = (response) => response.writeHead(status).end(text);
    expect(await askAll(server.url, "a"), `${status} ${text}`).toMatchObject(failed);
  }
  upstream.stop();
  expect(await askAll(server.url, "a")).toMatchObject(failed);
});

test("with no upstream, only an audit of what was published here is clean", async () => {
  const server = await startTestServer();
  await server.publish({ name: "ours", version: "1.0.0" });
  expect((await askAll(server.url, "ours")).map(({ status }) => status)).toEqual([200, 200, 200]);
  expect((await askAll(server.url, "theirs")).map(({ status }) => status)).toEqual([424, 424, 424]);
});
