// The question that the client puts to our server's resolver.
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { Manifest } from "../../bundle/manifest.js";
import { platformWith } from "../../bundle/platform.js";
import type { ResolveOptions } from "../../resolver/options.js";
import type { ResolutionJson } from "../../resolver/resolution.js";
import type { Root } from "../../resolver/root.js";

export const RESOLVE_PATH = "-/rookery/v1/resolve";

/** The client searches again in any case, so a long search on the server would only double the wait. */
const SERVER_SEARCH_MS = 2000;

const RESOLVING_FIELDS = new Set([
  ...["name", "version", "overrides", "dependencies", "devDependencies", "optionalDependencies"],
  ...["peerDependencies", "peerDependenciesMeta"],
]);

/** Undefined if a spec in it is a URL, which no server can answer and which may hold a password. */
export function questionFor(root: Root, options: ResolveOptions<never>): JsonObject | undefined {
  const { prefer, kinds, overrides, strictPeers, locked, platforms, timeoutMs = SERVER_SEARCH_MS } = options;
  const question = {
    root: root instanceof Manifest ? resolvingPart(root.json) : isJsonObject(root) ? resolvingPart(root) : root,
    prefer,
    kinds,
    overrides,
    strictPeers,
    timeoutMs: Math.min(timeoutMs, SERVER_SEARCH_MS),
    // Spelled out, or the server would fill the gaps from its own machine.
    platform: platformWith(options.platform),
    platforms: platforms === "all" ? platforms : platforms?.map((parts) => platformWith(parts)),
    locked: locked && versionsOf(locked),
  };
  return JSON.stringify([question.root, overrides]).includes("://") ? undefined : question;
}

/** A project's scripts and settings are none of the server's business. */
function resolvingPart(manifest: JsonObject): JsonObject {
  const { rookery } = manifest;
  return {
    ...Object.fromEntries(Object.entries(manifest).filter(([field]) => RESOLVING_FIELDS.has(field))),
    ...(isJsonObject(rookery) && { rookery: { dependencies: rookery.dependencies } }),
  };
}

function versionsOf({ root, nodes }: ResolutionJson): JsonObject {
  const entries = Object.entries(nodes).map(
    ([key, { id, dependencies, tags }]) => [key, { id, dependencies, tags }] as const,
  );
  return { root, nodes: Object.fromEntries(entries) };
}
