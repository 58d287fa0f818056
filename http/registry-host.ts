// npm's default registry, and its rule for moving a tarball's address from there to the registry in use.
import { createRequire } from "node:module";
import { httpUrl } from "./address.js";

/** The build fills this in, since loading npm's definitions takes about 20 ms. Tests run the sources without it. */
declare const NPM_DEFAULT_REGISTRY: string | undefined;

export function defaultRegistryUrl(): URL {
  if (typeof NPM_DEFAULT_REGISTRY === "string") return new URL(NPM_DEFAULT_REGISTRY);
  const load = createRequire(import.meta.url);
  const definitions = load("@npmcli/config/lib/definitions/definitions.js") as { registry: { default: string } };
  return new URL(definitions.registry.default);
}

/**
 * The address at `registry`, or undefined if it stays. `rule` is npm's `replace-registry-host`: `npmjs`, `never`,
 * `always`, a host, or an address whose path is replaced too.
 */
export function movedToRegistry(address: URL, registry: URL, rule = "npmjs"): URL | undefined {
  if (rule === "never" || (rule === "npmjs" && address.origin === registry.origin)) return undefined;
  const from = httpUrl(rule);
  const host = rule === "npmjs" ? defaultRegistryUrl().hostname : (from?.hostname ?? rule.toLowerCase());
  if (rule !== "always" && host !== address.hostname && host !== address.host) return undefined;

  const fromPath = from?.pathname.replace(/\/?$/, "/") ?? "/";
  if (!address.pathname.startsWith(fromPath)) return undefined;
  const hasRegistryPath = fromPath === "/" && address.pathname.startsWith(registry.pathname);
  const path = hasRegistryPath ? address.pathname : registry.pathname + address.pathname.slice(fromPath.length);
  return new URL(registry.origin + path + address.search);
}
