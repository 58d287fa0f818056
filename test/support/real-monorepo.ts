// Nine members that build with tsc, vite and vitest from a turbo.json. Their packages are those of the real workspace.
import { cpSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { temporaryFolder } from "./bundles.js";

const FIXTURE = fileURLToPath(new URL("../slow/fixtures/real-monorepo", import.meta.url));

/** A copy with no lock. `serveLockedVersions` serves all that an install asks for. */
export function copyRealMonorepo(): string {
  const folder = temporaryFolder();
  cpSync(FIXTURE, folder, { recursive: true });
  return folder;
}
