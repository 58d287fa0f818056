import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { unpublishAll } from "../server/upstreams/release-contract.js";
import { receiver } from "../server/webhooks-contract.js";
import { temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { parsePage } from "../support/docs.js";
import { startIdentityProvider } from "../support/identity-provider.js";
import { startTestServer } from "../support/server.js";

/** Fields that these calls give no value. */
const RARE_FIELDS = ["deprecated", "error", "signal", "applied"];

/** The fields of each command, from the list under "JSON". An item reads "COMMANDS: FIELDS.", and may go on. */
function documentedFields(): Map<string, string[]> {
  const page = parsePage("docs/commands.md");
  const section = page.slice(page.findIndex(({ content }) => content === "JSON"));
  const list = section.slice(
    0,
    section.findIndex(({ type }) => type === "bullet_list_close"),
  );
  const items = list.filter((_token, index) => list[index - 2]?.type === "list_item_open");
  const codeIn = (text: string) => [...text.matchAll(/`(.+?)`/g)].map(([, code = ""]) => code);
  return new Map(
    items.flatMap(({ content }) => {
      const [commands = "", fields = ""] = content.split(/[:.]/);
      return codeIn(commands).map((command) => [command, codeIn(fields)] as const);
    }),
  );
}

test("with --json, each command prints an object with the fields that commands.md lists", async () => {
  const provider = await startIdentityProvider();
  onTestFinished(provider.close);
  const { url, token, data } = await startTestServer(provider.options);
  const cwd = temporaryFolder({
    "package.json": { name: "app", version: "1.0.0", workspaces: ["b"], scripts: { test: "exit", start: "exit" } },
    "b/package.json": { name: "b", version: "1.0.0" },
    ".gitignore": "*\n!package.json\n",
    "rookery.build.mjs": "export default () => 1;",
    "a/package.json": { name: "a", version: "1.0.0", description: "A", license: "MIT" },
    "verdaccio/.verdaccio-db.json": { list: [] },
  });
  const home = temporaryFolder({ ".gitconfig": "[user]\nname = a\nemail = a@b\n" });
  const env = { HOME: home, ROOKERY_HOME: join(home, "state"), ROOKERY_SERVER: url, ROOKERY_TOKEN: token };
  const documented = documentedFields();
  const untried = new Set(documented.keys());

  async function check(command: string, args = "", input?: string, folder = cwd): Promise<Record<string, string>> {
    const words = [...command.replace(" NAME", "").split(" "), "--json", ...args.split(" ").filter(Boolean)];
    const surroundings = { cwd: folder, env: { ...env, ROOKERY_DATA: data }, ...(input !== undefined && { input }) };
    const { status, stdout, stderr } = await rookery(words, surroundings);
    expect(status, `${command}: ${stderr}`).toBe(0);
    const printed = JSON.parse(stdout) as Record<string, string>;
    const fields = documented.get(command)?.filter((field) => !RARE_FIELDS.includes(field));
    expect(Object.keys(printed).sort(), command).toEqual(fields?.sort());
    untried.delete(command);
    return printed;
  }

  for (const command of ["pack", "inspect", "publish", "info", "search", "resolve", "add", "why", "update", "patch"])
    await check(command, "a");
  for (const words of ["init", "add package.json", "commit -m first"])
    execFileSync("git", words.split(" "), { cwd, env: { ...process.env, HOME: home }, stdio: "pipe" });
  for (const command of [
    "list",
    "outdated",
    "audit",
    "diff",
    "licenses",
    "sbom",
    "dedupe",
    "approve",
    "export",
    "fetch",
  ])
    await check(command);
  for (const command of ["run", "test", "start", "pack -r", "publish -r", "whoami"]) await check(command);
  await check("run NAME", "test");
  await check("exec", "node -e 0");
  await check("deploy", "--filter b out");
  await check("copy", "a --from server --to carried");
  for (const action of ["add", "update", "search", "pack", "remove"])
    await check(`plugins ${action}`, action === "pack" ? "set.tar" : "a");
  await check("plugins unpack", "set.tar");
  for (const action of ["list", "outdated", "rollback"]) await check(`plugins ${action}`);
  await check("dist-tag add", "a@1.0.0 next");
  await check("dist-tag list", "a");
  await check("dist-tag remove", "a next");
  await check("deprecate", "b old");
  await check("version", "patch --force");
  await check("init", "", undefined, temporaryFolder());
  for (const shell of ["bash", "zsh", "fish"]) await check(`completion ${shell}`);
  await check("remove", "a");
  expect(await check("publish", "a --local")).toMatchObject({ bundles: [{ id: "a@1.0.0" }] });
  await check("local remove", "a");
  for (const command of ["local list", "install", "config"]) await check(command);
  for (const flag of ["", " --dry-run", " --check-inputs", " --clean"]) await check(`build${flag}`);
  for (const action of ["path", "cache", "verify", "prune"]) await check(`store ${action}`);

  await check("admin user add", "dev");
  const { password = "" } = await check("admin user password", "dev");
  await check("login", "", `dev\n${password}\n`);
  await check("logout");
  await check("admin identity link", "dev 1234");
  expect(await check("admin identity list")).toMatchObject({ identities: [{ user: "dev", subject: "1234" }] });
  await check("admin identity unlink", "dev");
  await check("admin rule add", "@acme licenses --allow MIT,ISC --warn");
  await check("admin retention add", "@acme --prereleases 20");
  for (const action of ["rule list", "retention list", "retention run"]) await check(`admin ${action}`);
  await check("admin rule remove", "@acme licenses");
  await check("admin retention remove", "@acme");
  await check("admin group add", "team");
  for (const action of ["join", "leave"]) await check(`admin group ${action}`, "team dev");
  await check("admin scope reserve", "@acme team");
  const made = await check("admin token create", "dev --only a,b --only @acme --expires 2d");
  expect(made.limitedTo).toEqual(["a", "b", "@acme"]);
  expect((Date.parse(made.expires ?? "") - Date.parse(made.created ?? "")) / 86_400_000).toBeCloseTo(2);
  for (const things of ["user", "group", "scope", "token", "key"]) await check(`admin ${things} list`);
  expect(await check("admin audit", "--before 3 --limit 1")).toMatchObject({ entries: [{ number: 2 }] });
  await check("admin block add", "evil@1 --reason malware");
  await check("admin advisory add", `evil@1 --severity high --title malware --url ${url}/evil`);
  await check("admin affected", "evil@1");
  for (const things of ["block", "advisory"]) {
    await check(`admin ${things} list`);
    await check(`admin ${things} remove`, "evil@1");
  }
  await check("admin token revoke", made.key);
  const hook = await check("admin webhook add", `${(await receiver()).url} --event block,tag --only @acme`);
  for (const action of ["list", "deliveries"]) await check(`admin webhook ${action}`);
  for (const action of ["pause", "resume", "retry", "remove"]) await check(`admin webhook ${action}`, hook.id);
  for (const action of ["grant", "revoke"]) await check(`admin cache ${action}`, "user:admin");
  for (const action of ["status", "clear"]) await check(`admin cache ${action}`);
  await check("admin trust add", "@acme --issuer https://ci.example --claim repository=acme/a");
  await check("admin trust list");
  await check("admin trust remove", "@acme");
  await check("admin scope release", "@acme");
  await check("admin group remove", "team");
  await check("admin upstream list");
  await unpublishAll(url, "b");
  await check("admin name release", "b");
  await check("admin user show", "dev");
  await check("admin user remove", "dev");
  for (const action of ["key rotate", "verify", "gc"]) await check(`admin ${action}`);
  await check("admin backup", "copy");
  await check("admin restore", "copy --data restored");
  await check("admin import", "verdaccio");

  const [first, second] = [url, `${url}/moved`];
  const mirror = await startTestServer({ upstream: first });
  await (await fetch(`${mirror.url}/-/npm/v1/keys`)).text();
  await mirror.close();
  const moved = await startTestServer({ data: mirror.data, upstream: second });
  await check("admin cache list", `--server ${moved.url}`);
  await check("admin cache move", `${first} ${second} --server ${moved.url}`);
  await moved.close();
  await check("admin cache drop", `${second} --server ${(await startTestServer({ data: mirror.data })).url}`);

  expect([...untried]).toEqual([]);
});
