import { once } from "node:events";
import { readFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { startRookery } from "../../../support/cli.js";
import { projectOf } from "./support.js";

const PATIENCE = { timeout: 30_000, interval: 10 };

test.each([
  ["exit 3", "The command exited with status 3"],
  ["kill -TERM $$", "The command was ended by SIGTERM"],
  [["no-such-program"], 'There is no command "no-such-program"'],
])("%j fails with its cause", async (run, message) => {
  const project = await projectOf([{ name: "it", run }]);
  await expect(project.build()).rejects.toMatchObject({
    message: expect.stringContaining(`it failed: ${message}`),
    cause: { code: "COMMAND_FAILED" },
  });
});

test("no shell reads a list of words", async () => {
  const project = await projectOf([{ name: "it", run: ["echo", "$HOME", "a;b"], outputs: [] }]);
  expect((await project.build()).output).toBe("[it] $HOME a;b\n");
});

test("a persistent one holds no job, and is never skipped", async () => {
  const server = { name: "server", run: "until test -f ../done; do sleep 0.01; done", persistent: true };
  const project = await projectOf([server, { name: "client", run: "touch ../done", outputs: [] }]);
  expect((await project.build("together", { jobs: 1 })).ran).toEqual(["client", "server"]);
  expect(await project.build("together")).toMatchObject({ ran: ["server"], warnings: [] });
});

test.runIf(process.platform === "linux").each(["SIGINT", "SIGKILL"] as const)(
  "%s leaves no process, not even one whose parent has gone",
  async (signal) => {
    const project = await projectOf([
      { run: "(sleep 600 & echo $! > ../pid); echo started >&2; sleep 600", name: "it" },
    ]);
    const build = await startRookery(["build"], { cwd: project.folder });
    const ended = once(build, "exit");
    let printed = "";
    build.stderr.on("data", (chunk) => (printed += String(chunk)));
    await vi.waitUntil(() => printed.includes("[it] started"), PATIENCE);
    const pid = project.read("pid").trim();
    expect(isRunning(pid)).toBe(true);
    build.kill(signal);
    await ended;
    await vi.waitUntil(() => !isRunning(pid), PATIENCE);
  },
);

function isRunning(pid: string): boolean {
  try {
    return !readFileSync(`/proc/${pid}/stat`, "utf8").includes(") Z ");
  } catch {
    return false;
  }
}
