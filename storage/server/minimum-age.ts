import { RookeryError } from "../../bundle/errors.js";
import { ownField } from "../../bundle/json.js";
import { isPrerelease, newestFirst } from "../../bundle/version.js";
import type { ListedVersions } from "../storage.js";
import type { Description } from "./packument.js";

/** The same versions, of which those that are too young refuse to be used, and so say why they were passed over. */
export function withMinimumAge(packageName: string, listed: Description, minimumAgeMs: number): ListedVersions {
  const { versions, times } = listed;
  const cutOff = Date.now() - minimumAgeMs;
  const publishedAt = (version: string): number => Date.parse(ownField(times, version) ?? "");
  const isOldEnough = (version: string): boolean => publishedAt(version) <= cutOff;

  /** What the tag most likely named before. With no such version it stays, and its own refusal explains the failure. */
  function standIn(tag: string, tagged: string): string {
    if (isOldEnough(tagged)) return tagged;
    const sorted = newestFirst(versions);
    const follows = (version: string): boolean =>
      tag === "latest" ? isPrerelease(tagged) || !isPrerelease(version) : lineOf(version) === lineOf(tagged);
    return sorted.slice(sorted.indexOf(tagged)).find((version) => isOldEnough(version) && follows(version)) ?? tagged;
  }

  return {
    versions,
    tags: Object.fromEntries(Object.entries(listed.tags).map(([tag, version]) => [tag, standIn(tag, version)])),
    bundle(version) {
      if (isOldEnough(version)) return listed.bundle(version);
      const time = publishedAt(version);
      const reason = Number.isNaN(time)
        ? "has no time of publication, so it may be younger than minimumAge"
        : `is younger than minimumAge: it was published at ${new Date(time).toISOString()}`;
      throw new RookeryError("BUNDLE_NOT_FOUND", `${packageName}@${version} ${reason}`, {
        hint: "Wait, take an older version, or lower the storage's minimumAge.",
      });
    },
  };
}

/** The major version, and the word that a prerelease starts with: `2-beta` for 2.1.0-beta.3. */
function lineOf(version: string): string {
  return version.replace(/^(\d+)\.\d+\.\d+(-[a-z]*)?.*$/i, "$1$2");
}
