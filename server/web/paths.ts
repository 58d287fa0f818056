import { NAME } from "../http/paths.js";

/** The pattern of `/bundle/NAME` and then `rest`, which is the source of a pattern. It captures `name`. */
export function bundlePath(rest = ""): RegExp {
  return new RegExp(`^/bundle/${NAME}${rest}/?$`, "i");
}

/** The pattern of `/bundle/NAME/v/VERSION` and then `rest`. It captures `name` and `version`. */
export function versionPath(rest = ""): RegExp {
  return bundlePath(`/v/(?<version>[^/]+)${rest}`);
}

/** The same, but `/v/VERSION` may be left out, for the latest. */
export function versionOrLatestPath(rest: string): RegExp {
  return bundlePath(`(?:/v/(?<version>[^/]+))?${rest}`);
}
