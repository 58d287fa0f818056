import { spawn } from "node:child_process";

/** A shell waits for its input to close, which happens however this process ends, and then kills the group. */
export function guardProcessGroup(pid: number): () => void {
  // There, Node's children end with it.
  if (process.platform === "win32") return () => undefined;
  const guard = spawn("/bin/sh", ["-c", 'read -r _; kill -s KILL -- "-$1"', "sh", String(pid)], {
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  guard.on("error", () => undefined).unref();
  return () => void guard.stdin.destroy();
}
