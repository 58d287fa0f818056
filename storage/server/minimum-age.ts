import { RookeryError } from "../../bundle/errors.js";
import { ownField } from "../../bundle/json.js";
import { compareVersions, isPrerelease, newestFirst } from "../../bundle/versions/version.js";
import type { MinimumAge } from "../../configuration/storage-settings.js";
import type { ListedVersions } from "../storage.js";

/** The same versions, of which those that are too young refuse to be used, and so say why they were passed over. */
export function withMinimumAge(
  packageName: string,
  listed: ListedVersions,
  { ms, isExempt }: MinimumAge,
): ListedVersions {
  const { versions, times = {} } = listed;
  const cutOff = Date.now() - ms;
  const publishedAt = (version: string): number => Date.parse(ownField(times, version) ?? "");
  const isOldEnough = (version: string): boolean => publishedAt(version) <= cutOff || isExempt(packageName, version);

  /** With no version to fall back to, the tag stays, and its own refusal explains the failure. */
  const standIn = (tag: string, tagged: string): string =>
    isOldEnough(tagged) ? tagged : (standInFor(tag, tagged, versions.filter(isOldEnough)) ?? tagged);

  return {
    versions,
    ofAnyAge: listed,
    tags: Object.fromEntries(Object.entries(listed.tags).map(([tag, version]) => [tag, standIn(tag, version)])),
    bundle(version) {
      if (isOldEnough(version)) return listed.bundle(version);
      const time = publishedAt(version);
      const reason = Number.isNaN(time)
        ? "has no time of publication, so it may be younger than minimumAge"
        : `is younger than minimumAge: it was published at ${new Date(time).toISOString()}`;
      throw new RookeryError("BUNDLE_NOT_FOUND", `${packageName}@${version} ${reason}`, {
        hint: "Wait, take an older version, or lower minimumAge.",
      });
    },
  };
}

/** Which of the `usable` versions the tag most likely named before it named `tagged`. */
export function standInFor(tag: string, tagged: string, usable: readonly string[]): string | undefined {
  const follows = (version: string): boolean =>
    tag === "latest" ? isPrerelease(tagged) || !isPrerelease(version) : lineOf(version) === lineOf(tagged);
  return newestFirst(usable).find((version) => compareVersions(version, tagged) < 0 && follows(version));
}

/** The major version, and the word that a prerelease starts with: `2-beta` for 2.1.0-beta.3. */
function lineOf(version: string): string {
  return version.replace(/^(\d+)\.\d+\.\d+(-[a-z]*)?.*$/i, "$1$2");
}
