import { once } from "node:events";
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test, vi } from "vitest";
import { saying, workspaceWith } from "../repository/project/support.js";
import { startRookery } from "../support/cli.js";

const ROOKERY = `"${process.execPath}" "${fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url))}"`;
const EVENTS = ["preinstall", "install", "postinstall", "prepare"];
const note = (word: string) => `echo ${word} >> "$INIT_CWD/log"`;
const noting = (name: string, events = EVENTS) =>
  Object.fromEntries(events.map((event) => [event, note(`${name}:${event}`)]));

async function workspace(root: object = {}) {
  const project = await workspaceWith(
    { "dep@1.0.0": { scripts: noting("dep", ["install"]) }, "x@1.0.0": {} },
    {
      "package.json": {
        workspaces: ["*"],
        scripts: noting("root", ["prepare"]),
        rookery: { allowScripts: ["dep"] },
        ...root,
      },
      "app/package.json": { name: "app", scripts: noting("app", ["postinstall"]), dependencies: { lib: "*" } },
      "lib/package.json": { name: "lib", scripts: noting("lib"), dependencies: { dep: "1" } },
      log: "",
    },
  );
  /** What has run since the last look. */
  const ran = () => {
    const words = project.read("log").split("\n").filter(Boolean);
    project.write({ log: "" });
    return words.join(" ");
  };
  return { ...project, ran };
}

test("the command runs them in dependency order, and not again while nothing changes", async () => {
  const { command, ran } = await workspace();
  expect(await command(["install"])).toMatchObject({ status: 0 });
  expect(ran()).toBe("dep:install lib:preinstall lib:install lib:postinstall lib:prepare app:postinstall root:prepare");
  expect([(await command(["install"])).stdout, ran()]).toEqual([saying("Up to date"), ""]);
});

test.for([
  ["--omit=dev", "dep:install lib:preinstall lib:install lib:postinstall app:postinstall"],
  ["--filter=lib", "dep:install lib:preinstall lib:install lib:postinstall lib:prepare root:prepare"],
  ["--ignore-scripts", ""],
])("%s", async ([flag, expected]) => {
  const { command, ran } = await workspace();
  expect([(await command(["install", flag])).stderr, ran()]).toEqual(["", expected]);
  await command(["install"]);
  expect(ran()).toContain("app:postinstall root:prepare");
});

test("ignore-scripts in .npmrc stops them all", async () => {
  const { command, ran, write } = await workspace();
  write({ ".npmrc": "ignore-scripts=true" });
  expect([(await command(["install"])).status, ran()]).toEqual([0, ""]);
});

test("a script may call Rookery, and what it prints is not in the result", async () => {
  const { command, ran, at, json, registry } = await workspace({
    scripts: { postinstall: `echo noise && ${ROOKERY} add x --server $SERVER && ${note("root")}` },
  });
  const project = await command(["install", "--json"], ".", { SERVER: registry.url });
  expect([JSON.parse(project.stdout).bundles, project.stderr]).toEqual([1, saying("noise")]);
  expect([json("package.json").dependencies, at(".", "x")]).toEqual([{ x: "^1.0.0" }, "x@1.0.0"]);
  expect(ran().match(/root|app:postinstall/g)).toEqual(["app:postinstall", "root"]);
});

test("one that fails is named, and is tried again by the next install", async () => {
  const { command, write } = await workspace({ name: "top", scripts: { prepare: "test -f ready" } });
  const failure = { status: 1, stderr: saying('The prepare script of top, "test -f ready", failed with status 1') };
  expect(await command(["install"])).toMatchObject(failure);
  expect(await command(["install"])).toMatchObject(failure);
  write({ ready: "" });
  expect(await command(["install"])).toMatchObject({ status: 0 });
});

test("a guard against other managers is skipped, and said to be", async () => {
  const { command, ran } = await workspace({ scripts: { preinstall: `npx only-allow pnpm && ${note("rest")}` } });
  expect(await command(["install"])).toMatchObject({ status: 0, stderr: saying("skipped only-allow") });
  expect(ran()).toContain("rest");
});

test("a program's install runs them only when asked", async () => {
  const { repository, has } = await workspaceWith({}, { "package.json": { scripts: { prepare: "echo > ran" } } });
  expect([(await repository.install()).warnings, has("ran")]).toEqual([
    [saying("own scripts are not run: prepare")],
    false,
  ]);
  expect([(await repository.install({ ownScripts: true })).warnings, has("ran")]).toEqual([[], true]);
});

test("so does a project that began with a lock of format 1, also once that is rewritten", async () => {
  const manifest = { scripts: { prepare: "echo > ran" } };
  const { command, has, write, read, json } = await workspaceWith({ "x@1.0.0": {} }, { "package.json": manifest });
  await command(["install", "--ignore-scripts"]);
  write({ "rookery.lock": read("rookery.lock").replace('"lockVersion": 2', '"lockVersion": 1') });
  for (const args of [["install"], ["add", "x"], ["update"]]) {
    expect([(await command(args)).stderr, has("ran")]).toEqual([
      saying(/not run: prepare.*--own-scripts.*ownScripts/),
      false,
    ]);
  }
  write({ "package.json": { ...json("package.json"), rookery: { ownScripts: true } } });
  expect([(await command(["install", "--frozen"])).stderr, has("ran")]).toEqual(["", true]);
});

test.for(["/x", "/x/-/x-1.0.0.tgz"])(
  "a signal aborts an install that waits for %s, and the next completes it",
  async (path) => {
    const { registry, repository, open, folder, home, at } = await workspaceWith(
      { "x@1.0.0": {} },
      { "package.json": { dependencies: { x: "1" } } },
    );
    const route = registry.routes[path];
    const asked = (times: number) =>
      vi.waitFor(() => expect(registry.requests.filter((each) => each.path === path)).toHaveLength(times), 60_000);
    registry.routes[path] = () => undefined;

    const child = await startRookery(["install", "--server", registry.url], {
      cwd: folder,
      env: { ROOKERY_HOME: home },
      timeoutMs: 20_000,
    });
    await asked(1);
    child.kill("SIGINT");
    expect(await once(child, "close")).toEqual([130, null]);
    expect(readdirSync(folder).filter((name) => name.startsWith("."))).toEqual([]);

    const stop = new AbortController();
    const aborted = repository.install({ signal: stop.signal });
    await asked(2);
    stop.abort(new Error("Enough"));
    await expect(aborted).rejects.toThrow(/Enough|aborted/);
    await repository.close();

    registry.routes[path] = route as never;
    await (await open()).install();
    expect(at(".", "x")).toBe("x@1.0.0");
  },
);

test("a signal ends a script that is running", async () => {
  const { folder, has } = await workspaceWith(
    {},
    { "package.json": { scripts: { prepare: "echo > started; sleep 600" } } },
  );
  const child = await startRookery(["install"], { cwd: folder });
  await vi.waitFor(() => expect(has("started")).toBe(true), 60_000);
  child.kill("SIGTERM");
  expect(await once(child, "close")).toEqual([143, null]);
});

test.for(["linked", "hoisted"])(
  "what patch-package edits is a %s project's own, afresh for each patch",
  async (layout) => {
    const editor = {
      bin: "a.js",
      content: {
        "a.js":
          'fs = require("fs"); fs.appendFileSync("node_modules/x/text", fs.readFileSync("patches/x+1.0.0.patch"))',
      },
    };
    const bundles = {
      "patch-package@1.0.0": editor,
      "a@1.0.0": { dependencies: { x: "1" } },
      "x@1.0.0": { content: { text: "old" } },
    };
    const manifest = {
      dependencies: { a: "1", "patch-package": "1" },
      scripts: { postinstall: "patch-package" },
      rookery: { layout },
    };
    const { command, write, read, repository } = await workspaceWith(bundles, { "package.json": manifest });
    for (const patch of [" one", " two"]) {
      write({ "patches/x+1.0.0.patch": patch });
      await command(["install"]);
      expect(read("node_modules/x/text")).toBe(`old${patch}`);
    }
    expect(await repository.verifyStore()).toMatchObject({ damaged: [] });
  },
);
