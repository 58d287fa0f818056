import { execFile } from "node:child_process";
import { chmodSync, existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { condaPrefix } from "../support/conda.js";
import { CHECKOUT } from "../support/docs.js";

const ODD_SCRIPT = "odd $(touch ran) name";

function workspace() {
  return temporaryFolder({
    "package.json": {
      workspaces: ["packages/*"],
      scripts: { "test:unit": "", lint: "", [ODD_SCRIPT]: "", "two\nlines": "" },
      devDependencies: { "left-pad": "1" },
    },
    "packages/web/package.json": { name: "@acme/web", scripts: { launch: "" } },
    "node_modules/.bin/tsc": "",
    "notes.tgz": "",
  });
}

test.for([
  { line: "outd", words: ["outdated"] },
  { line: "run ", words: ["test:unit", "lint", ODD_SCRIPT] },
  { line: "run lint ", words: [] },
  { line: "-r run l", words: ["lint", "launch"] },
  { line: "help outd", words: ["outdated"] },
  { line: "rm ", words: ["left-pad"] },
  { line: "exec ", words: ["tsc"] },
  { line: "--filter @", words: ["@acme/web"] },
  { line: "resolve --prefer=o", words: ["--prefer=oldest"] },
  { line: "admin token cr", words: ["create"] },
  { line: "publish --dry", words: ["--dry-run"] },
])("after '$line' come $words", async ({ line, words }) => {
  const { stdout } = await rookery(["completion", "words", "--", ...line.split(" ")], { cwd: workspace() });
  expect(stdout.match(/^.*(?=\t)/gm) ?? []).toEqual(words);
});

test("a project that cannot be read completes to nothing, quietly", async () => {
  const cwd = temporaryFolder({ "package.json": "{" });
  expect(await rookery(["completion", "words", "--", "run", ""], { cwd })).toEqual({
    status: 0,
    stdout: "",
    stderr: "",
  });
});

/** Types each line and a Tab into an interactive shell, whose `rookery` then prints the words that it was given. */
const TYPIST = `
zmodload zsh/zpty
zpty shell "$1"
zpty -w shell "$2"
zpty -r shell seen '*READY1*'
shift 2
for line in "$@"; do
  zpty -w shell "$line"$'\\t'
  zpty -r shell seen '*GOT:*:END*'
  print -r -- "$seen"
done`;

const FAKE_OR_REAL = `#!/bin/sh
[ "$1" = completion ] && exec "${process.execPath}" "${join(CHECKOUT, "dist/cli/main.js")}" "$@"
for word; do last=$word; done
echo "GOT:$last:END"`;

test.for([
  { shell: "bash", start: "bash --norc", load: "source <(rookery completion bash); echo READY$((1))" },
  {
    shell: "zsh",
    start: "zsh -f",
    load: "autoload compinit; compinit -uD; source <(rookery completion zsh); echo READY$((1))",
  },
  {
    shell: "fish",
    start: "fish --no-config --features no-query-term",
    load: "rookery completion fish | source; echo READY(math 1)",
  },
])("$shell completes commands, scripts and files, and keeps names as text", async ({ start, load }) => {
  const [cwd, home] = [workspace(), temporaryFolder({ rookery: FAKE_OR_REAL })];
  chmodSync(join(home, "rookery"), 0o755);
  const shells = [condaPrefix("zsh", "5"), condaPrefix("fish", "4")].map((prefix) => join(prefix, "bin"));
  const env = { PATH: [home, ...shells, process.env.PATH].join(delimiter), HOME: home, TERM: "xterm" };
  const lines = ["outd", "run test:u", "run od", "add --filter @a", "publish not"].map((line) => `rookery ${line}`);

  const args = ["-fc", TYPIST, "typist", start, load, ...lines];
  const { stdout } = await promisify(execFile)("zsh", args, { cwd, env, timeout: 120_000 });

  expect(stdout.match(/(?<=GOT:).*(?=:END)/g)).toEqual(["outdated", "test:unit", ODD_SCRIPT, "@acme/web", "notes.tgz"]);
  expect(existsSync(join(cwd, "ran"))).toBe(false);
});
