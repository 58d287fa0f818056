import { findChromium } from "../test/browser/chromium.js";
import { openApt } from "../test/support/apt.js";

if (!findChromium()) {
  console.error("Installing chromium with apt-get");
  const apt = openApt("Chromium is neither on the PATH nor in CHROMIUM, and so comes from apt-get");
  apt("install", "--no-install-recommends", "chromium", "fonts-liberation");
}
