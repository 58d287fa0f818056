// Ends the process groups of children, however this process ends. A shell is told which there are, and kills them when
// its input closes, which happens even after SIGKILL.
import { spawn } from "node:child_process";
import type { Socket } from "node:net";

const SCRIPT = 'while read -r line; do groups=$line; done; [ -z "$groups" ] || kill -s KILL -- $groups';

const groups = new Set<number>();
let guard: Socket | undefined;

/** A `guard` for `runChild`. The shell is started first, so that no child is without one meanwhile. */
export function groupGuard(): ((leader: number) => () => void) | undefined {
  // There, Node's children end with it.
  if (process.platform === "win32") return undefined;
  guard ??= startGuard();
  return guardProcessGroup;
}

/** The result ends what is left of the group. */
function guardProcessGroup(leader: number): () => void {
  groups.add(-leader);
  tellGuard();
  return () => {
    try {
      process.kill(-leader, "SIGKILL");
    } catch {
      // Nothing is left.
    }
    groups.delete(-leader);
    tellGuard();
  };
}

function tellGuard(): void {
  (guard ??= startGuard())?.write(`${[...groups].join(" ")}\n`);
}

/** Undefined if the system has no room for it. The next child tries again. */
function startGuard(): Socket | undefined {
  const forget = (): void => (guard = undefined);
  const shell = spawn("/bin/sh", ["-c", SCRIPT], {
    cwd: "/",
    env: {},
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  shell.on("error", forget).on("exit", forget).unref();
  return (shell.stdin as Socket | null)?.on("error", () => undefined).unref();
}
