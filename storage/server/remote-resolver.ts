// The client's side of our server's resolver: the question that is sent, and the metadata in the answer.
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { Manifest } from "../../bundle/manifest.js";
import { platformWith } from "../../bundle/platform.js";
import type { ResolveOptions } from "../../resolver/options.js";
import type { ResolutionJson } from "../../resolver/resolution.js";
import type { Root } from "../../resolver/root.js";
import { JsonOutline } from "./json-outline.js";

export const RESOLVE_PATH = "-/rookery/v1/resolve";

/** What the name's own route would have answered. */
export interface DeliveredDocument {
  readonly etag: string | undefined;
  /** Undefined for a name that is absent. */
  readonly body: Buffer | undefined;
}

/** The client searches again in any case, so a long search on the server would only double the wait. */
const SERVER_SEARCH_MS = 2000;

const RESOLVING_FIELDS = new Set([
  ...["name", "version", "overrides", "dependencies", "devDependencies", "optionalDependencies"],
  ...["peerDependencies", "peerDependenciesMeta"],
]);

export function questionFor(root: Root, options: ResolveOptions<never>): JsonObject {
  const { prefer, kinds, overrides, strictPeers, locked, platforms, timeoutMs = SERVER_SEARCH_MS } = options;
  return {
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
}

/** The documents in a reply, by name. Each is cut out unparsed. Throws a `SyntaxError` for any other reply. */
export function readDelivered(reply: Buffer): Map<string, DeliveredDocument> {
  const json = new JsonOutline(reply);
  const documents = new Map<string, DeliveredDocument>();
  const readEntry = (name: string): DeliveredDocument => {
    let etag: unknown;
    let body: Buffer | undefined;
    if (json.isAtObject) {
      json.members((field) => {
        const extent = json.skip();
        if (field === "etag") etag = json.parse(extent);
        // A copy, or one remembered document would keep the whole reply in memory.
        if (field === "document") body = Buffer.from(reply.subarray(extent.start, extent.end));
      });
    } else if (json.parse(json.skip()) === null) return { etag: undefined, body: undefined };
    if (!body) throw new SyntaxError(`The entry of ${name} holds no document`);
    return { etag: typeof etag === "string" && /^[!-~]+$/.test(etag) ? etag : undefined, body };
  };
  json.members((field) => {
    if (field === "metadata") json.members((name) => documents.set(name, readEntry(name)));
    else json.skip();
  });
  json.expectEnd();
  return documents;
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
