import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { connect } from "node:net";
import { join, resolve } from "node:path";
import { build } from "esbuild";
import { expect, test, vi } from "vitest";
import { Manifest } from "../../../bundle/manifest.js";
import { type LifecycleScript, runScript } from "../../../repository/layout/install-scripts.js";
import { temporaryFolder } from "../../support/bundles.js";

const manifest = Manifest.ofProject({ name: "app", version: "1.2.3", config: { port: 80 } });

const run = (command: string, folder: string, options: Partial<LifecycleScript> = {}) =>
  runScript({ event: "prepare", command, folder, manifest, binPaths: [], output: "kept", ...options });

test("a script gets npm's variables and the caller's, and no token", async () => {
  vi.stubEnv("ROOKERY_TOKEN", "secret");
  const folder = temporaryFolder();
  const words =
    "$npm_lifecycle_event $npm_package_version $npm_package_config_port $INIT_CWD$ROOKERY_TOKEN ${PATH%%:*}";
  await run(`echo ${words} > out`, folder, { env: { INIT_CWD: "here" }, binPaths: ["/first"] });
  expect(readFileSync(join(folder, "out"), "utf8")).toBe("prepare 1.2.3 80 here /first\n");
});

test("a script can start another through npm_execpath, even a dependency's namesake", async () => {
  vi.stubEnv("npm_execpath", "/elsewhere/npx-cli.js");
  const folder = temporaryFolder({
    "package.json": { scripts: { other: "echo ran > out" }, dependencies: { other: "1" } },
  });
  await run('"$npm_execpath" run other && echo "$npm_execpath" >> out', folder);
  expect(readFileSync(join(folder, "out"), "utf8")).toBe(`ran\n${resolve("dist/cli/manager.js")}\n`);
});

test("a failure has the last output and the caller's hint", async () => {
  await expect(
    run("seq 500; echo no compiler >&2; exit 3", temporaryFolder(), { hint: "Mend it." }),
  ).rejects.toMatchObject({
    code: "INSTALL_SCRIPT_FAILED",
    message: expect.stringMatching(/prepare script of app@1.2.3.*status 3\n {2}\| 471\n[^]*500\n {2}\| no compiler$/),
    hint: "Mend it.",
  });
  await expect(run("true", join(temporaryFolder(), "gone"))).rejects.toThrow("could not start");
});

test.each<[string, string, NodeJS.ProcessEnv]>([
  ["a NUL in its command", "echo a\0b", {}],
  ["a NUL in a variable", "true", { WORD: "a\0b" }],
  ["a command of 3 MB", `echo ${"a".repeat(3e6)}`, {}],
])("a script with %s fails by name", async (_, command, env) => {
  await expect(run(command, temporaryFolder(), { env })).rejects.toMatchObject({
    code: "INSTALL_SCRIPT_FAILED",
    message: expect.stringMatching(/prepare script of app@1.2.3.*could not start/),
  });
});

test("streamed output goes to standard error alone", async () => {
  const contents = `
    import { runScript } from "./repository/layout/install-scripts.js";
    const script = { event: "prepare", command: "echo out; echo err >&2", manifest: { id: "app", json: {} } };
    await runScript({ ...script, folder: ".", binPaths: [], output: "stderr" });`;
  const outfile = join(temporaryFolder({ "package.json": { name: "rookery", exports: { "./*": "./*" } } }), "run.mjs");
  symlinkSync(resolve("node_modules"), join(outfile, "../node_modules"));
  const stdin = { contents, resolveDir: resolve() };
  await build({ stdin, outfile, bundle: true, packages: "external", format: "esm", platform: "node" });
  const result = spawnSync(process.execPath, [outfile], { encoding: "utf8" });
  expect(result).toMatchObject({ status: 0, stdout: "", stderr: "out\nerr\n" });
});

test.each(["kept", "stderr"] as const)(
  "an abort ends what the shell started, by force if need be (%s)",
  async (output) => {
    const folder = temporaryFolder({
      "stubborn.cjs": `
      const { writeFileSync } = require("fs");
      process.on("SIGTERM", () => writeFileSync("asked", ""));
      require("net").createServer().listen("socket", () => writeFileSync("started", "")).unref();
      setTimeout(() => {}, 120_000);`,
    });
    const [controller, reason] = [new AbortController(), new Error("Stop")];
    const running = run("node stubborn.cjs; touch after", folder, { output, signal: controller.signal });
    await vi.waitUntil(() => existsSync(join(folder, "started")), { timeout: 50_000 });
    const connection = connect(join(folder, "socket")).resume();
    await once(connection, "connect");
    // It closes when the process that listens is gone.
    const gone = new Promise((settle) => connection.on("error", settle).on("close", settle));
    controller.abort(reason);
    await expect(running).rejects.toBe(reason);
    await gone;
    expect(["asked", "after"].map((name) => existsSync(join(folder, name)))).toEqual([true, false]);
    await expect(run("touch after", folder, { signal: controller.signal })).rejects.toBe(reason);
    expect(existsSync(join(folder, "after"))).toBe(false);
  },
);
