import { exec } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/bundles.js";
import { startTestServer } from "../support/server.js";

test("the real npm publishes, and installs what it published", async () => {
  const server = await startTestServer();
  const registry = `registry=${server.url}/\naudit=false\nfund=false\nupdate-notifier=false\nfetch-retries=0\n`;
  const withToken = (token: string) => `${registry}//${new URL(server.url).host}/:_authToken=${token}\n`;
  const home = temporaryFolder({
    ".npmrc": withToken(server.token),
    "stranger.npmrc": withToken("wrong"),
    "hello/package.json": { name: "@acme/hello", version: "1.0.0", bin: "cli.js", dependencies: { Words: "^1" } },
    "hello/cli.js": '#!/usr/bin/env node\nconsole.log(require("Words"));',
    "app/package.json": { scripts: { start: "hello" } },
  });
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    npm_config_cache: join(home, "cache"),
    npm_config_userconfig: join(home, ".npmrc"),
    npm_config_globalconfig: join(home, "global.npmrc"),
    npm_config_registry: server.url,
  };
  const npm = (folder: string, command: string) => promisify(exec)(`npm ${command}`, { cwd: join(home, folder), env });
  await server.publish({ name: "Words", version: "1.2.0" }, { "index.js": 'module.exports = "good morning";' });

  await expect(npm("hello", "publish --userconfig ../stranger.npmrc")).rejects.toThrow(/E401/);
  await npm("hello", "publish");
  await npm("app", "install --no-audit @acme/hello");
  expect((await npm("app", "start --silent")).stdout).toBe("good morning\n");
  const lock = readFileSync(join(home, "app/package-lock.json"), "utf8");
  expect(lock).toContain(`${server.url}/@acme/hello/-/hello-1.0.0.tgz`);
});
