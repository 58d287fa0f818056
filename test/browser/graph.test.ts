import { afterAll, beforeAll, expect, test } from "vitest";
import { startEmptyServer } from "./seed/server.js";
import { packDescribed } from "./seed/tarballs.js";
import { type Site, Visitor } from "./visitor.js";

/** Deeper than one picture goes. */
const DEPTH = 10;

let site: Site;
beforeAll(async () => {
  site = await startEmptyServer({ prefix: "/registry" });
  for (let at = 0; at <= DEPTH; at++) {
    const dependencies = at < DEPTH ? { [`step${at + 1}`]: "^1" } : {};
    const { tarball } = packDescribed({ manifest: { name: `step${at}`, version: "1.0.0", dependencies } });
    await site.send("PUT", `-/rookery/v1/bundles/step${at}/1.0.0`, tarball);
  }
});
afterAll(() => site.close());

async function resolve(visitor: Visitor, manifest: string): Promise<void> {
  await visitor.main.getByLabel("package.json").fill(manifest);
  await visitor.press("Resolve");
}

test("a bundle that the picture does not show is found, and explained", async () => {
  const visitor = await Visitor.of(site);
  await visitor.open("bundle/step0/graph");
  await visitor.follow("Why step2?");
  await visitor.sees("Why step2 1.0.0 is here", "step0 1.0.0 → step1 1.0.0 → step2 1.0.0 (^1)");
  await visitor.main.getByLabel("Find a bundle").fill("EP10");
  await visitor.press("Find");
  await visitor.follow("Why step10 1.0.0?");
  await visitor.sees("step9 1.0.0 ^1 dependency");
  await visitor.follow("List all bundles");
  await visitor.sees("10 bundles in this graph");
});

test("Back, a reload and another visitor all get a pasted manifest's result", async () => {
  const visitor = await Visitor.of(site);
  const { page } = visitor;
  await visitor.open("resolve");
  await resolve(visitor, '{ "dependencies": oops }');
  await resolve(visitor, '{ "devDependencies": { "step0": "1", "step1": 1 } }');
  await visitor.follow(/^\+1 more of/);
  await visitor.main.getByLabel("Find a bundle").fill("step0");
  await visitor.press("Find");
  await visitor.follow("Why step0 1.0.0?");

  const other = await Visitor.of(site);
  await other.page.goto(page.url());
  await other.sees("root 1 dev dependency");

  for (const text of ["1 bundle found", "step10", "devDependencies.step1 is ignored"]) {
    await page.goBack();
    await page.reload();
    await visitor.sees(text);
  }
  await page.goBack();
  await visitor.sees("line 1, column 19");
  expect(await visitor.main.getByLabel("package.json").inputValue()).toContain("step");
});
