import { expect, onTestFinished, test } from "vitest";
import { startEmptyServer, USERS } from "./seed/server.js";
import { packDescribed } from "./seed/tarballs.js";
import { type Site, Visitor } from "./visitor.js";

async function siteWith(...manifests: { name: string; dependencies?: object; rookery?: object }[]): Promise<Site> {
  const site: Site = await startEmptyServer({ prefix: "/npm" });
  onTestFinished(() => site.close());
  for (const manifest of manifests) {
    const { tarball } = packDescribed({ manifest: { version: "1.0.0", ...manifest } });
    await site.send("PUT", `-/rookery/v1/bundles/${manifest.name}/1.0.0?access=public`, tarball);
  }
  return site;
}

test("a slip leads to the bundle, whether or not anything else matches", async () => {
  const site = await siteWith({ name: "@aws/lambda-invoke-store" }, { name: "vite" }, { name: "viewer" });
  const visitor = await Visitor.of(site);
  const offers = visitor.page.getByRole("region", { name: "Did you mean" });
  async function searchFor(text: string): Promise<void> {
    await visitor.open("/");
    await visitor.page.getByRole("searchbox").fill(text);
    await visitor.press("Search");
  }
  for (const [text, name] of Object.entries({ lamda: "@aws/lambda-invoke-store", vie: "vite" })) {
    await searchFor(text);
    await visitor.follow(name, offers);
    expect(await visitor.page.title()).toContain(name);
  }
  await searchFor("vite");
  expect(await offers.count()).toBe(0);
  expect(await visitor.open("bundle/invkoe")).toBe(404);
  await visitor.sees("Did you mean @aws/lambda-invoke-store");
});

test("two words find the bundle that has both, however far apart in its README", async () => {
  const site = await siteWith({ name: "stream" }, { name: "parser" });
  const filler = Array.from({ length: 1000 }, (_, number) => `word${number}`).join(" ");
  const files = { "README.md": `A stream. ${filler} A parser.` };
  const { tarball } = packDescribed({ manifest: { name: "both", version: "1.0.0" }, files });
  await site.send("PUT", "-/rookery/v1/bundles/both/1.0.0", tarball);
  const visitor = await Visitor.of(site);
  await visitor.open("search?q=stream+parser");
  await visitor.sees("1 bundle both 1.0.0");
});

test("every list marks what is deprecated or restricted, at once", async () => {
  const site = await siteWith(
    { name: "base" },
    { name: "@acme/lambda", dependencies: { base: "^1" } },
    { name: "@acme/lambda-cli", rookery: { documentation: "base" } },
    { name: "lamdas" },
  );
  await site.send("PUT", "-/rookery/v1/admin/users/admin/password", { password: USERS.admin.password });
  const visitor = await Visitor.of(site, { as: USERS.admin });
  async function expectMarks(deprecated: string, access: string, marks: string[]): Promise<void> {
    await site.send("PUT", "@acme%2flambda", { versions: { "1.0.0": { deprecated } } });
    await site.send("POST", "-/package/@acme%2flambda/access", { access });
    const searches = ["search?q=lambda", "search?q=lamda", "bundle/lmabda"];
    for (const path of ["/", ...searches, "bundle/base/dependents", "bundle/@acme/lambda-cli"]) {
      await visitor.open(path);
      const item = visitor.main.locator("li, tr").filter({ hasText: /@acme\/lambda(?!-)/ });
      expect(await item.getByText(/^(deprecated|restricted)$/).allTextContents(), path).toEqual(marks);
    }
  }
  await expectMarks("Use another", "restricted", ["deprecated", "restricted"]);
  await expectMarks("", "public", []);
});
