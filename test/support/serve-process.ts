import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { ADMIN_TOKEN } from "./server.js";

const MAIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

/** Runs the built `rookery serve` on a free port, with only this environment, until the running test ends. */
export function spawnServe(flags: string[], env: NodeJS.ProcessEnv = { ROOKERY_ADMIN_TOKEN: ADMIN_TOKEN }) {
  const child = spawn(process.execPath, [MAIN, "serve", "--port", "0", ...flags], { env });
  const output = { stdout: "", stderr: "" };
  child.stdout.on("data", (chunk) => (output.stdout += chunk));
  child.stderr.on("data", (chunk) => (output.stderr += chunk));
  const printed = new Promise((resolve) => child.stdout.once("data", resolve));
  const ended = once(child, "close").then(([status]) => ({ status, ...output }));

  function stop(signal: NodeJS.Signals) {
    child.kill(signal);
    return ended;
  }

  async function listening(): Promise<string> {
    await Promise.race([printed, ended]);
    const [url] = /https?:\S+/.exec(output.stdout) ?? [];
    if (url === undefined) throw new Error(`The server did not start: ${output.stderr}`);
    return url;
  }

  onTestFinished(async () => void (await stop("SIGKILL")));
  return { listening, stop, signal: (name: NodeJS.Signals) => child.kill(name), ended, output };
}
