import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { temporaryFolder, writeFiles } from "../support/bundles.js";
import { rookery, startRookery } from "../support/cli.js";

const SCRIPT = `
  export const copy = { async run(_, { files, log }) {
    log("copying");
    await files.write("out/a.txt", await files.readText("a.txt"));
    return 7;
  } };
  export const broken = { run() { throw new Error("no ink"); } };
  export const dependent = { run: (_, context) => context.run(broken) };
  export const endless = { run: (_, { log, signal }) => new Promise((resolve) => {
    const timer = setInterval(() => log("pid", process.pid), 20);
    signal.addEventListener("abort", () => resolve(clearInterval(timer)));
  }) };
  export const deaf = { run(_, { log }) { log("pid", process.pid); return new Promise(() => setInterval(() => {}, 50)); } };

  export default (build) => build.run(copy);
  export const failing = (build) => Promise.all([build.run(dependent), build.run(copy)]);
  export const throwing = () => { throw new Error("no paper"); };
  export const waiting = (build) => build.run(endless);
  export const stuck = (build) => build.run(deaf);`;

const project = () => ({ cwd: temporaryFolder({ "package.json": {}, "rookery.build.mjs": SCRIPT, "a.txt": "a" }) });

test("builds, skips, explains and cleans", async () => {
  const here = project();
  expect(await rookery(["build", "--jobs", "1"], here)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/copy.*copying\nBuilt default: 1 ran, 0 up to date \(/),
    stderr: "",
  });
  expect((await rookery(["build"], here)).stdout).toMatch(/copying\nBuilt default: 0 ran, 1 up to date/);

  writeFiles(here.cwd, { "a.txt": "b" });
  expect((await rookery(["build", "--explain"], here)).stdout).toMatch(/^ran copy: .*a\.txt/m);
  expect(readFileSync(join(here.cwd, "out/a.txt"), "utf8")).toBe("b");

  expect(await rookery(["build", "--clean"], here)).toMatchObject({ status: 0, stdout: "Removed 1 output\n" });
  expect(existsSync(join(here.cwd, "out"))).toBe(false);
  expect(existsSync(join(here.cwd, "a.txt"))).toBe(true);
});

test("--json keeps standard output for the report", async () => {
  const here = project();
  const built = await rookery(["build", "--json", "--explain"], here);
  expect(JSON.parse(built.stdout)).toMatchObject({ result: 7, tasks: [{ label: "copy", outcome: "ran" }] });
  expect(built.stderr).toContain("copying");

  const failed = await rookery(["build", "failing", "--json"], here);
  expect(failed.status).toBe(1);
  expect(JSON.parse(failed.stdout)).toMatchObject({
    error: { code: "BUILD_FAILED" },
    tasks: expect.arrayContaining([
      expect.objectContaining({ label: "broken", error: { code: "BUILD_FAILED", message: "no ink" } }),
    ]),
  });
});

test.each([
  [
    "failing",
    /^error BUILD_FAILED: broken failed: no ink\n( +at .*rookery\.build\.mjs.*\n)+$/,
    "1 ran, 0 up to date, 2 failed",
  ],
  [
    "throwing",
    /^error BUILD_FAILED: The target throwing failed: no paper\n( +at .*rookery\.build\.mjs.*\n)+$/,
    "0 ran",
  ],
])("the failure of %s is shown once, with the user's stack", async (target, failure, counts) => {
  const { status, stdout, stderr } = await rookery(["build", target], project());
  expect(status).toBe(1);
  expect(stderr).toMatch(failure);
  expect(stdout).toContain(`Could not build ${target}: ${counts}`);
});

test.each([
  "--jobs 0",
  "--jobs two",
  "--clean --watch",
  "--clean default",
  "--clean a b",
  "--dry-run --watch",
  "--graph a.png",
])("%s is wrong usage", async (args) => {
  expect(await rookery(["build", ...args.split(" ")], project())).toMatchObject({ status: 2, stdout: "" });
});

test.each([
  { args: "waiting", signal: "SIGINT", status: 130 },
  { args: "waiting --watch", signal: "SIGINT", status: 0 },
  { args: "stuck --watch", signal: "SIGTERM", status: 0 },
  { args: "stuck --watch", signal: "SIGKILL", status: null },
] as const)("$signal ends build $args, and leaves no process", async ({ args, signal, status }) => {
  const here = project();
  const child = await startRookery(["build", ...args.split(" ")], here);
  onTestFinished(() => void child.kill("SIGKILL"));
  const [line] = await once(child.stdout, "data");
  const pid = Number(/pid (\d+)/.exec(String(line))?.[1]);

  child.kill(signal);
  // The streams close only once the build's own process, which shares them, has ended too.
  expect(await once(child, "close")).toContain(status);
  if (status !== null) await vi.waitFor(() => expect(() => process.kill(pid, 0)).toThrow("ESRCH"));
  expect((await rookery(["build"], here)).status).toBe(0);
});

test("keeps a task's two streams apart, and standard output to the report under --json", async () => {
  const script = `
    export const noisy = { run() { console.log("said"); console.error("complained"); } };
    export default (build) => { console.log("starting"); return build.run(noisy); };`;
  const here = { cwd: temporaryFolder({ "rookery.build.mjs": script }) };
  expect(await rookery(["build"], here)).toMatchObject({
    stdout: expect.stringMatching(/^starting\n\[noisy] said\nBuilt/),
    stderr: "[noisy] complained\n",
  });
  const { stdout, stderr } = await rookery(["build", "--json"], here);
  expect(JSON.parse(stdout)).toMatchObject({ target: "default" });
  expect(stderr).toBe("starting\n[noisy] said\n[noisy] complained\n");
});

const OTHER = "export const other = { run: () => new Promise((done) => setTimeout(done, 100)) };";
const WAIT = "return new Promise(() => setInterval(() => {}, 50));";

test.each([
  ["process.exit(0);", /INVALID_TASK: task failed: It called process\.exit\(0\)/],
  [`setTimeout(() => process.exit()); ${WAIT}`, /INVALID_TASK: task failed: It called process\.exit\(\)/],
  ["try { process.exit(2); } catch {}", /INVALID_TASK: task failed: It called process\.exit\(2\)/],
  [`setTimeout(() => { throw new Error("no ink"); }); ${WAIT}`, /BUILD_FAILED: task failed: no ink/],
  [`Promise.reject(new Error("no ink")); ${WAIT}`, /BUILD_FAILED: task failed: no ink/],
  [`setTimeout(() => { throw new Error("no ink"); });`, /INVALID_TASK: .* What task left running failed: no ink/],
])("a task does not end the process with: %s", async (code, failure) => {
  const script = `${OTHER}
    export const task = { run() { ${code} } };
    export default async (build) => { try { await build.run(task); } finally { await build.run(other); } };`;
  const here = { cwd: temporaryFolder({ "rookery.build.mjs": script }) };
  const { status, stdout, stderr } = await rookery(["build", "--explain"], here);
  expect(status).toBe(1);
  expect(stdout).toContain("ran other: first run");
  expect(stderr).toMatch(failure);
  expect(stderr).toMatch(/^error .*\n( +at .*rookery\.build\.mjs.*\n)+(hint: .*\n)?$/);
  expect((await rookery(["build", "--explain"], here)).stdout).toContain("task: it failed last time");
});

test.each([
  ['throw new Error("no ink")', { status: 1, stderr: expect.stringContaining("Error: no ink") }],
  ["process.exit(3)", { status: 3, stderr: "" }],
])("what is no task's doing still ends the process: %s", async (code, end) => {
  const script = `
    let begin;
    new Promise((resolve) => (begin = resolve)).then(() => setTimeout(() => { ${code}; }));
    export default (build) => build.run({ run() { begin(); ${WAIT} } });`;
  expect(await rookery(["build"], { cwd: temporaryFolder({ "rookery.build.mjs": script }) })).toMatchObject(end);
});

test("--dry-run, --graph and --profile, whose word may be a target", async () => {
  const here = project();
  const dry = await rookery(["build", "default", "failing", "--dry-run"], here);
  expect(dry).toMatchObject({ status: 0, stdout: expect.stringMatching(/^would run copy: first run$/m) });
  expect(dry.stdout).toMatch(/\nDry run of default, failing: 2 would run, 0 up to date\n$/);
  expect((await rookery(["build", "--graph", "failing"], here)).stdout).toMatch(
    /^digraph build \{[^]*"dependent"[^]*\}\n$/,
  );
  const drawn = await rookery(["build", "--graph", "tasks.svg", "--json"], here);
  expect(JSON.parse(drawn.stdout)).toMatchObject({ tasks: [{ label: "copy", outcome: "would-run" }] });
  expect(readFileSync(join(here.cwd, "tasks.svg"), "utf8")).toMatch(/^<svg [^]*>copy</);
  expect(existsSync(join(here.cwd, ".rookery"))).toBe(false);

  const profiled = await rookery(["build", "--profile", "failing"], here);
  expect(profiled).toMatchObject({ status: 1, stdout: expect.stringContaining("Wrote the profile to .rookery") });
  expect(readFileSync(join(here.cwd, ".rookery/build/profile.json"), "utf8")).toContain('"name":"broken"');
});

test("a member's failure is one line, its dependents have not run, and restores are counted", async () => {
  const member = (name: string, build: string, dependencies = {}) => ({
    name,
    version: "1.0.0",
    dependencies,
    scripts: { build },
  });
  const cwd = temporaryFolder({
    "package.json": { workspaces: ["lib", "app"] },
    "lib/package.json": member("lib", "exit 3"),
    "app/package.json": member("app", "exit 0", { lib: "workspace:*" }),
  });
  const { status, stdout, stderr } = await rookery(["build", "--explain"], { cwd });
  expect(status).toBe(1);
  expect(stderr).toMatch(/error COMMAND_FAILED: lib#build failed: The script build exited with status 3\n$/);
  expect(stdout).toMatch(/^not run app#build: lib#build failed\n.*: 0 ran, 0 up to date, 1 failed, 1 not run/m);

  const here = { ...project(), env: { ROOKERY_HOME: temporaryFolder() } };
  await rookery(["build"], here);
  writeFiles(here.cwd, { "out/a.txt": "edited" });
  expect((await rookery(["build", "--explain"], here)).stdout).toMatch(
    /^restored copy: .*\n.*: 0 ran, 1 restored, 0 up to date/m,
  );
});
