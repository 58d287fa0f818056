// Yarn 2 to 4 write a package's exact source as `name@protocol:source#selector::parameters`.
import { unescape } from "node:querystring";
import { quote } from "../../../../bundle/errors.js";
import { splitAtVersion } from "../../../../bundle/identifier.js";
import type { Conversion } from "./conversion.js";
import { isGit, isTarballPath, isUrl, withoutFragment } from "./sources.js";

/** A patch holds the locator that it is on, and a path holds the one that asked for it. */
const DEEPEST_NESTING = 32;

/** Parts a descriptor or locator from the locator that it is bound to, which is where its path starts. */
export function unbind(text: string): [bare: string, parent: string | undefined] {
  const at = text.indexOf("::");
  if (at < 0 || isUrl(splitAtVersion(text)[1] ?? "")) return [text, undefined];
  return [text.slice(0, at), new URLSearchParams(text.slice(at + 2)).get("locator") ?? undefined];
}

/** A locator's name in an edge. Undefined for a plugin's protocol, and for a path inside a package. */
export function nameOfLocator(locator: string, key: string, lock: Conversion, depth = 0): string | undefined {
  if (depth > DEEPEST_NESTING) throw lock.invalid(`${quote(key)} is nested more than ${DEEPEST_NESTING} deep`);
  const [bare, parent] = unbind(locator);
  const [name, reference = ""] = splitAtVersion(bare);
  if (isGit(reference) || (isUrl(reference) && /[#&]commit[=:]/.test(reference))) return lock.commitOf(reference, key);
  if (isUrl(reference)) return withoutFragment(reference);

  const [, protocol, rest = ""] = /^([\w+-]+):(.*)$/.exec(reference) ?? [];
  const source = unescape(withoutFragment(rest));
  switch (protocol) {
    case undefined:
      throw lock.invalid(`${quote(key)} has ${quote(locator)}, which is not a resolution such as name@npm:1.0.0`);
    case "npm":
      return lock.versionOf(name, source, key);
    case "workspace":
      return `link:${lock.pathOf(rest)}`;
    case "patch":
      return nameOfLocator(source, key, lock, depth + 1);
    case "file":
    case "link":
    case "portal": {
      const base = parent === undefined ? "link:." : nameOfLocator(parent, key, lock, depth + 1);
      if (base === undefined || !/^(?:link|file):/.test(base) || isTarballPath(base)) return undefined;
      return `${protocol === "file" ? "file" : "link"}:${lock.pathOf(source, base.slice("link:".length))}`;
    }
    default:
      lock.reportUnknown(key);
      return undefined;
  }
}
