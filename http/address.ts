/** Parses an untrusted address. Undefined unless it is HTTP or HTTPS. */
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

/** The path of a name's metadata. Registries expect a scope's `@` as it is, and its slash escaped. */
export function metadataPath(packageName: string): string {
  return `./${encodeURIComponent(packageName).replace(/^%40/, "@")}`;
}

/** Where a registry keeps a tarball, by convention. */
export function tarballPath(packageName: string, version: string): string {
  return `${packageName}/-/${packageName.slice(packageName.indexOf("/") + 1)}-${version}.tgz`;
}

/** Resolves an untrusted path against `base`. Undefined if it leaves `base`, or has a scheme, query or fragment. */
export function addressBelow(base: URL, path: string): URL | undefined {
  const url = httpUrl(path, base);
  // An escaped slash counts too, since a server may decode it before it resolves `..`.
  const isPlain = !/^[a-z][a-z\d+.-]*:|^[/\\]|[?#]|(?:\.|%2e){2}(?:[/\\]|%2f|%5c|$)/i.test(path);
  return url && isPlain && isUnder(url, base) ? url : undefined;
}

/** The inverse of `addressBelow`. Undefined for an address with a query, since the query may be a secret. */
export function pathBelow(base: URL, address: URL): string | undefined {
  if (!isUnder(address, base) || address.search) return undefined;
  const path = address.pathname.slice(base.pathname.length);
  return path && addressBelow(base, path) ? path : undefined;
}
