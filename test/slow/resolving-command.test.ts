import { describe, expect, test } from "vitest";
import type { ResolutionJson } from "../../resolver/index.js";
import { type Files, temporaryFolder } from "../support/bundles.js";
import { rookery } from "../support/cli.js";
import { packument, startRegistry } from "../support/registry.js";
import { startTestServer } from "../support/server.js";

const NATIVE = { "native-aix": "1", "native-sunos": "1", "native-s390": "1", "native-musl": "1" };
const BUNDLES = {
  api: { "1.0.0": {}, "1.1.0": {}, "2.0.0": {} },
  plugin: { "1.0.0": { peerDependencies: { api: "^1" } }, "2.0.0": { peerDependencies: { api: "^2" } } },
  tool: { "1.0.0": { dependencies: { api: "^1" } } },
  clashing: { "1.0.0": { dependencies: { api: "2.0.0", plugin: "1.0.0" } } },
  native: { "1.0.0": { optionalDependencies: { ...NATIVE, gone: "^3" } } },
  "native-aix": { "1.0.0": { os: ["aix"] } },
  "native-sunos": { "1.0.0": { os: ["sunos"] } },
  "native-s390": { "1.0.0": { cpu: ["s390"] } },
  "native-musl": { "1.0.0": { cpu: ["s390"], libc: ["musl"] } },
};

/** The command, in a folder with these files and against a registry of these bundles. */
async function client(files: Files = {}, bundles: Record<string, Record<string, object>> = BUNDLES) {
  const routes = Object.entries(bundles).map(([name, versions]) => [`/${name}`, packument(versions)] as const);
  const { url } = await startRegistry(Object.fromEntries(routes));
  const cwd = temporaryFolder(files);
  return (...args: string[]) => rookery([...args, "--server", url], { cwd });
}

const project = (dependencies: object) => ({ "package.json": { name: "app", version: "1.0.0", dependencies } });

function idsIn({ stdout }: { stdout: string }): string[] {
  const { root, nodes } = JSON.parse(stdout) as ResolutionJson;
  return Object.entries(nodes)
    .flatMap(([key, { id }]) => (key === root ? [] : id))
    .sort();
}

describe("why", () => {
  test("shows each path, and why the bundle is not newer", async () => {
    const run = await client(project({ api: "1.0.0", tool: "^1" }));
    expect((await run("why", "api")).stdout.split("\n")).toEqual([
      "api@1.0.0",
      "  app@1.0.0 → api@1.0.0 (1.0.0)",
      "  app@1.0.0 → tool@1.0.0 → api@1.0.0 (^1)",
      expect.stringMatching(/^ {2}Not newer: app needs api 1.0.0\..*2.0.0/),
      expect.stringMatching(/^ {2}Not newer: 1.1.0 would fit, but 1.0.0 was already chosen/),
      "",
    ]);
  });

  test("takes specs as the root, and answers in JSON", async () => {
    const run = await client();
    expect(JSON.parse((await run("why", "api", "plugin", "--json")).stdout)).toEqual({
      name: "api",
      nodes: [
        { key: "api@2.0.0", id: "api@2.0.0", paths: [["plugin@2.0.0", "api@2.0.0"]], morePaths: false, notNewer: [] },
      ],
    });
  });

  test.for([
    { args: ["api@2.0.0", "tool"], says: /"api@2.0.0" is not in the graph of tool@1.0.0\nhint: .* has api@1.1.0/ },
    { args: ["gone", "native"], says: /not in the graph.*\n.*of native@1.0.0, is left out: .*no bundle named gone/ },
  ])("fails for what is not in the graph: $args", async ({ args, says }) => {
    const run = await client();
    expect(await run("why", ...args)).toEqual({ status: 1, stdout: "", stderr: expect.stringMatching(says) });
  });
});

describe("resolve", () => {
  test("says what is held back, left out and unmet", async () => {
    const run = await client(project({ api: "^1", plugin: "*", native: "1", clashing: "1" }));
    const { status, stdout, stderr } = await run("resolve");
    expect({ status, stdout }).toEqual({ status: 0, stdout: expect.not.stringContaining("warning") });
    expect(stderr.split("\n")).toEqual([
      expect.stringMatching(/^warning: plugin is held back at 1.0.0, though 2.0.0 is in range: .*needs api \^2/),
      expect.stringMatching(/^warning: gone \^3, an optional dependency of native@1.0.0, is left out: /),
      "warning: unmet peer: plugin@1.0.0 needs api ^1, but got api@2.0.0",
      expect.stringMatching(/^note: left out as meant for other platforms: (native-\w+,? ){3}and 1 more$/),
      "",
    ]);
  });

  test("--trace goes beside --json, and its indentation has a bound", async () => {
    const names = Array.from({ length: 40 }, (_, at) => `b${at}`);
    const run = await client({}, Object.fromEntries(names.map((name) => [name, { "1.0.0": {}, "2.0.0": {} }])));

    const result = await run("resolve", ...names.map((name) => `${name}@1`), "--trace", "--json");

    expect(idsIn(result)).toHaveLength(40);
    expect(result.stderr).toContain("\n  enter b0, for root@0.0.0\n    b0@2.0.0 is outside 1\n    try b0@1.0.0\n");
    expect(result.stderr).toContain("\n    leave b0@1.0.0\n  exit b0 with b0@1.0.0\n");
    expect(result.stderr).toMatch(/^ {32}\[40\] enter b39, for root@0\.0\.0$/m);
    expect(result.stderr).not.toMatch(/^ {33}/m);
  });

  test("--dot tells private, public and unmet edges apart", async () => {
    const run = await client();
    const { stdout } = await run("resolve", "clashing", "--dot");
    const [api, plugin] = ["api@2.0.0", "plugin@1.0.0"].map((id) => stdout.match(`(n\\d) \\[label="${id}"`)?.[1]);
    expect(stdout).toMatch(/^digraph resolution \{\n.*\n\}\n$/s);
    expect(stdout).toContain(`n0 -> ${api} [label="2.0.0", style=dashed];`);
    expect(stdout).toContain(`${plugin} -> ${api} [label="^1 (unmet peer)", style=solid, color=red`);
  });

  test("--dot keeps a manifest's text as text", async () => {
    const rookery = { dependencies: { tool: "1 & [1.0)" } };
    const run = await client({ "package.json": { dependencies: { api: '1.0.0 "x"\n<b>' }, rookery } });
    const { stdout } = await run("resolve", "--dot");
    expect(stdout).toContain('[label="1.0.0 \\"x\\" <b>", style=dashed];');
    expect(stdout).toContain('[label="1 &amp; [1.0)", style=solid];');
  });

  test("--dot with --json is wrong usage", async () => {
    const { status, stdout } = await rookery(["resolve", "--dot", "--json"]);
    expect([status, JSON.parse(stdout).error.code]).toEqual([2, "USAGE"]);
  });

  test.for([
    { args: ["--prefer", "oldest", "--kinds", "runtime"], ids: ["api@1.0.0"] },
    { args: ["tool", "--override", "api=1.1.0", "--override", "api@>=2"], ids: ["api@2.0.0"] },
    {
      args: ["native", "--os", "aix", "--cpu", "s390", "--libc", "musl"],
      ids: ["native-aix@1.0.0", "native-musl@1.0.0", "native-s390@1.0.0"],
    },
  ])("obeys $args", async ({ args, ids }) => {
    const run = await client({ "package.json": { dependencies: { api: "^1" }, devDependencies: { tool: "1" } } });
    expect(idsIn(await run("resolve", ...args, "--json"))).toEqual(ids);
  });

  test.for([
    { args: ["clashing", "--strict-peers"], code: "UNSATISFIABLE" },
    { args: ["tool", "--timeout-ms", "0"], code: "RESOLUTION_LIMIT" },
  ])("fails under $args", async ({ args, code }) => {
    const run = await client();
    expect(await run("resolve", ...args)).toMatchObject({ status: 1, stderr: expect.stringContaining(code) });
  });
});

describe("overrides", () => {
  test("a clash has its proof, and a flag that mends it", async () => {
    const run = await client(project({ api: "^2", plugin: "^1" }));

    const { stdout, stderr } = await run("resolve", "--json");

    const { proof, suggestions } = JSON.parse(stdout).error;
    expect(proof).toContainEqual(expect.objectContaining({ bundle: "plugin", dependency: "api", range: "^1" }));
    expect(suggestions).toContainEqual({ kind: "override", overrides: { plugin: { api: "$api" } } });
    expect(stderr).toContain("add --override 'plugin>api=$api'\n");
    const mended = await run("resolve", "--json", "--override", "plugin>api=$api");
    expect(idsIn(mended)).toEqual(["api@2.0.0", "plugin@1.0.0"]);
  });

  test("the file's hold unless a flag says otherwise", async () => {
    const run = await client({ "rookery.config.json": '{ "overrides": { "api": "2", }, // too strict\n }' });
    expect(idsIn(await run("resolve", "tool", "--json"))).toEqual(["api@2.0.0"]);
    const flags = ["-U", "overrides.api=1.1.0", "--override", "api=1.0.0"];
    expect(idsIn(await run("resolve", "tool", "--json", ...flags))).toEqual(["api@1.0.0"]);
  });
});

test("run warns before the program starts, and leaves standard output to it", async () => {
  const { url, publish } = await startTestServer();
  await publish({ name: "api", version: "2.0.0" });
  await publish({ name: "plugin", version: "1.0.0", peerDependencies: { api: "^1" } });
  await publish({ name: "native-aix", version: "1.0.0", os: ["aix"] });
  const needs = { dependencies: { api: "2", plugin: "1" }, optionalDependencies: { "native-aix": "1" } };
  const program = 'console.error("started"); console.log("result");';
  await publish({ name: "app", version: "1.0.0", bin: "cli.js", ...needs }, { "cli.js": program });

  const { stdout, stderr } = await rookery(["run", "app", "--server", url]);

  expect(stdout).toBe("result\n");
  expect(stderr).toMatch(/^warning: unmet peer: plugin@1.0.0 needs api \^1, but got api@2.0.0\n(.*\n)*started\n$/m);
  expect(stderr).not.toContain("native-aix");
  expect(await rookery(["run", "app", "--server", url, "--strict-peers"])).toMatchObject({ status: 1, stdout: "" });
});
