import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bundleTarball, integrityOf, temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { packument, startRegistry } from "../support/registry.js";
import { ADMIN_TOKEN, startTestServer } from "../support/server.js";

const project = () =>
  temporaryFolder({
    "words.tgz": bundleTarball({ name: "@acme/words", version: "1.1.0" }, { "index.js": 'exports.hello = "Hello";' }),
    "greet/package.json": {
      name: "acme.greet",
      version: "1.0.0",
      bin: "cli.js",
      dependencies: { "@acme/words": "^1" },
    },
    "greet/cli.js": 'console.log(require("@acme/words").hello, ...process.argv.slice(2)); process.exitCode = 7;',
  });

test("publishes, resolves and runs a bundle", async () => {
  const server = await startTestServer();
  const surroundings = { cwd: project(), env: { ROOKERY_TOKEN: ADMIN_TOKEN } };
  const client = (command: string, ...args: string[]) =>
    rookery([command, "--server", server.url, ...args], surroundings);

  const published = await client("publish", "words.tgz", "greet");
  expect(published.stdout).toMatch(/^published @acme\/words@1.1.0 .*\npublished acme.greet@1.0.0 .*\n$/);
  expect(published.stderr).toContain("publishing [2/2] acme.greet@1.0.0 to http://127.0.0.1");

  const { root, nodes } = JSON.parse((await client("resolve", "acme.greet-v1.0", "--json")).stdout);
  expect(nodes[nodes[root].dependencies["@acme/words"]]).toMatchObject({
    id: "@acme/words@1.1.0",
    storage: "server",
    integrity: integrityOf(readFileSync(join(surroundings.cwd, "words.tgz"))),
  });
  expect((await client("resolve", "acme.greet")).stdout).toMatch(/^acme.greet@1.0.0\n.*@acme\/words@1.1.0\n$/);

  const ran = await client("run", "acme.greet", "--", "--json", "$HOME; *");
  expect(ran).toMatchObject({ status: 7, stdout: "Hello --json $HOME; *\n" });
});

test("resolve takes the working folder's project, from npm's registry if no server is named", async () => {
  const { url, requests } = await startRegistry({ "/tool": packument({ "1.0.0": {} }) });
  const cwd = temporaryFolder({ "package.json": { devDependencies: { tool: "^1" } } });

  const { stdout } = await rookery(["resolve"], { cwd, env: { npm_config_registry: url, ROOKERY_TOKEN: ADMIN_TOKEN } });

  expect(stdout).toMatch(/^root@0.0.0\n.*tool@1.0.0/);
  expect(requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
});

test("pack prints the tarball's path, and obeys a limit", async () => {
  const cwd = project();
  const packed = await rookery(["pack", "greet"], { cwd });
  expect(packed).toMatchObject({ status: 0, stdout: `${join(cwd, "acme.greet-1.0.0.tgz")}\n` });

  const dryRun = await rookery(["publish", "acme.greet-1.0.0.tgz", "--dry-run", "--json"], { cwd });
  expect(JSON.parse(dryRun.stdout)).toMatchObject({ dryRun: true, bundles: [{ files: ["cli.js", "package.json"] }] });

  const limited = await rookery(["pack", "greet", "-U", "limits.files=1"], { cwd });
  expect(limited).toMatchObject({ status: 1, stderr: expect.stringContaining("files") });
});
