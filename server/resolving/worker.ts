// Runs in the resolver's thread. Searches share the thread, as each yields to the event loop every few milliseconds.
import { LRUCache } from "lru-cache";
import { RookeryError } from "../../bundle/errors.js";
import type { ThreadJobContext } from "../../concurrency/thread-worker.js";
import { metadataPath } from "../../http/address.js";
import { DependencyUtils } from "../../resolver/dependency-utils.js";
import { UnsatisfiableError } from "../../resolver/explain/unsatisfiable.js";
import type { Candidate, Listing } from "../../resolver/model/source.js";
import { Packument } from "../../storage/server/packument.js";
import { outlinedParts, type PackumentParts, type Preview } from "../../storage/server/packument-parts.js";
import { parseJsonRequest } from "../parse-request.js";
import type { ResolverHost, ResolverInput, ResolverResult } from "./messages.js";
import { outlineOf } from "./outline.js";
import { longestListIn, resolveRequest } from "./request.js";

type Host = ThreadJobContext<ResolverHost>["host"];

interface CachedDocument {
  readonly etag: string;
  readonly parts: PackumentParts | undefined;
}

const MAX_CACHED_BYTES = 64 * 1024 * 1024;
/** About what the parsed parts of a document take for each version. */
const BYTES_PER_VERSION = 256;

class Unavailable extends Error {
  constructor(readonly packageName: string) {
    super(`The metadata of ${packageName} is unavailable`);
  }
}

/** The documents that searches have read. The main thread still checks the caller's access on each use. */
const cache = new LRUCache<string, CachedDocument>({ maxSize: MAX_CACHED_BYTES });

export async function resolve(
  { request, searchMs, maxNames, shape, base, limits }: ResolverInput,
  { host, signal }: ThreadJobContext<ResolverHost>,
): Promise<ResolverResult> {
  const previews = new Map<string, Preview>();

  async function list(name: string): Promise<Listing | undefined> {
    const url = new URL(metadataPath(name), `${base}/`);
    const parts = await partsOf(name, url, host);
    if (!parts) return undefined;
    // The client's own reader, so that client and server come to the same candidates.
    const listed = new Packument(parts, { packageName: name, url, limits, signatures: undefined, download });
    const manifests: Record<string, unknown> = {};
    const { versions, tags } = listed;
    previews.set(name, { versions, tags, manifests });
    const candidate = (version: string): Candidate => {
      manifests[version] = listed.fullManifest(version);
      return listed.bundle(version);
    };
    return { versions, tags, storage: "server", candidate };
  }

  try {
    const { root, ...asked } = request instanceof Uint8Array ? parseJsonRequest(resolveRequest, request) : request;
    if (longestListIn(root) > maxNames) return { tooManyNames: true };
    const options = { ...asked, timeoutMs: Math.min(asked.timeoutMs ?? searchMs, searchMs), limits, signal };
    const resolution = await DependencyUtils.satisfyDependencyDomain(root, { list }, options);
    if (shape === "outline") return { json: JSON.stringify(outlineOf(resolution)) };
    if (shape === "lock") return { json: JSON.stringify(resolution) };
    return { json: JSON.stringify({ ...resolution.toJSON(), previews: Object.fromEntries(previews) }) };
  } catch (error) {
    if (error instanceof Unavailable) return { unavailable: error.packageName };
    if (!(error instanceof RookeryError)) throw error;
    const explanation = error instanceof UnsatisfiableError && { proof: error.proof, suggestions: error.suggestions };
    return { refusal: { error: error.message, code: error.code, hint: error.hint, ...explanation } };
  }
}

async function partsOf(name: string, url: URL, host: Host): Promise<PackumentParts | undefined> {
  const cached = cache.get(name);
  const document = await host.call("metadata", name, cached?.etag);
  if (document === "unavailable") throw new Unavailable(name);
  if (document === "absent") return undefined;
  if (document === "unchanged") return cached?.parts;
  const { buffer, byteOffset, byteLength } = document.body;
  const parts = outlinedParts(Buffer.from(buffer, byteOffset, byteLength), url);
  const size = byteLength + BYTES_PER_VERSION * (1 + (parts?.versions.length ?? 0));
  cache.set(name, { etag: document.etag, parts }, { size });
  return parts;
}

function download(): Promise<never> {
  return Promise.reject(new Error("Resolving reads no tarball"));
}
