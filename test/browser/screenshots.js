// Saves pictures of pages, and prints what axe finds in them. The server is a seeded one, which runs from dist/.
// Usage: node test/browser/screenshots.js [OPTION…] PATH…, where a PATH with no leading slash is below /-/web/.
//   --out DIR, --height PIXELS, --as USER, --narrow, --dark, or --all for wide and narrow, light and dark
//   --real seeds over 500 real packages, --empty nothing, and --url URL uses a server that is running
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { launchChromium, NARROW, submitLogin, WIDE } from "./chromium.js";
import { faultsIn, LOOKS } from "./faults.js";
import { startEmptyServer, startSeededServer, USERS } from "./seed/server.js";

const flag = { type: "boolean", default: false };
const { values: options, positionals: paths } = parseArgs({
  allowPositionals: true,
  options: {
    out: { type: "string", default: join(tmpdir(), "rookery-screenshots") },
    as: { type: "string" },
    height: { type: "string", default: "2400" },
    url: { type: "string" },
    narrow: flag,
    dark: flag,
    all: flag,
    empty: flag,
    real: flag,
  },
});
if (options.as && !USERS[options.as]) throw new Error(`--as takes one of ${Object.keys(USERS).join(", ")}`);

const chosenLook = { viewport: options.narrow ? NARROW : WIDE, colorScheme: options.dark ? "dark" : "light" };
const browser = await launchChromium();
const server = options.url ? undefined : await start();
const url = server?.url ?? options.url.replace(/\/$/, "");
try {
  const page = await browser.newPage();
  if (options.as) {
    await page.goto(`${url}/-/web/login`);
    await submitLogin(page, USERS[options.as]);
  }
  for (const path of paths) {
    const response = await page.goto(`${url}${path.startsWith("/") ? "" : "/-/web/"}${path}`);
    const { length } = await response.body();
    for (const look of options.all ? LOOKS : [chosenLook]) {
      const faults = await faultsIn(page, look);
      console.log(response.status(), `${length} bytes`, await save(page, path, look));
      for (const fault of faults) console.log(`  ${fault}`);
      if (faults.length > 0) process.exitCode = 1;
    }
  }
} finally {
  await browser.close();
  await server?.close();
}

function start() {
  // Publishing the large graph takes longer than all the rest.
  const largeGraph = paths.some((path) => path.includes("acme.big"));
  return options.empty ? startEmptyServer() : startSeededServer({ largeGraph, real: options.real });
}

async function save(page, path, { viewport, colorScheme }) {
  const words = path.replace("/-/web/", "").match(/[\w.]+/g) ?? ["home"];
  const marks = [viewport === NARROW && "narrow", colorScheme === "dark" && "dark"].filter(Boolean);
  const file = join(options.out, `${[words.join("-").slice(0, 100), ...marks].join("-")}.png`);
  // The width is left open, so that a page which is too wide shows as such.
  await page.screenshot({
    path: file,
    fullPage: true,
    clip: { x: 0, y: 0, width: 4000, height: Number(options.height) },
  });
  return file;
}
