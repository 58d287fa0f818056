// Runs before each test file, so that no test sees the home, the proxy or the npm settings of whoever runs it.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";

const home = mkdtempSync(join(tmpdir(), "rookery-home-"));
afterAll(() => rmSync(home, { recursive: true, force: true }));

for (const name of Object.keys(process.env)) {
  if (/^(npm_config_|ROOKERY_|((https?|all|no)_)?proxy$)/i.test(name)) delete process.env[name];
}
Object.assign(process.env, {
  HOME: home,
  USERPROFILE: home,
  npm_config_globalconfig: join(home, "global-npmrc"),
  // No socket can have port 0, so a test that forgets to name a server reaches nothing.
  npm_config_registry: "http://127.0.0.1:0/",
});
