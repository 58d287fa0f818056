// Which versions of other bundles a published version may be installed with.
import { RookeryError } from "../../bundle/errors.js";
import type { JsonObject } from "../../bundle/json.js";
import { Manifest } from "../../bundle/manifest.js";
import { readTarget, specsIn } from "../../bundle/npm-dependencies.js";
import { VersionRange } from "../../bundle/versions/range.js";

export interface VersionsNeeded {
  readonly name: string;
  readonly range: VersionRange;
}

const INSTALLED_FIELDS = ["dependencies", "optionalDependencies", "peerDependencies"];
/** The end of a tarball's address, on any host: a server has many names. */
const TARBALL_URL = /\/(?<scope>@[^/]+\/)?(?<base>[^/]+)\/-\/\k<base>-(?<version>[^/]+)\.tgz(?:$|[?#])/;
const MAX_URL_LENGTH = 2000;

/** For every kind and platform, and for npm's clients as well as ours. */
export function needsOf(name: string, version: string, json: JsonObject): VersionsNeeded[] {
  const written = INSTALLED_FIELDS.flatMap((field) => [...specsIn(json[field])]);
  const ofNpm = written.flatMap(([slot, spec]) => {
    const target = readTarget(slot, spec);
    return target.ranges[0] ? { name: target.name, range: target.ranges[0] } : tarballsAt(spec);
  });
  return [...ofNpm, ...rookeryNeedsOf(name, version, json)];
}

function rookeryNeedsOf(name: string, version: string, json: JsonObject): VersionsNeeded[] {
  try {
    const { dependencies, sources, documentation } = Manifest.from({ ...json, name, version }).rookery;
    const attached = [sources, documentation].flatMap((each) => (each === undefined ? [] : exactly(each, version)));
    return [...dependencies.flatMap(({ name, ranges }) => ranges.map((range) => ({ name, range }))), ...attached];
  } catch (error) {
    // `admin import` accepts such a field. Rookery passes the version over, and npm does not read it.
    if (error instanceof RookeryError) return [];
    throw error;
  }
}

function tarballsAt(spec: string): VersionsNeeded[] {
  const url = spec.slice(0, MAX_URL_LENGTH).replaceAll(/%2f/gi, "/").replaceAll("%40", "@");
  const { scope = "", base, version } = TARBALL_URL.exec(url)?.groups ?? {};
  if (base === undefined || version === undefined) return [];
  return exactly(scope + base, version);
}

function exactly(name: string, version: string): VersionsNeeded[] {
  const range = VersionRange.fromNpm(version);
  return range ? [{ name, range }] : [];
}
