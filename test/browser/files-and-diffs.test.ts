import { beforeAll, expect, test } from "vitest";
import { faultsIn, LOOKS } from "./faults.js";
import { startEmptyServer } from "./seed/server.js";
import { packDescribed } from "./seed/tarballs.js";
import { type Site, Visitor } from "./visitor.js";

const LONG = "bundle/tool/v/2.0.0/files/long.txt";
const lines = (count: number, line: (n: number) => string) =>
  Array.from({ length: count }, (_, n) => `${line(n + 1)}\n`).join("");
const long = lines(21_000, (n) => `line ${n}`);
const kept = lines(20, (n) => `export const kept${n} = ${n};`);
const sample = (word: string) =>
  `/** @param {${word}} a */\nclass ${word} { b = { c: "${word}", d: 1, e: Math.${word} }; }\n`.replace(
    "class",
    `// ${word}\nclass`,
  );

let site: Site;
beforeAll(async () => {
  site = await startEmptyServer({ prefix: "/registry" });
  const versions = {
    "1.0.0": { "long.txt": long, "lib/a.js": kept + sample("Old") },
    "2.0.0": {
      "long.txt": long,
      "dist/a.mjs": kept + sample("New"),
      "rows.txt": lines(1200, (n) => `row ${n}`),
      "z.txt": "last\n",
    },
  };
  for (const [version, files] of Object.entries(versions)) {
    await site.send(
      "PUT",
      `-/rookery/v1/bundles/tool/${version}`,
      packDescribed({ manifest: { name: "tool", version }, files }).tarball,
    );
  }
  return () => site.close();
});

async function expectAtLine({ page }: Visitor, number: number): Promise<void> {
  const line = page.locator(`.source #L${number}:target`);
  expect(await line.textContent()).toContain(`line ${number}`);
  await expect
    .poll(async () => (await line.boundingBox())?.y, { timeout: 15_000 })
    .toBeLessThan(page.viewportSize()?.height ?? 0);
}

test("without JavaScript, a long file is read to its end, and a link or a number leads to a line", async () => {
  const visitor = await Visitor.of(site);
  await visitor.open(`${LONG}#L7000`);
  await visitor.page.locator(".signpost:visible").getByText("Show the line").click();
  await expectAtLine(visitor, 7000);
  await visitor.main.getByLabel("Go to line").fill("16000");
  await visitor.page.keyboard.press("Enter");
  await expectAtLine(visitor, 16_000);
  await visitor.page.locator("[rel=next]").click();
  await visitor.page.waitForURL(/page=5/);
  await visitor.sees("Lines 20,001–21,000 of 21,000", "line 21000");
});

test("with JavaScript, a link to any line leads to it", async () => {
  const visitor = await Visitor.of(site, { javaScriptEnabled: true });
  await visitor.page.goto(visitor.urlOf(`${LONG}#L20500`), { waitUntil: "commit" });
  await expectAtLine(visitor, 20_500);
  await visitor.page.evaluate('location.hash = "#L7000"');
  await expectAtLine(visitor, 7000);
});

test("a diff shows a move as one entry, and goes on over pages to its last line", async () => {
  const visitor = await Visitor.of(site);
  await visitor.open("bundle/tool/diff");
  await visitor.sees("lib/a.js → dist/a.mjs moved +3 −3", "+row 1 ", "continues on the next");
  await visitor.follow("z.txt", visitor.main.getByRole("navigation", { name: "Changed files" }));
  await visitor.sees("rows.txt added continued", "+row 1200");
  expect(await visitor.page.locator(":target").innerText()).toContain("+last");
});

test("the colours of a diff can be read on added and removed lines", async () => {
  const visitor = await Visitor.of(site, { javaScriptEnabled: true });
  await visitor.open("bundle/tool/diff?file=dist/a.mjs");
  for (const row of [".added", ".removed"]) {
    const colours = `[...document.querySelectorAll("${row} span")].map((span) => getComputedStyle(span).color)`;
    expect(new Set(await visitor.page.evaluate<string[]>(colours)).size).toBeGreaterThan(4);
  }
  for (const look of LOOKS) expect(await faultsIn(visitor.page, look)).toEqual([]);
});
