/** Reads an address that came from outside. Undefined unless it is HTTP or HTTPS. */
export function httpUrl(text: unknown, base?: URL): URL | undefined {
  if (typeof text !== "string" || !URL.canParse(text, base?.href)) return undefined;
  const url = new URL(text, base);
  return url.protocol === "http:" || url.protocol === "https:" ? url : undefined;
}

/** An address as messages show it: without its query, which in a signed link is a secret. */
export function displayUrl({ origin, pathname }: URL): string {
  return origin + pathname;
}

/** Whether an address has the origin of `base`, which ends in a slash, and lies below its path. */
export function isUnder(url: URL, base: URL): boolean {
  return url.origin === base.origin && url.pathname.startsWith(base.pathname);
}

/** Where a registry keeps a name's metadata. It expects a scope's `@` as it is, and its slash escaped. */
export function metadataPath(packageName: string): string {
  return `./${encodeURIComponent(packageName).replace(/^%40/, "@")}`;
}

/** Where a registry keeps a tarball, by convention. */
export function tarballPath(packageName: string, version: string): string {
  return `${packageName}/-/${packageName.slice(packageName.indexOf("/") + 1)}-${version}.tgz`;
}

/** Where a path that came from outside leads below `base`. Undefined if it leaves that, or has more than a path. */
export function addressBelow(base: URL, path: string): URL | undefined {
  const url = httpUrl(path, base);
  // A server may decode a slash before it resolves the dots.
  const isPlain = !/^[a-z][a-z\d+.-]*:|^[/\\]|[?#]|(?:\.|%2e){2}(?:[/\\]|%2f|%5c|$)/i.test(path);
  return url && isPlain && isUnder(url, base) ? url : undefined;
}

/** The path that `addressBelow` turns into this address, if there is one. A query may be a secret, so it has none. */
export function pathBelow(base: URL, address: URL): string | undefined {
  if (!isUnder(address, base) || address.search) return undefined;
  const path = address.pathname.slice(base.pathname.length);
  return path && addressBelow(base, path) ? path : undefined;
}
