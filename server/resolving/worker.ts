// Runs in the resolver's thread. Searches share the thread, as each yields to the event loop every few milliseconds.
import { LRUCache } from "lru-cache";
import type { Dependency } from "../../bundle/dependency.js";
import { RookeryError } from "../../bundle/errors.js";
import { isJsonObject } from "../../bundle/json.js";
import { formatIgnored } from "../../bundle/npm-dependencies.js";
import type { ThreadJobContext } from "../../concurrency/thread-worker.js";
import type { MinimumAge } from "../../configuration/storage-settings.js";
import { metadataPath } from "../../http/address.js";
import { DependencyUtils } from "../../resolver/dependency-utils.js";
import { UnsatisfiableError } from "../../resolver/explain/unsatisfiable.js";
import type { Candidate, Listing } from "../../resolver/model/source.js";
import { withMinimumAge } from "../../storage/server/minimum-age.js";
import { Packument } from "../../storage/server/packument.js";
import { outlinedParts, type PackumentParts, type Preview } from "../../storage/server/packument-parts.js";
import { explainWithheld } from "../../storage/withheld.js";
import { parseJsonRequest } from "../parse-request.js";
import { answerOf, nextComingOfAge, type ReadListing, type ReadListings, STORAGE_NAME } from "./answer.js";
import type { ResolverHost, ResolverInput, ResolverResult } from "./messages.js";
import { outlineOf } from "./outline.js";
import { longestListIn, resolveRequest } from "./request.js";
import { workspaceOf } from "./workspace.js";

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
  const listings = new Map<string, ReadListing | undefined>();
  const startedAt = Date.now();

  async function list(name: string, minimumAge: MinimumAge | undefined): Promise<Listing | undefined> {
    const url = new URL(metadataPath(name), `${base}/`);
    const parts = await partsOf(name, url, host);
    // The client's own reader, so that client and server come to the same candidates.
    const packument =
      parts && new Packument(parts, { packageName: name, url, limits, signatures: undefined, download });
    const manifests: Record<string, unknown> = {};
    listings.set(name, packument && { packument, manifests });
    if (!packument) return undefined;
    const listed = minimumAge ? withMinimumAge(name, packument, minimumAge) : packument;
    const candidate = (version: string): Candidate => {
      manifests[version] = packument.fullManifest(version);
      return listed.bundle(version) as Candidate;
    };
    return { versions: listed.versions, tags: listed.tags, storage: STORAGE_NAME, candidate };
  }

  function remark({ name, ranges }: Dependency): Promise<string | undefined> {
    return Promise.resolve(explainWithheld(name, listings.get(name)?.packument, ranges));
  }

  try {
    const parsed = request instanceof Uint8Array ? parseJsonRequest(resolveRequest, request) : request;
    const { root, workspace, minimumAgeMs: ms, ...asked } = parsed;
    if ([root, ...(workspace?.members ?? [])].some((each) => longestListIn(each) > maxNames))
      return { tooManyNames: true };
    const locked = new Set(asked.lockedEdges?.edges.map(({ to }) => to));
    const minimumAge = ms
      ? { ms, isExempt: (name: string, version: string) => locked.has(`${name}@${version}`) }
      : undefined;
    const source = { list: (name: string) => list(name, minimumAge), remark };
    const search = DependencyUtils.satisfyDependencyDomain(root, source, {
      ...asked,
      workspace: workspace && isJsonObject(root) ? workspaceOf(root, workspace, limits) : undefined,
      withoutSuggestions: shape === "answer",
      timeoutMs: Math.min(asked.timeoutMs ?? searchMs, searchMs),
      limits,
      signal,
    });
    if (shape === "answer") {
      const json = JSON.stringify(
        answerOf(await search.catch(unlessUnsatisfiable), listings, minimumAge !== undefined),
      );
      return { json, expiresAt: ms ? nextComingOfAge(listings, ms, startedAt) : Infinity };
    }
    const resolution = await search;
    if (shape === "outline") return { json: JSON.stringify(outlineOf(resolution)) };
    const warnings = [...new Set([...resolution.nodes.values()].flatMap(({ manifest }) => formatIgnored(manifest)))];
    const reply = { ...resolution.toJSON(), ...(warnings.length > 0 && { warnings }) };
    if (shape === "lock") return { json: JSON.stringify(reply) };
    return { json: JSON.stringify({ ...reply, previews: previewsOf(listings) }) };
  } catch (error) {
    if (error instanceof Unavailable) return { unavailable: error.packageName };
    if (!(error instanceof RookeryError)) throw error;
    const explanation = error instanceof UnsatisfiableError && { proof: error.proof, suggestions: error.suggestions };
    return { refusal: { error: error.message, code: error.code, hint: error.hint, ...explanation } };
  }
}

function unlessUnsatisfiable(error: unknown): undefined {
  if (!(error instanceof UnsatisfiableError)) throw error;
}

function previewsOf(listings: ReadListings): Record<string, Preview> {
  const previews = [...listings].flatMap(([name, read]): [string, Preview][] =>
    read ? [[name, { versions: read.packument.versions, tags: read.packument.tags, manifests: read.manifests }]] : [],
  );
  return Object.fromEntries(previews);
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
