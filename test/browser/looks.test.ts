import { describe, expect, test } from "vitest";
import { faultsIn, LOOKS } from "./faults.js";
import { MARKUP_FILE } from "./seed/markup.js";
import { startEmptyServer, USERS } from "./seed/server.js";
import { packDescribed } from "./seed/tarballs.js";
import { seededSite, type User, Visitor } from "./visitor.js";

const MAX_BYTES = 100_000;
const LINT = "bundle/acme.lint";

const site = seededSite({ largeGraph: true });

/** In light and dark, wide and narrow: axe finds nothing, and the page does not scroll sideways. */
async function expectUsable({ page }: Visitor): Promise<void> {
  const faults: string[] = [];
  for (const look of LOOKS) faults.push(...(await faultsIn(page, look)));
  expect(faults).toEqual([]);
}

/** It counts the stylesheet and the images too, without compression. */
async function expectSmall({ page }: Visitor): Promise<void> {
  const entries = `["navigation", "resource"].flatMap((type) => performance.getEntriesByType(type))`;
  const bytes = await page.evaluate(`${entries}.reduce((sum, entry) => sum + entry.decodedBodySize, 0)`);
  expect(bytes).toBeGreaterThan(0);
  expect(bytes).toBeLessThan(MAX_BYTES);
}

const PAGES: [path: string, as?: User][] = [
  ["/"],
  ["search?q=acme"],
  ["search?q=nothing-like-it"],
  ["bundle/expres"],
  ["bundle/express"],
  [LINT],
  [`${LINT}/v/1.0.0`],
  [`${LINT}/versions`],
  [`${LINT}/versions?show=prereleases`],
  [`${LINT}/dependents`],
  [`${LINT}/v/2.1.0/files`],
  [`${LINT}/v/2.1.0/files/index.js`],
  [`${LINT}/v/2.1.0/files/README.md`],
  [`${LINT}/diff?from=1.1.0&to=2.1.0`],
  [`${LINT}/diff?from=1.1.0&to=2.1.0&view=files`],
  ["bundle/acme.careless"],
  ["bundle/acme.assets/v/1.1.0/files/font.bin"],
  ["bundle/markup"],
  [`bundle/markup/v/1.0.1/files/${encodeURIComponent(MARKUP_FILE)}`],
  ["bundle/acme.site/v/1.0.0/graph"],
  ["bundle/acme.big/v/1.0.0/graph"],
  ["bundle/acme.big/v/1.0.0/graph?find="],
  ["bundle/acme.site/v/1.0.0/graph?why=ms"],
  ["bundle/acme.conflict/v/1.0.0/graph"],
  ["resolve"],
  ["login"],
  ["account", USERS.dev],
  ["admin/users", USERS.admin],
  ["admin/users/dev", USERS.admin],
  ["admin/user-remove?user=dev", USERS.admin],
  ["admin/affected?spec=ms", USERS.admin],
  ["admin/rules", USERS.admin],
  ["admin/webhooks", USERS.admin],
  ["admin/audit", USERS.admin],
];

describe("is accessible, fits a phone and stays small", () => {
  test.for(PAGES)("%s", async ([path, as]) => {
    const visitor = await Visitor.of(site, { as, javaScriptEnabled: true });
    expect(await visitor.open(path)).toBe(path === "bundle/expres" ? 404 : 200);
    await expectSmall(visitor);
    await expectUsable(visitor);
  });

  test("a bundle with an advisory, and its blocked version", async () => {
    for (const version of ["1.0.0", "2.0.0"]) {
      const { tarball } = packDescribed({ manifest: { name: "flawed", version } });
      await site.send("PUT", `-/rookery/v1/bundles/flawed/${version}`, tarball);
    }
    await site.send("POST", "-/rookery/v1/admin/advisories", { spec: "flawed", severity: "high", title: "It leaks" });
    await site.send("POST", "-/rookery/v1/admin/blocks", { spec: "flawed@2", reason: "It steals" });
    const visitor = await Visitor.of(site, { as: USERS.admin, javaScriptEnabled: true });
    for (const path of ["bundle/flawed", "bundle/flawed/v/2.0.0"]) {
      await visitor.open(path);
      await visitor.sees("It leaks", "It steals");
      await expectUsable(visitor);
    }
  });

  test("a refused login", async () => {
    const as = { ...USERS.guest, password: "not-the-password" };
    const visitor = await Visitor.of(site, { as, javaScriptEnabled: true });
    await visitor.sees(/wrong/i);
    await expectUsable(visitor);
  });

  test("a new token, and the question before it is revoked", async () => {
    const visitor = await Visitor.of(site, { as: USERS.guest, javaScriptEnabled: true });
    await visitor.open("account");
    for (const button of ["Create token", /^Revoke/]) {
      await visitor.press(button);
      await expectUsable(visitor);
    }
  });

  test("the resolver's answer", async () => {
    const visitor = await Visitor.of(site, { javaScriptEnabled: true });
    await visitor.open("resolve");
    await visitor.main.getByLabel("package.json").fill('{ "dependencies": { "acme.big": "^1" } }');
    await visitor.press("Resolve");
    await visitor.sees("Resolved", "600 bundles");
    await expectSmall(visitor);
    await expectUsable(visitor);
  });

  test("a new token, and the approval of a terminal's login", async () => {
    const visitor = await Visitor.of(site, { as: USERS.guest, javaScriptEnabled: true });
    await visitor.open("account");
    await visitor.press("Create token");
    await visitor.sees("Copy your new token");
    await expectUsable(visitor);
    const { loginUrl } = (await site.send("POST", "-/v1/login", {})) as { loginUrl: string };
    await visitor.page.goto(loginUrl);
    await visitor.sees("Approve this login?");
    await expectUsable(visitor);
  });

  test("the home of an empty server, which says how to publish", async ({ onTestFinished }) => {
    const empty = await startEmptyServer();
    onTestFinished(empty.close);
    const visitor = await Visitor.of(empty, { javaScriptEnabled: true });
    await visitor.open("/");
    await visitor.sees("rookery publish", "npm publish", empty.url);
    await expectUsable(visitor);
  });
});

test("the colours follow the system's scheme", async () => {
  const visitor = await Visitor.of(site);
  await visitor.open("/");
  async function lightnessOfText(colorScheme: "light" | "dark"): Promise<number> {
    await visitor.page.emulateMedia({ colorScheme });
    const colour = await visitor.page.evaluate<string>("getComputedStyle(document.body).color");
    return Number(/\d+/.exec(colour));
  }
  expect(await lightnessOfText("light")).toBeLessThan(80);
  expect(await lightnessOfText("dark")).toBeGreaterThan(180);
});
