// The question that the client puts to our server's resolver.
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { Manifest } from "../../bundle/manifest.js";
import { platformWith } from "../../bundle/platform.js";
import { isStored, type LockedEdges, lockedEdgesIn, ROOT_ADDRESS } from "../../resolver/model/locked-edges.js";
import type { ResolveOptions } from "../../resolver/model/options.js";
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
  const {
    prefer,
    kinds,
    overrides,
    strictPeers,
    locked,
    lockedEdges,
    platforms,
    timeoutMs = SERVER_SEARCH_MS,
  } = options;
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
    locked: wireFormOf(lockedEdges ?? (locked && lockedEdgesIn(locked))),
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
    nodeAt(to).tags.push(...(spec === undefined ? [] : [spec]));
  }
  return { root: ROOT_ADDRESS, nodes: Object.fromEntries(nodes) };
}
