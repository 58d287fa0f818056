// Builds the request to our server's resolver.
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { Manifest } from "../../bundle/manifest.js";
import { platformWith } from "../../bundle/platform.js";
import { isStored, type LockedEdges, lockedEdgesIn, ROOT_ADDRESS } from "../../resolver/model/locked-edges.js";
import type { ResolveOptions } from "../../resolver/model/options.js";
import type { SpecsOrManifest } from "../../resolver/model/source.js";

export const RESOLVE_PATH = "-/rookery/v1/resolve";

/** The client resolves again in any case, so a long search on the server would only double the wait. */
const MAX_SERVER_SEARCH_MS = 2000;

const RESOLVING_FIELDS = new Set([
  "name",
  "version",
  "overrides",
  "dependencies",
  "devDependencies",
  "optionalDependencies",
  "peerDependencies",
  "peerDependenciesMeta",
]);

/** Undefined if a spec is a URL: no server can resolve that, and the URL may hold a password. */
export function resolveRequestFor(root: SpecsOrManifest, options: ResolveOptions<never>): JsonObject | undefined {
  const { prefer, kinds, overrides, strictPeers, locked, lockedEdges, platforms } = options;
  const json = root instanceof Manifest ? root.json : root;
  const request = {
    root: isJsonObject(json) ? resolvingPart(json) : json,
    prefer,
    kinds,
    overrides,
    strictPeers,
    timeoutMs: Math.min(options.timeoutMs ?? Infinity, MAX_SERVER_SEARCH_MS),
    // Complete, or the server would fill the gaps from its own machine.
    platform: platformWith(options.platform),
    platforms: platforms === "all" ? platforms : platforms?.map((parts) => platformWith(parts)),
    locked: wireFormOf(lockedEdges ?? (locked && lockedEdgesIn(locked))),
  };
  return JSON.stringify([request.root, overrides]).includes("://") ? undefined : request;
}

/** Only the fields that resolving needs, so that a project's scripts and settings stay private. */
function resolvingPart(manifest: JsonObject): JsonObject {
  const { rookery } = manifest;
  return {
    ...Object.fromEntries(Object.entries(manifest).filter(([field]) => RESOLVING_FIELDS.has(field))),
    ...(isJsonObject(rookery) && { rookery: { dependencies: rookery.dependencies } }),
  };
}

/** The route takes a lock in the shape of a resolution. */
function wireFormOf(locked: LockedEdges | undefined): JsonObject | undefined {
  if (!locked) return undefined;
  const nodes = new Map<string, { id: string; dependencies: Record<string, string>; tags: string[] }>();
  const nodeAt = (key: string): { dependencies: Record<string, string>; tags: string[] } => {
    const node = nodes.get(key) ?? { id: key === ROOT_ADDRESS ? "" : key, dependencies: {}, tags: [] };
    nodes.set(key, node);
    return node;
  };
  for (const { from, slot, to, spec } of locked.edges) {
    if (!isStored(to) || !(isStored(from) || from === ROOT_ADDRESS)) continue;
    nodeAt(from).dependencies[slot] = to;
    const target = nodeAt(to);
    if (spec !== undefined) target.tags.push(spec);
  }
  return { root: ROOT_ADDRESS, nodes: Object.fromEntries(nodes) };
}
