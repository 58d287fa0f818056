import { execSync } from "node:child_process";
import { statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const PEERS = fileURLToPath(new URL("../peers", import.meta.url));

export const ROOKERY = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

/** Both Yarns name their command `yarn`, so only one of them gets a link in `.bin`. */
const UNLINKED = { yarn1: "yarn/bin/yarn.js", yarn4: "@yarnpkg/cli-dist/bin/yarn.js" };

/** Tests have npm settings of their own, which reach no registry, so their set-up calls this before they start. */
export function installPeers() {
  const changedAt = (path) => statSync(join(PEERS, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (changedAt("node_modules/.package-lock.json") < changedAt("package-lock.json")) {
    execSync("npm ci --no-audit --no-fund", { cwd: PEERS, stdio: ["ignore", 2, 2] });
  }
}

/** The path of a peer's command. The peers are installed when one is first asked for. */
export function peer(command) {
  installPeers();
  return join(PEERS, "node_modules", UNLINKED[command] ?? `.bin/${command}`);
}

/** An environment in which a client has `home` to itself, and knows of no registry but the given one. */
export function isolated(home, registry) {
  return {
    PATH: process.env.PATH,
    HOME: home,
    PREFIX: home,
    ROOKERY_HOME: join(home, "rookery"),
    CI: "true",
    DO_NOT_TRACK: "1",
    npm_config_registry: registry,
    npm_config_audit: "false",
    npm_config_fund: "false",
    npm_config_update_notifier: "false",
  };
}
