import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { isolated, peer } from "../../bench/harness/peers.js";
import { type Files, temporaryFolder } from "./bundles.js";
import { listen } from "./listen.js";

export interface Verdaccio {
  /** Holds `config.yaml`, `htpasswd` and `storage`. */
  readonly folder: string;
  readonly port: number;
  readonly url: string;
  stop(): Promise<void>;
}

/** The real Verdaccio on loopback, until the running test ends. It has no uplink but those that `settings` name. */
export async function startVerdaccio(settings: object, files: Files = {}): Promise<Verdaccio> {
  const usual = { storage: "storage", auth: { htpasswd: { file: "htpasswd" } }, web: { enable: false } };
  const folder = temporaryFolder({ "config.yaml": { ...usual, ...settings }, ...files });
  const placeholder = createServer();
  const port = await listen(placeholder);
  await once(placeholder.close(), "close");
  const url = `http://127.0.0.1:${port}`;
  const args = ["--config", join(folder, "config.yaml"), "--listen", url];
  const child = spawn(peer("verdaccio"), args, {
    cwd: folder,
    env: isolated(folder, url),
    stdio: ["ignore", "ignore", "inherit"],
  });
  const exited = once(child, "exit");
  const stop = async () => void (child.kill(), await exited);
  onTestFinished(stop);
  await vi.waitFor(() => fetch(`${url}/-/ping`), { timeout: 60_000, interval: 200 });
  return { folder, port, url, stop };
}
