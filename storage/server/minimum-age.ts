import { RookeryError } from "../../bundle/errors.js";
import { ownField } from "../../bundle/json.js";
import { compareVersions, isPrerelease, newestFirst } from "../../bundle/versions/version.js";
import type { MinimumAge } from "../../configuration/storage-settings.js";
import type { ListedVersions } from "../storage.js";

/** As `withMinimumAge`, in place of any rule that `listed` has, and with the times fetched that it lacks. */
export async function ofMinimumAge(
  packageName: string,
  listed: ListedVersions,
  rule: MinimumAge,
): Promise<ListedVersions | undefined> {
  const all = listed.ofAnyAge ?? listed;
  const timed = all.withAllTimes ? await all.withAllTimes() : all;
  return timed && withMinimumAge(packageName, timed, rule);
}

/** Applies a minimum age. Younger versions stay listed but throw when used, so the resolver can report the reason. */
export function withMinimumAge(
  packageName: string,
  listed: ListedVersions,
  { ms, isExempt }: MinimumAge,
): ListedVersions {
  const { versions, times = {} } = listed;
  const cutOff = Date.now() - ms;
  const publishedAt = (version: string): number => Date.parse(ownField(times, version) ?? "");
  const isOldEnough = (version: string): boolean => publishedAt(version) <= cutOff || isExempt(packageName, version);

  /** If there is no older version to fall back to, the tag stays, and using it throws the reason. */
  const fallback = (tag: string, tagged: string): string =>
    isOldEnough(tagged) ? tagged : (previousTagged(tag, tagged, versions.filter(isOldEnough)) ?? tagged);

  return {
    versions,
    ofAnyAge: listed,
    tags: Object.fromEntries(Object.entries(listed.tags).map(([tag, version]) => [tag, fallback(tag, version)])),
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

/** The version among `usable` that the tag most likely named before it named `tagged`. */
export function previousTagged(tag: string, tagged: string, usable: readonly string[]): string | undefined {
  const follows = (version: string): boolean =>
    tag === "latest"
      ? isPrerelease(tagged) || !isPrerelease(version)
      : releaseLineOf(version) === releaseLineOf(tagged);
  return newestFirst(usable).find((version) => compareVersions(version, tagged) < 0 && follows(version));
}

/** The major version, and the word that a prerelease starts with: `2-beta` for 2.1.0-beta.3. */
function releaseLineOf(version: string): string {
  return version.replace(/^(\d+)\.\d+\.\d+(-[a-z]*)?.*$/i, "$1$2");
}
