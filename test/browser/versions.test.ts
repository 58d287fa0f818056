import { expect, onTestFinished, test } from "vitest";
import { BULK_ROUTE, serveAdvisories } from "../support/advisories.js";
import { packument, startRegistry } from "../support/registry.js";
import { startEmptyServer, USERS } from "./seed/server.js";
import { packDescribed } from "./seed/tarballs.js";
import { type Site, Visitor } from "./visitor.js";

const ADMIN = "-/rookery/v1/admin";

async function siteWith(manifests: { name: string; version: string }[], options = {}): Promise<Site> {
  const site = await startEmptyServer(options);
  onTestFinished(() => site.close());
  for (const manifest of manifests) {
    await site.send(
      "PUT",
      `-/rookery/v1/bundles/${manifest.name}/${manifest.version}`,
      packDescribed({ manifest }).tarball,
    );
  }
  return site;
}

test("releases come first, with the tags, and prereleases are one click away", async () => {
  const nightly = Array.from({ length: 100 }, (_, day) => [`2.0.0-dev.${day}`, {}] as const);
  const listed = packument({ "1.0.0": { deprecated: "Too old" }, ...Object.fromEntries(nightly), "2.0.0": {} });
  const upstream = await startRegistry({ "/a": { ...listed, "dist-tags": { latest: "2.0.0", next: "2.0.0-dev.99" } } });
  const visitor = await Visitor.of(await siteWith([], { upstream: upstream.url }));
  await visitor.open("bundle/a/versions");
  await visitor.sees("next 2.0.0-dev.99", /2\.0\.0 latest .* since 1\.0\.0 1\.0\.0 .* deprecated Too old/);
  expect(await visitor.text()).not.toContain("dev.98");
  await visitor.follow("Prereleases 100");
  await visitor.follow("Next");
  await visitor.sees("81 to 100 of 100", "since 1.0.0", "latest 2.0.0");
});

test("a version's commands, tabs and links stay with it, in words that npm's users know", async () => {
  const plain = { name: "@acme/a", engines: { node: ">=20" }, os: ["linux"], cpu: "x64", dependencies: { b: "^1" } };
  const versions = ["1.0.0", "2.0.0"].flatMap((version) => [
    { ...plain, version },
    { name: "lint", version, rookery: { sources: "lint-sources", dependencies: { b: "1" } } },
    { name: "lint-sources", version },
  ]);
  const site = await siteWith([...versions, { name: "@acme/a-b", version: "1.0.0" }], { prefix: "/registry" });
  const visitor = await Visitor.of(site);
  await visitor.open("bundle/@acme/a");
  await visitor.sees(
    `npm install @acme/a@2.0.0 --registry=${site.url}/ --@acme:registry=${site.url}/`,
    `rookery add @acme/a@2.0.0 --server=${site.url}/`,
    "Engines node >=20 OS linux CPU x64",
  );
  expect(await visitor.text()).not.toMatch(/private|visibility|qualifier|a-b/i);

  await visitor.open("bundle/lint/v/1.0.0");
  await visitor.sees("npm would leave out b", "Shared with your project");
  expect(await visitor.text()).not.toContain("npm install");
  for (const tab of ["Compare", /^Versions/, "Dependents", "Files", "Overview"]) {
    await visitor.follow(tab, visitor.page.getByRole("navigation", { name: "Bundle" }));
    expect(await visitor.page.locator("h1").innerText()).toBe("lint 1.0.0");
  }
  await visitor.follow("lint-sources");
  expect(await visitor.page.locator("h1").innerText()).toBe("lint-sources 1.0.0");
});

test("a page has the advisories, the blocks, the provenance and the upstream", async () => {
  const [vouched] = Object.values(packument({ "1.1.0": {} }).versions);
  const attestations = { url: "attested", provenance: { predicateType: "slsa" } };
  const attested = { _npmUser: { name: "ann" }, dist: { ...vouched.dist, attestations } };
  const upstream = await startRegistry({ "/a": packument({ "1.0.0": {}, "1.1.0": attested, "2.0.0": {} }) });
  serveAdvisories(upstream, { a: ["<1.1.0"] });
  const site = await siteWith([], { upstream: { url: upstream.url, name: "corp", token: "upstream-secret" } });
  await site.send("PUT", `${ADMIN}/users/admin/password`, { password: USERS.admin.password });
  await site.send("POST", `${ADMIN}/advisories`, { spec: "a@1", severity: "low", title: "Slow on Mondays" });
  await site.send("POST", `${ADMIN}/blocks`, { spec: "a@2", reason: "It steals tokens" });
  const visitor = await Visitor.of(site, { as: USERS.admin });
  await expect.poll(() => visitor.open("bundle/a").then(() => visitor.text())).toMatch("1 advisory for other versions");
  await visitor.sees(
    'The newer version 2.0.0 is blocked on this server: "It steals tokens"',
    "This version has 1 security advisory",
    "low Slow on Mondays",
    "From the upstream corp",
    "Publisher ann The upstream says so",
    "Provenance Attached The upstream says so, and this server has not checked it",
  );
  expect(await visitor.page.content()).not.toContain("upstream-secret");
  await visitor.follow(/^Versions/);
  await visitor.sees(/2\.0\.0 blocked .*steals tokens.* 1\.1\.0 latest 1 advisory .* 1\.0\.0 2 advisories/);
  await visitor.follow("2.0.0");
  await visitor.sees("a@2.0.0 cannot be installed", "It steals tokens", "From the upstream corp");
  const affected = visitor.page.getByRole("main").getByRole("link", { name: "Who is affected" });
  expect(await affected.getAttribute("href")).toBe("/-/web/admin/affected?spec=a%402.0.0");
});

test("the page of a bundle whose upstream hangs shows what is known", async () => {
  const hang = () => undefined;
  const listed = packument({ "1.0.0": { description: "From afar" } });
  const upstream = await startRegistry({ "/a": listed, "/absent.tgz": hang, [BULK_ROUTE]: hang });
  const visitor = await Visitor.of(await siteWith([], { upstream: upstream.url }));
  expect(await visitor.open("bundle/a")).toBe(200);
  await visitor.sees("From afar", "README cannot be shown. The upstream does not answer", "advisories are unknown");
});
