import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { startRegistry } from "../support/registry.js";
import { startVerdaccio } from "../support/verdaccio.js";

const COMMAND = `"${process.execPath}" "${fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url))}"`;
const A = { name: "a", version: "1.0.0" };

test("Verdaccio keeps latest from a prerelease and an older version, and gets the README", async () => {
  const { url } = await startVerdaccio({ packages: { "**": { access: "$all", publish: "$all" } } });
  const versions = ["2.0.0", "3.0.0-rc.1", "1.0.0"];
  const files = versions.flatMap((version) => [
    [`${version}/package.json`, { name: "@acme/a", version, publishConfig: { registry: url } }],
    [`${version}/README.md`, "# Hello"],
  ]);
  const { status, stderr } = await rookery(["publish", ...versions], {
    cwd: temporaryFolder(Object.fromEntries(files)),
  });
  expect([status, stderr.match(/rookery dist-tag \w+ \S+/g)]).toEqual([
    0,
    ["rookery dist-tag add @acme/a@3.0.0-rc.1", "rookery dist-tag add @acme/a@1.0.0"],
  ]);
  const metadata = await (await fetch(`${url}/@acme%2Fa`)).json();
  expect([metadata["dist-tags"], Object.keys(metadata.versions)]).toEqual([{ latest: "2.0.0" }, versions]);
  expect(metadata.readme).toBe("# Hello");
});

test("a script's output stays out of the JSON, and one that calls the command does not loop", async () => {
  const cwd = temporaryFolder({ "package.json": { ...A, scripts: { prepack: `echo building && ${COMMAND} pack` } } });
  const { stdout, stderr } = await rookery(["publish", "--json", "--local"], { cwd, timeoutMs: 30_000 });
  expect(JSON.parse(stdout)).toMatchObject({ dryRun: false, bundles: [{ id: "a@1.0.0" }] });
  expect(stderr.match(/building|skipped the prepack script/g)).toEqual(["building", "skipped the prepack script"]);
  for (const command of ["pack", "publish"])
    expect((await rookery([command, "--ignore-scripts"], { cwd })).stderr).not.toContain("building");
});

test("a dry run says where and with what tag, and tells its scripts", async () => {
  const { url } = await startRegistry();
  const scripts = { postpublish: "echo dry=$npm_config_dry_run" };
  const cwd = temporaryFolder({ "package.json": { ...A, scripts, publishConfig: { registry: url, tag: "next" } } });
  const { stdout, stderr } = await rookery(["publish", "--dry-run"], { cwd });
  expect([stdout.replace(/ \(.*\)/, ""), stderr.includes("dry=true")]).toEqual([
    `would publish a@1.0.0 to ${url}/ with the tag next\n`,
    true,
  ]);
});

async function startDemanding(offersPage: boolean) {
  const registry = await startRegistry({
    "/done": { token: "123456" },
    "/a": (response) => {
      const { method, headers } = response.req;
      if (method === "GET") return response.writeHead(404).end();
      if (headers["npm-otp"] === "123456") return response.writeHead(201, { "npm-notice": "Hi\u009b2J" }).end();
      const addresses = offersPage ? { authUrl: `${registry.url}/page`, doneUrl: `${registry.url}/done` } : {};
      return response.writeHead(401, { "www-authenticate": "OTP" }).end(JSON.stringify(addresses));
    },
  });
  return { url: registry.url, cwd: temporaryFolder({ "package.json": A }) };
}

test("takes --otp, or an approval where somebody can give it, and shows a notice as text", async () => {
  const { url, cwd } = await startDemanding(true);
  const publish = (env: NodeJS.ProcessEnv, ...args: string[]) =>
    rookery(["publish", "--server", url, ...args], { cwd, env });
  const outcome = (status: number, text: string) => ({ status, stderr: expect.stringContaining(text) });
  expect(await publish({ CI: "1" })).toMatchObject(outcome(1, "--otp"));
  expect(await publish({ CI: "1" }, "--otp", "123456")).toMatchObject(outcome(0, "notice: Hi\\u009b2J"));
  expect(await publish({})).toMatchObject(outcome(0, `${url}/page`));
});

const hasScript = process.platform === "linux" && spawnSync("script", ["--version"]).status === 0;

test.runIf(hasScript)("asks for a one-time password at a terminal", async () => {
  const { url, cwd } = await startDemanding(false);
  const env = { PATH: process.env.PATH, HOME: temporaryFolder() };
  const args = ["--quiet", "--return", "--command", `${COMMAND} publish --server ${url}`, "/dev/null"];
  const terminal = spawn("script", args, { cwd, env });
  let shown = "";
  terminal.stdout.on("data", (chunk) => {
    shown += chunk;
    if (String(chunk).includes("One-time password")) terminal.stdin.write("123456\r");
  });
  expect([(await once(terminal, "close"))[0], shown]).toEqual([0, expect.stringContaining("published a@1.0.0")]);
});

test.for([
  { failing: "a later bundle", scripts: {} },
  { failing: "postpublish", scripts: { postpublish: "exit 1" } },
])("says what is published, with its warnings, when $failing fails", async ({ scripts }) => {
  const { url } = await startRegistry({ "/a": {}, "/b": (response) => response.writeHead(403).end() });
  const cwd = temporaryFolder({
    "a/package.json": { ...A, scripts, publishConfig: { otp: "1" } },
    "b/package.json": { ...A, name: "b" },
  });
  const { status, stdout, stderr } = await rookery(["publish", "a", "b", "--server", url], { cwd });
  expect([status, stdout]).toEqual([1, expect.stringMatching(/^published a@1.0.0 .*\n$/)]);
  expect(stderr).toMatch(/warning: .*publishConfig.otp[^]*hint: a@1.0.0 is published all the same/);
});
