// Whose repository this is. It decides which fields count, and how the ones that managers share are meant.
import { join } from "node:path";
import { decodeText } from "../../../bundle/json.js";
import { YARNRC } from "../../../configuration/foreign/formats.js";
import type { Reads } from "../../../configuration/reads.js";
import { PNPM_WORKSPACE } from "../../../configuration/workspace-root.js";
import { MANAGER_OF_FILE } from "../lock/foreign/files.js";
import { LOCK_FILE } from "../lock/lock.js";
import type { Member } from "../workspace/member.js";
import type { Manager } from "./policy.js";

export interface ManagerVersion {
  readonly manager: Manager;
  /** Undefined where no version is known. For Yarn, that is one from 2 on. */
  readonly major?: number | undefined;
}

const HEAD_BYTES = 1024;
const MANAGERS: readonly Manager[] = ["npm", "pnpm", "yarn", "bun"];

/** Whose habits hold where the managers differ, by any sign. A project that began with format 1 keeps Rookery's. */
export function ownerOf(root: Member, reads: Reads): ManagerVersion | undefined {
  if (predatesOwners(root, reads)) return undefined;
  return declaredOwner(root) ?? ownerBySettings(root, reads) ?? ownerByLock(root, reads);
}

export function declaredOwner({ manifest }: Member): ManagerVersion | undefined {
  return ownerNamed(manifest.json.packageManager);
}

export function nameOfOwner(owner: ManagerVersion | undefined): string | undefined {
  return owner?.major === undefined ? owner?.manager : `${owner.manager}@${owner.major}`;
}

function ownerNamed(text: unknown): ManagerVersion | undefined {
  const [, name, major] = /^\^?(\w+)(?:@\W*(\d+)?|$)/.exec(typeof text === "string" ? text : "") ?? [];
  const manager = MANAGERS.find((each) => each === name);
  return manager && { manager, major: major === undefined ? undefined : Number(major) };
}

export function ownerBySettings({ folder }: Member, reads: Reads): ManagerVersion | undefined {
  const [pnpm, yarn] = [PNPM_WORKSPACE, YARNRC].map((file) => reads.bytes(join(folder, file)) !== undefined);
  return pnpm === yarn ? undefined : { manager: pnpm ? "pnpm" : "yarn" };
}

/** Each lock that is read here is hashed by every later install, so ask only where the answer matters. */
export function ownerByLock({ folder }: Member, reads: Reads): ManagerVersion | undefined {
  const owners = [...MANAGER_OF_FILE].flatMap(([lock, manager]): ManagerVersion | [] => {
    const bytes = reads.bytes(join(folder, lock), Infinity);
    if (!bytes) return [];
    const isClassic = manager === "yarn" && /^# yarn lockfile v1/m.test(decodeText(bytes.subarray(0, HEAD_BYTES)));
    return { manager, major: isClassic ? 1 : undefined };
  });
  if (new Set(owners.map(({ manager }) => manager)).size === 1) return owners[0];
  return ownerNamed(/"importedFrom":\s*"(.*?)"/.exec(headOfOurLock(folder, reads))?.[1]);
}

/** An install of format 1 knew no owner, and obeyed npm's `overrides` in any repository. */
export function predatesOwners({ folder }: Member, reads: Reads): boolean {
  return /"lockVersion":\s*1\b|"ownScripts":\s*false/.test(headOfOurLock(folder, reads));
}

/** The lock is parsed only once the settings are known. What they need of it stands in its first lines. */
function headOfOurLock(folder: string, reads: Reads): string {
  return decodeText(reads.bytes(join(folder, LOCK_FILE), Infinity)?.subarray(0, HEAD_BYTES) ?? new Uint8Array());
}

export function isClassicYarn(owner: ManagerVersion | undefined): boolean {
  return owner?.manager === "yarn" && (owner.major ?? 2) < 2;
}

export function isModernYarn(owner: ManagerVersion | undefined): boolean {
  return owner?.manager === "yarn" && !isClassicYarn(owner);
}

/** Undefined unless the repository names a version of pnpm. */
export function pnpmMajorOf(owner: ManagerVersion | undefined): number | undefined {
  return owner?.manager === "pnpm" ? owner.major : undefined;
}

/** From version 11 on, pnpm takes no setting from `package.json`. */
export function isPnpmWithoutFields(owner: ManagerVersion | undefined): boolean {
  return (pnpmMajorOf(owner) ?? 0) >= 11;
}
