// Where a locked bundle comes from, in a form that may be shown to anybody.
import { formatLocator } from "../../../bundle/locator.js";
import { locatorOf, type LockedNode } from "../lock/lock.js";

/** A URL without its login and its query, either of which may be a credential. */
export function publicAddress(url: string): string {
  return url.replace(/(?<=:\/\/)[^/]*@/, "").replace(/\?[^#]*/, "");
}

/** The path, URL or commit of a bundle that is from no storage. */
export function shownSourceOf(node: LockedNode): string | undefined {
  const locator = locatorOf(node);
  if (!locator || locator.type === "storage") return undefined;
  return "path" in locator ? formatLocator(locator) : publicAddress(formatLocator(locator));
}
