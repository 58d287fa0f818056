// Who installs. Each has a project and a home in a folder of its own, and runs no install script.
import { join } from "node:path";
import { peer, ROOKERY } from "../harness/peers.js";

export const rookery = (main = ROOKERY) => ({
  command: () => [process.execPath, main, "install", "--ignore-scripts"],
  lock: "rookery.lock",
  // The other clients only warn of a clash between peers.
  settings: (layout) => ({ rookery: { layout, lenientPeers: true } }),
});

const pnpm = (executable) => ({
  command: () => [executable(), "install", "--ignore-scripts", "--no-frozen-lockfile", "--prefer-offline"],
  lock: "pnpm-lock.yaml",
  files: {
    "pnpm-workspace.yaml":
      "packages: [packages/*]\nminimumReleaseAge: 0\nupdateNotifier: false\nmanagePackageManagerVersions: false\n",
  },
});

export const CLIENTS = {
  rookery: rookery(),
  bun: { command: () => [peer("bun"), "install", "--ignore-scripts"], lock: "bun.lock" },
  pnpm: pnpm(() => peer("pnpm")),
  npm: {
    command: () => ["npm", "install", "--ignore-scripts", "--prefer-offline", "--legacy-peer-deps"],
    lock: "package-lock.json",
    lockOnly: "--package-lock-only",
  },
};

/** pnpm 12 is not among the peers that are installed: `folder` has it in its node_modules. */
export const pnpm12 = (folder) => pnpm(() => join(folder, "node_modules/pnpm/pnpm"));
