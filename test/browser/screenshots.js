// Saves pictures of pages of a seeded server, which runs from dist/.
// Usage: node test/browser/screenshots.js [--out DIR] [--as USER] [--narrow] [--dark] [--all] [--height PIXELS] [--empty] PATH…
// A PATH with no leading slash is below /-/web/. --all takes each page wide and narrow, light and dark.
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { launchChromium, NARROW, submitLogin, WIDE } from "./chromium.js";
import { startEmptyServer, startSeededServer, USERS } from "./seed/server.js";

const flag = { type: "boolean", default: false };
const { values: options, positionals: paths } = parseArgs({
  allowPositionals: true,
  options: {
    out: { type: "string", default: join(tmpdir(), "rookery-screenshots") },
    as: { type: "string" },
    height: { type: "string", default: "2400" },
    narrow: flag,
    dark: flag,
    all: flag,
    empty: flag,
  },
});
if (options.as && !USERS[options.as]) throw new Error(`--as takes one of ${Object.keys(USERS).join(", ")}`);

const both = [false, true];
const looks = options.all ? both.flatMap((narrow) => both.map((dark) => ({ narrow, dark }))) : [options];
// Publishing the large graph takes longer than all the rest.
const largeGraph = paths.some((path) => path.includes("big"));

const browser = await launchChromium();
const server = await (options.empty ? startEmptyServer() : startSeededServer({ largeGraph }));
try {
  const page = await browser.newPage();
  if (options.as) {
    await page.goto(`${server.url}/-/web/login`);
    await submitLogin(page, USERS[options.as]);
  }
  for (const path of paths) {
    const response = await page.goto(`${server.url}${path.startsWith("/") ? "" : "/-/web/"}${path}`);
    const { length } = await response.body();
    for (const look of looks) console.log(response.status(), `${length} bytes`, await save(page, path, look));
  }
} finally {
  await browser.close();
  await server.close();
}

async function save(page, path, { narrow, dark }) {
  const words = path.replace("/-/web/", "").match(/[\w.]+/g) ?? ["home"];
  const file = join(options.out, `${[...words, narrow && "narrow", dark && "dark"].filter(Boolean).join("-")}.png`);
  await page.setViewportSize(narrow ? NARROW : WIDE);
  await page.emulateMedia({ colorScheme: dark ? "dark" : "light" });
  // The width is left open, so that a page which is too wide shows as such.
  await page.screenshot({
    path: file,
    fullPage: true,
    clip: { x: 0, y: 0, width: 4000, height: Number(options.height) },
  });
  return file;
}
