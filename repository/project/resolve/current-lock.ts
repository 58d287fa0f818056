import { RookeryError } from "../../../bundle/errors.js";
import type { ResolveOptions } from "../../options.js";
import { LOCK_FILE } from "../lock/lock.js";
import type { OpenWorkspace } from "../open.js";
import { type LockedWorkspace, lockWorkspace } from "./lock-workspace.js";

/** The lock as `install --frozen` takes it, for a command that has no such flag to drop. */
export async function currentLockOf(
  open: OpenWorkspace,
  { onProgress, signal }: Pick<ResolveOptions, "onProgress" | "signal">,
): Promise<LockedWorkspace> {
  try {
    return await lockWorkspace(open, { frozen: true }, { onProgress, signal });
  } catch (cause) {
    if (!(cause instanceof RookeryError) || cause.code !== "LOCK_OUTDATED") throw cause;
    const [summary = "", ...lines] = cause.message.split("\n");
    const hint = `Run \`rookery install\`, and commit ${LOCK_FILE}.`;
    throw new RookeryError(cause.code, summary, { lines: lines.map((line) => line.trim()), hint, cause });
  }
}
