import { pipeline } from "node:stream/promises";
import type { Request } from "express";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { FULL_METADATA } from "../../../bundle/media-types.js";
import type { BundleRecord } from "../../catalog/catalog.js";
import type { PreparedReply } from "../../metadata/cache.js";
import { METADATA_TYPES, tarballPrefix } from "../../metadata/documents.js";
import type { Services } from "../../services.js";
import { BUNDLE_PATH, TARBALL_PATH, VERSION_PATH } from "../paths.js";
import type { Exchange, Route } from "../route.js";

/** With any `max-age`, npm would not see a new version for that long. */
const REVALIDATE = "no-cache";
const KEEP_FOREVER = "max-age=31536000, immutable";
/** A shared cache may not keep it, and the client's own must ask again, since access can be taken away. */
const CONFIDENTIAL = "private, no-cache";
/** Below this, a reply fits in one packet anyway. */
const LEAST_GZIP_BYTES = 1024;

interface Caching {
  readonly "Cache-Control": string;
  readonly Vary?: string;
}

/** What an install asks for. */
export function readRoutes({ bundles, downloads, settings }: Services): Route[] {
  const isConfidential = (bundle: BundleRecord): boolean => settings.private || bundle.restricted;

  function documentCaching(bundle: BundleRecord): Caching {
    return isConfidential(bundle)
      ? { "Cache-Control": CONFIDENTIAL, Vary: "Accept, Accept-Encoding, Authorization" }
      : { "Cache-Control": REVALIDATE, Vary: "Accept, Accept-Encoding" };
  }

  function tarballCaching(bundle: BundleRecord): Caching {
    return isConfidential(bundle)
      ? { "Cache-Control": CONFIDENTIAL, Vary: "Authorization" }
      : { "Cache-Control": KEEP_FOREVER };
  }

  async function findBundle({ params: { name = "" }, caller }: Exchange, wanted?: string): Promise<BundleRecord> {
    const bundle = await (wanted === undefined ? bundles.find(name, caller) : bundles.findWith(name, wanted, caller));
    if (!bundle) throw new RookeryError("BUNDLE_NOT_FOUND", `There is no bundle ${quote(name)} on this server`);
    return bundle;
  }

  async function getBundle(exchange: Exchange): Promise<void> {
    const bundle = await findBundle(exchange);
    const accepted = exchange.request.accepts([...METADATA_TYPES]);
    const type = METADATA_TYPES.find((offered) => offered === accepted) ?? FULL_METADATA;
    await sendDocument(exchange, type, bundles.document(bundle, type, exchange.base), documentCaching(bundle));
  }

  async function getVersion(exchange: Exchange): Promise<void> {
    const { version = "" } = exchange.params;
    const bundle = await findBundle(exchange, version);
    const record = bundle.versions.get(bundle.tags.get(version) ?? version);
    if (!record) throw new RookeryError("BUNDLE_NOT_FOUND", `${bundle.name} has no version or tag ${quote(version)}`);
    const reply = bundles.versionDocument(bundle, record, exchange.base);
    await sendDocument(exchange, FULL_METADATA, reply, documentCaching(bundle));
  }

  async function getTarball(exchange: Exchange): Promise<void> {
    const { request, response, params } = exchange;
    const { name = "", file = "" } = params;
    const prefix = tarballPrefix(name);
    const version = file.startsWith(prefix) ? file.slice(prefix.length) : "";
    const bundle = await findBundle(exchange, version);
    const record = bundle.versions.get(version);
    if (!record) throw new RookeryError("BUNDLE_NOT_FOUND", `${bundle.name} has no tarball ${quote(`${file}.tgz`)}`);

    const headers = { ...tarballCaching(bundle), ETag: `"${record.shasum || record.integrity}"` };
    if (clientHas(request, headers.ETag)) return void response.writeHead(304, headers).end();
    const content = request.method === "HEAD" ? undefined : await bundles.tarball(bundle, record);
    if (record.packedBytes > 0) response.setHeader("Content-Length", record.packedBytes);
    response.writeHead(200, { ...headers, "Content-Type": "application/octet-stream" });
    if (!content) return void response.end();
    downloads.count(bundle.name);
    try {
      await pipeline(record.packedBytes > 0 ? exactly(record.packedBytes, content) : content, response);
    } finally {
      // If the client left while the blob was being opened, nothing has read it.
      content.destroy();
    }
  }

  return [
    { name: "bundle", method: "get", path: BUNDLE_PATH, gate: "read", handle: getBundle },
    { name: "version", method: "get", path: VERSION_PATH, gate: "read", handle: getVersion },
    { name: "tarball", method: "get", path: TARBALL_PATH, gate: "read", handle: getTarball },
  ];
}

/** Past its announced length a reply would look whole, and short of it the client would wait for the rest. */
async function* exactly(bytes: number, content: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void> {
  let left = bytes;
  for await (const chunk of content) {
    left -= chunk.length;
    if (left < 0) break;
    yield chunk;
  }
  if (left !== 0) throw new RookeryError("INTEGRITY", `A stored tarball is not the ${bytes} bytes that were published`);
}

async function sendDocument(
  { request, response }: Exchange,
  type: string,
  reply: PreparedReply,
  caching: Caching,
): Promise<void> {
  const headers = { ...caching, ETag: reply.etag };
  if (clientHas(request, reply.etag)) return void response.writeHead(304, headers).end();
  const compresses = reply.body.length >= LEAST_GZIP_BYTES && request.acceptsEncodings("gzip") === "gzip";
  const body = compresses ? await reply.gzipped() : reply.body;
  if (compresses) response.setHeader("Content-Encoding", "gzip");
  response.writeHead(200, { ...headers, "Content-Type": type, "Content-Length": body.length }).end(body);
}

/** Not express's `fresh`: that gives up on `Cache-Control: no-cache`, which `fetch` adds to every conditional request. */
function clientHas({ headers }: Request, etag: string): boolean {
  const held = headers["if-none-match"];
  return held !== undefined && (held === "*" || held.includes(etag.slice(etag.indexOf('"'))));
}
