// Detects the package manager that a repository was set up for. That decides which fields count, and what the fields
// that managers share mean.
import { join } from "node:path";
import { decodeText } from "../../../bundle/json.js";
import { YARNRC } from "../../../configuration/foreign/formats.js";
import { type PackageManager, parsePackageManager } from "../../../configuration/foreign/package-manager.js";
import type { TrackedReads } from "../../../configuration/reads.js";
import { PNPM_WORKSPACE } from "../../../configuration/workspace-root.js";
import { LOCK_FILE, MANAGER_OF_FILE } from "../lock/lock.js";
import type { Member } from "../workspace/member.js";

/** A key at the top of a lock that `export` wrote. Such a lock does not tell which manager the settings are for. */
export const EXPORT_MARK = "exportedFrom";

const HEAD_BYTES = 1024;

/** By `packageManager`, else by settings files, else by locks. None for a project that began with lock format 1. */
export function detectPackageManager(root: Member, reads: TrackedReads): PackageManager | undefined {
  if (lockBeganWithFormat1(root, reads)) return undefined;
  return declaredPackageManager(root) ?? packageManagerBySettings(root, reads) ?? packageManagerByLock(root, reads);
}

export function declaredPackageManager({ manifest }: Member): PackageManager | undefined {
  return parsePackageManager(manifest.json.packageManager);
}

export function packageManagerBySettings({ folder }: Member, reads: TrackedReads): PackageManager | undefined {
  const [pnpm, yarn] = [PNPM_WORKSPACE, YARNRC].map((file) => reads.bytes(join(folder, file)) !== undefined);
  return pnpm === yarn ? undefined : { name: pnpm ? "pnpm" : "yarn" };
}

/** Every later install hashes each lock that is read here, so call this only where the answer matters. */
export function packageManagerByLock({ folder }: Member, reads: TrackedReads): PackageManager | undefined {
  const writers = [...MANAGER_OF_FILE].flatMap(([lock, name]): PackageManager | [] => {
    const bytes = reads.track(join(folder, lock));
    const head = bytes && decodeText(bytes.subarray(0, HEAD_BYTES));
    if (head === undefined || head.includes(`"${EXPORT_MARK}":`)) return [];
    const isClassic = name === "yarn" && /^# yarn lockfile v1/m.test(head);
    return { name, major: isClassic ? 1 : undefined };
  });
  if (new Set(writers.map(({ name }) => name)).size === 1) return writers[0];
  return parsePackageManager(/"importedFrom":\s*"(.*?)"/.exec(headOfOurLock(folder, reads))?.[1]);
}

/**
 * Installs that wrote format 1 detected no manager, and obeyed npm's `overrides` anywhere. Such projects stay that way.
 */
export function lockBeganWithFormat1({ folder }: Member, reads: TrackedReads): boolean {
  return /"lockVersion":\s*1\b|"ownScripts":\s*false/.test(headOfOurLock(folder, reads));
}

/** The settings are read before the lock is parsed. The fields that they need stand in its first lines. */
function headOfOurLock(folder: string, reads: TrackedReads): string {
  return decodeText(reads.track(join(folder, LOCK_FILE))?.subarray(0, HEAD_BYTES) ?? new Uint8Array());
}
