import { describe, expect, test } from "vitest";
import { submitLogin } from "./chromium.js";
import { USERS } from "./seed/server.js";
import { seededSite, Visitor } from "./visitor.js";

const SERVERS = [
  { kind: "a plain server", options: {}, as: undefined },
  { kind: "a server under a path prefix", options: { prefix: "/tools/registry" }, as: undefined },
  { kind: "a private server", options: { private: true }, as: USERS.guest },
];

describe.for(SERVERS)("on $kind, without JavaScript", ({ options, as }) => {
  const site = seededSite(options);

  async function arrive(): Promise<Visitor> {
    const visitor = await Visitor.of(site, { as });
    expect(await visitor.open("/")).toBe(200);
    return visitor;
  }

  async function find(name: string): Promise<Visitor> {
    const visitor = await arrive();
    await visitor.page.getByRole("searchbox").fill(name);
    await visitor.press("Search");
    await visitor.follow(name, visitor.main);
    return visitor;
  }

  const openTab = (visitor: Visitor, label: string) =>
    visitor.follow(new RegExp(`^${label}`), visitor.page.getByRole("navigation", { name: "Bundle", exact: true }));

  test("the home shows recent bundles, and how to use the server", async () => {
    const visitor = await arrive();
    await visitor.sees("Recent bundles", /npm config set registry/, "rookery", site.url);
    await visitor.follow("acme.site");
    await visitor.sees("The shop's web site");
    await visitor.follow("Rookery");
    await visitor.follow("All bundles");
    await visitor.follow("Next");
    await visitor.sees("Page 2 of");
  });

  test("a bundle shows all that is known of it", async () => {
    const visitor = await find("acme.lint");
    await visitor.sees(
      "acme.lint 2.1.0 latest",
      "Rules are bundles, so each team adds its own",
      "shadowed-route A route that an earlier one always takes",
      "acme.report ^1.0.0 runtime",
      "acme.api ^2.0.0 peer",
      "acme.site ^2.0.0",
      "acme.lint#check ./tasks/lint.js#run",
      /Owners dev/i,
      /Packed size [\d.]+ k?B/i,
      /Hash sha512-\S+ Signature \S{80}/i,
      /Sources acme.lint-sources Documentation acme.lint-docs/i,
    );
    const { main } = visitor;
    expect(await main.getByRole("img", { name: /^[\d,]{5,} downloads/ }).isVisible()).toBe(true);
    const code = main.locator("pre", { hasText: "import { lint }" });
    const colourOf = (element: Element) => getComputedStyle(element).color;
    expect(await code.getByText("import", { exact: true }).evaluate(colourOf)).not.toBe(await code.evaluate(colourOf));
    await visitor.follow("changelog");
    await visitor.sees("lint.json", "CHANGELOG.md");
    await openTab(visitor, "Overview");
    await visitor.follow("acme.lint-cli");
    await visitor.sees("The command of acme.lint");
  });

  test("a bundle shows what inspect finds", async () => {
    const visitor = await find("acme.careless");
    await visitor.sees("missing.js", "left-out", "broken.js", ".env", "postinstall");
  });

  test("an upgrade can be reviewed", async () => {
    const visitor = await find("acme.lint");
    await openTab(visitor, "Versions");
    await visitor.sees("next 3.0.0-rc.1", "2.1.0 latest", "deprecated It misses shadowed routes");
    await visitor.follow("since 1.1.0");
    await visitor.sees("CHANGELOG.md", "legacy.js", 'VERSION = "1.1.0"', 'VERSION = "2.0.0"');
    await visitor.main.getByLabel("From").selectOption("1.0.0");
    await visitor.press("Compare");
    await visitor.sees('VERSION = "1.0.0"', 'VERSION = "2.0.0"');
    await openTab(visitor, "Versions");
    await visitor.follow("1.0.0");
    await visitor.sees("This version is deprecated", "acme.api ^1.0.0");
  });

  test("express shows its files, its graph and its dependents", async () => {
    const visitor = await find("express");
    await openTab(visitor, "Files");
    await visitor.follow(/^lib\/?$/);
    await visitor.follow("application.js");
    await visitor.sees("app.listen = function listen");
    await openTab(visitor, "Graph");
    await visitor.sees(/\d\d bundles/);
    await visitor.follow(/^accepts /, visitor.page.getByRole("region", { name: "Dependency graph" }));
    await openTab(visitor, "Dependents");
    await visitor.follow("express");
    await openTab(visitor, "Dependents");
    await visitor.sees("acme.site ^5.0.0");
  });

  test("the resolver gives the graph, or the explanation", async () => {
    const visitor = await arrive();
    await visitor.follow("Resolver");
    async function resolve(manifest: string): Promise<void> {
      await visitor.main.getByLabel("package.json").fill(manifest);
      await visitor.press("Resolve");
    }
    await resolve('{ "dependencies": { "acme.report": "^1" } }');
    await visitor.sees("Resolved", "acme.report 1.4.2", /ms 2\.\d/);
    await resolve('{ "peerDependencies": { "acme.lint": "^2", "acme.old-rules": "^1" } }');
    await visitor.sees("Not resolved", "acme.api", "acme.old-rules");
    await resolve('{\n  "dependencies": ,\n}');
    await visitor.sees("line 2");
  });

  test("a missing page offers near names", async () => {
    const visitor = await arrive();
    expect(await visitor.open("bundle/exprses")).toBe(404);
    await visitor.follow("express");
    await visitor.sees("minimalist web framework");
  });

  test("an administrator logs in, sees users and the audit log, and logs out", async () => {
    const visitor = await Visitor.of(site);
    await visitor.open("bundle/express");
    if (as) expect(await visitor.text()).not.toContain("web framework");
    await visitor.follow("Log in");
    await submitLogin(visitor.page, USERS.admin);
    await visitor.sees("web framework");
    await visitor.follow("Admin");
    await visitor.sees("admin administrator", "dev@example.com");
    await visitor.follow("dev");
    await visitor.sees("publish", "acme.site");
    await visitor.follow("Account of admin");
    await visitor.press("Log out");
    await visitor.open("admin/users");
    await visitor.sees("Log in");
    expect(await visitor.text()).not.toContain("dev@example.com");
  });
});

describe("a graph of 600 bundles", () => {
  const site = seededSite({ largeGraph: true });

  test("folds, and opens part by part", async () => {
    const visitor = await Visitor.of(site);
    await visitor.open("bundle/acme.big/v/1.0.0/graph");
    await visitor.sees(/\b\d\d? of (599|600) bundles shown/);
    const picture = visitor.page.getByRole("region", { name: "Dependency graph" });
    const folded = await picture.textContent();
    await visitor.follow(/^\+\d+ more of/, picture);
    expect(await picture.textContent()).not.toBe(folded);
    await visitor.follow("acme.big", visitor.page.getByRole("navigation", { name: "Parts of the graph" }));
    expect(await picture.textContent()).toBe(folded);
  });
});
