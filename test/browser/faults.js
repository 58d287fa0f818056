import axe from "axe-core";
import { NARROW, WIDE } from "./chromium.js";

export const LOOKS = [WIDE, NARROW].flatMap((viewport) =>
  ["light", "dark"].map((colorScheme) => ({ viewport, colorScheme })),
);

/** Gives the open page this look, and lists what axe finds in it, and whether it scrolls sideways. */
export async function faultsIn(page, { viewport, colorScheme }) {
  await page.setViewportSize(viewport);
  await page.emulateMedia({ colorScheme });
  if (!(await page.evaluate("'axe' in globalThis"))) await page.evaluate(axe.source);
  // The scheme changes nothing but colours. To preload, axe would fetch what the page's policy forbids.
  const rules = colorScheme === "dark" ? { runOnly: ["color-contrast", "link-in-text-block"] } : {};
  const options = { ...rules, preload: false, resultTypes: ["violations"] };
  const violations = await page.evaluate(`axe.run(${JSON.stringify(options)}).then(({ violations }) => violations)`);
  const faults = violations.map(({ id, nodes }) => `${id} at ${nodes[0]?.html}: ${nodes[0]?.failureSummary}`);
  const width = await page.evaluate("document.documentElement.scrollWidth");
  if (width > viewport.width) faults.push(`the page is ${width} wide`);
  return faults.map((fault) => `${viewport.width} ${colorScheme}: ${fault}`);
}
