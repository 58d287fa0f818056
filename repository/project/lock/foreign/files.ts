import type { Manager } from "../../policy/policy.js";

/** Whose lock each file is. Of one manager's two, it reads the first. */
export const MANAGER_OF_FILE: ReadonlyMap<string, Manager> = new Map([
  ["npm-shrinkwrap.json", "npm"],
  ["package-lock.json", "npm"],
  ["pnpm-lock.yaml", "pnpm"],
  ["yarn.lock", "yarn"],
  ["bun.lock", "bun"],
  ["bun.lockb", "bun"],
]);

export const FOREIGN_LOCK_FILES: readonly string[] = [...MANAGER_OF_FILE.keys()];
