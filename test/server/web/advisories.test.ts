// Neither an outage nor a block may hide bad news.
import { expect, test } from "vitest";
import { BULK_ROUTE, serveAdvisories } from "../../support/advisories.js";
import { FormBrowser } from "../../support/form-browser.js";
import { packument, startRegistry } from "../../support/registry.js";
import { startTestServer } from "../../support/server.js";
import { send } from "../../support/shared-catalog.js";
import { readBundlePage } from "./bundle-page.js";

const PATIENCE = { timeout: 20_000 };

test("an advisory outlasts the upstream's outage, and a version with none says at its top that this is unknown", async () => {
  const upstream = await startRegistry({ "/far": packument({ "1.0.0": {}, "2.0.0": {} }) });
  const server = await startTestServer({ upstream: { url: upstream.url, ttl: "0s" } });
  const read = async (version: string) => (await readBundlePage(server.url, `far/v/${version}`)).text;
  await expect.poll(() => read("1.0.0"), PATIENCE).toContain("advisories are unknown, since it offers no audit.");
  serveAdvisories(upstream, { far: ["<2"] });
  await expect.poll(() => read("1.0.0"), PATIENCE).toContain("high A flaw in far");

  upstream.routes[BULK_ROUTE] = (response) => void response.writeHead(400).end();
  expect(await read("1.0.0")).toMatch(/1 security advisory.*reported earlier.*high A flaw in far/s);
  const other = await read("2.0.0");
  expect(other).toMatch(/reported earlier.*npm install/s);
  expect(other).not.toMatch(/has (?:no|an) advisory/);
});

test("a name that is blocked as a whole still shows its advisories", async () => {
  const server = await startTestServer();
  const administer = (list: string, body: object) => send(server.url, `POST /-/rookery/v1/admin/${list}`, body);
  await administer("blocks", { spec: "a", reason: "Bad" });
  for (const spec of ["a@2", "b"]) await administer("advisories", { spec, title: `Of ${spec}`, severity: "low" });
  const { status, text } = await readBundlePage(server.url, "a");
  expect([status, text.match(/low Of \S+/g)]).toEqual([403, ["low Of a@2"]]);
});

test("who is affected names the dependencies that the upstream did not answer for", async () => {
  const upstream = await startRegistry({ "/far": (response) => void response.writeHead(400).end() });
  const server = await startTestServer({ upstream: upstream.url });
  await server.publish({ name: "app", version: "1.0.0", dependencies: { far: "^1" } });
  const admin = await new FormBrowser(server.url).logIn("admin", server.token);
  expect((await admin.get("/admin/affected?spec=bad")).text).toMatch(/did not answer for <bdi>far<.*is known to reach/);
});
