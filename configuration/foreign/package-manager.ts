// Another package manager, as the `packageManager` of a manifest names it.

export type ManagerName = "npm" | "pnpm" | "yarn" | "bun";

export interface PackageManager {
  readonly name: ManagerName;
  /** Undefined if unknown. An unknown Yarn is taken to be version 2 or later. */
  readonly major?: number | undefined;
}

const MANAGERS: readonly ManagerName[] = ["npm", "pnpm", "yarn", "bun"];

export function formatPackageManager(packageManager: PackageManager | undefined): string | undefined {
  return packageManager?.major === undefined ? packageManager?.name : `${packageManager.name}@${packageManager.major}`;
}

export function parsePackageManager(text: unknown): PackageManager | undefined {
  const [, written, major] = /^\^?(\w+)(?:@\W*(\d+)?|$)/.exec(typeof text === "string" ? text : "") ?? [];
  const name = MANAGERS.find((each) => each === written);
  return name && { name, major: major === undefined ? undefined : Number(major) };
}

export function isClassicYarn(packageManager: PackageManager | undefined): boolean {
  return packageManager?.name === "yarn" && (packageManager.major ?? 2) < 2;
}

export function isModernYarn(packageManager: PackageManager | undefined): boolean {
  return packageManager?.name === "yarn" && !isClassicYarn(packageManager);
}

/** Undefined unless the repository names a version of pnpm. */
export function pnpmMajorOf(packageManager: PackageManager | undefined): number | undefined {
  return packageManager?.name === "pnpm" ? packageManager.major : undefined;
}

/** From version 11 on, pnpm takes no setting from `package.json`. */
export function isPnpmWithoutFields(packageManager: PackageManager | undefined): boolean {
  return (pnpmMajorOf(packageManager) ?? 0) >= 11;
}

/** Whether it installs a required peer that nobody provides, where no setting says. If not, its locks lack them. */
export function addsPeers(packageManager: PackageManager | undefined): boolean {
  return packageManager?.name !== "yarn" && (pnpmMajorOf(packageManager) ?? Infinity) >= 8;
}
