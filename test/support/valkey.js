// A real Valkey on loopback, which keeps nothing on disk.
import { tmpdir } from "node:os";
import { join } from "node:path";
import { condaPrefix } from "./conda.js";
import { freePorts, HOST, runService, untilListening } from "./service.js";

export function installValkey() {
  return join(condaPrefix("valkey-server", 9), "bin");
}

/** After `stop`, `start` brings it back empty on the same port. */
export async function startValkey({ password = "" } = {}) {
  const { port } = await freePorts(["port"]);
  const flags = ["--bind", HOST, "--port", String(port), "--save", "", "--requirepass", password];
  let kill;
  const valkey = {
    url: `redis://${password && `:${encodeURIComponent(password)}@`}${HOST}:${port}`,
    port,
    async start() {
      kill = runService([join(installValkey(), "valkey-server"), ...flags], { cwd: tmpdir(), log: "ignore" });
      await untilListening([port]);
    },
    async stop() {
      await kill();
    },
  };
  await valkey.start();
  return valkey;
}
