import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

export const WIDE = { width: 1280, height: 800 };
export const NARROW = { width: 360, height: 740 };

/** Playwright's own flags already stop the updates and the syncing. With these, no name resolves either. */
const OFFLINE = [
  "--disable-gpu",
  "--disable-quic",
  "--no-proxy-server",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
];

/** The path in `CHROMIUM`, or else the first Chromium on the `PATH`. */
export function findChromium() {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const places = ["chromium", "chromium-browser"].flatMap((name) => folders.map((folder) => join(folder, name)));
  return process.env.CHROMIUM ?? places.find(existsSync);
}

export async function launchChromium() {
  const executablePath = findChromium();
  if (!executablePath) throw new Error("Chromium is not on the PATH. Install it, or set CHROMIUM to its path.");
  const { chromium } = await import("playwright-core");
  return chromium.launch({ executablePath, args: OFFLINE });
}

/** Fills in and sends the login form, which the page must be showing. */
export async function submitLogin(page, { name, password }) {
  const form = page.locator("form", { has: page.locator("[type=password]") });
  await form.getByLabel(/name/i).fill(name);
  await form.getByLabel(/password/i).fill(password);
  await form.getByRole("button", { name: /log in/i }).click();
  await page.waitForLoadState();
}
