import SemVer from "semver/classes/semver.js";

const NUMBER = "(?:0|[1-9]\\d{0,14})";
const LABEL = `(?:${NUMBER}|\\d{0,64}[a-zA-Z-][\\da-zA-Z-]{0,64})`;
/** A fast path around semver: nearly all versions are canonical already, and a registry's reply has thousands. */
const CANONICAL_VERSION = new RegExp(`^${NUMBER}\\.${NUMBER}\\.${NUMBER}(?:-${LABEL}(?:\\.${LABEL})*)?$`);
const MAX_VERSION_LENGTH = 256;

/** The canonical form of a version, even of a loose one such as `v1.2.3beta`. Undefined if the text is no version. */
export function normalizeVersion(text: string): string | undefined {
  if (text.length <= MAX_VERSION_LENGTH && CANONICAL_VERSION.test(text)) return text;
  try {
    return new SemVer(text, { loose: true }).version;
  } catch {
    return undefined;
  }
}

/** Orders normalized versions, oldest first. */
export function compareVersions(left: string, right: string): number {
  return new SemVer(left, { loose: true }).compare(new SemVer(right, { loose: true }));
}

export function newestFirst(versions: readonly string[]): string[] {
  return versions.toSorted((left, right) => compareVersions(right, left));
}

/** Whether a normalized version is a prerelease. */
export function isPrerelease(version: string): boolean {
  return version.includes("-");
}

/** The newest stable version, or the newest prerelease if no version is stable. */
export function newestRelease(versions: readonly string[]): string | undefined {
  const sorted = newestFirst(versions);
  return sorted.find((version) => !isPrerelease(version)) ?? sorted[0];
}

/** Whether a value is a version in its canonical form. */
export function isVersion(value: unknown): value is string {
  return typeof value === "string" && normalizeVersion(value) === value;
}
