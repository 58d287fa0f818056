import { Integrity } from "../../bundle/integrity.js";
import { isJsonObject } from "../../bundle/json.js";
import { COMPACT_OR_FULL } from "../../bundle/media-types.js";
import { metadataPath } from "../../http/address.js";
import type { HttpClient } from "../../http/client.js";
import { Outage } from "../../http/outage.js";
import { parseJsonReply } from "../../http/reply.js";
import type { Registry } from "../../http/settings.js";
import { readOk } from "../../http/status.js";

/** The hash of each version, if the registry gives one. */
export type PublishedHashes = ReadonlyMap<string, Integrity | undefined>;

/** Asks the registry itself, and never a mirror or a cache, which may lag behind. Empty for a name that it lacks. */
export function askForHashes(name: string, registry: Registry, http: HttpClient): Promise<PublishedHashes> {
  const url = new URL(metadataPath(name), registry.url);
  const headers = { accept: COMPACT_OR_FULL, "cache-control": "no-cache" };
  return http.request({ url, registry, headers }, async (reply): Promise<PublishedHashes> => {
    if (reply.status === 404) return reply.discard().then(() => new Map());
    const json = parseJsonReply(await readOk(reply), reply.url);
    // npm's registry keeps a document with no versions for a name that was unpublished.
    const versions = isJsonObject(json) && (json.versions ?? (json.name === name && {}));
    if (!isJsonObject(versions)) throw new Outage(reply.url, "its reply is no metadata");
    const hashOf = (entry: unknown): Integrity | undefined =>
      isJsonObject(entry) && isJsonObject(entry.dist) ? Integrity.ofDist(entry.dist) : undefined;
    return new Map(Object.entries(versions).map(([version, entry]) => [version, hashOf(entry)]));
  });
}
