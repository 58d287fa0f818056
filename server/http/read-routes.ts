import { pipeline } from "node:stream/promises";
import { type Request, type Response, Router } from "express";
import { quote, RookeryError } from "../../bundle/errors.js";
import { isPackageName } from "../../bundle/identifier.js";
import { FULL_METADATA } from "../../bundle/media-types.js";
import type { BlobStore } from "../blobs/blob-store.js";
import type { BundleRecord } from "../catalog/catalog.js";
import type { MetadataCache, PreparedReply } from "../metadata/cache.js";
import { bundleDocument, METADATA_TYPES, tarballPrefix, versionDocument } from "../metadata/documents.js";
import { baseUrlOf, BUNDLE_PATH, TARBALL_PATH, VERSION_PATH } from "./paths.js";

/** With any `max-age`, npm would not see a new version for that long. */
const REVALIDATE = "no-cache";
const KEEP_FOREVER = "max-age=31536000, immutable";

/** What an install asks for. Each route also answers `HEAD`. */
export function readRoutes(metadata: MetadataCache, blobs: BlobStore): Router {
  async function findBundle(name: string): Promise<BundleRecord> {
    const bundle = isPackageName(name) ? await metadata.bundle(name) : undefined;
    if (!bundle) throw new RookeryError("BUNDLE_NOT_FOUND", `There is no bundle ${quote(name)} on this server`);
    return bundle;
  }

  async function getBundle(request: Request<{ name: string }>, response: Response): Promise<void> {
    const bundle = await findBundle(request.params.name);
    const accepted = request.accepts([...METADATA_TYPES]);
    const type = METADATA_TYPES.find((offered) => offered === accepted) ?? FULL_METADATA;
    const base = baseUrlOf(request);
    const reply = metadata.reply(bundle, `${type} ${base}`, () => bundleDocument(bundle, type, base));
    sendDocument(request, response.setHeader("Vary", "Accept"), type, reply);
  }

  async function getVersion(request: Request<{ name: string; version: string }>, response: Response): Promise<void> {
    const { name, version } = request.params;
    const bundle = await findBundle(name);
    const record = bundle.versions.get(bundle.tags.get(version) ?? version);
    if (!record) throw new RookeryError("BUNDLE_NOT_FOUND", `${name} has no version or tag ${quote(version)}`);
    const base = baseUrlOf(request);
    const reply = metadata.reply(bundle, `${record.version} ${base}`, () => versionDocument(name, record, base));
    sendDocument(request, response, FULL_METADATA, reply);
  }

  async function getTarball(request: Request<{ name: string; file: string }>, response: Response): Promise<void> {
    const { name, file } = request.params;
    const { versions } = await findBundle(name);
    const prefix = tarballPrefix(name);
    const record = file.startsWith(prefix) ? versions.get(file.slice(prefix.length)) : undefined;
    if (!record) throw new RookeryError("BUNDLE_NOT_FOUND", `${name} has no tarball ${quote(`${file}.tgz`)}`);

    const caching = { ETag: `"${record.shasum}"`, "Cache-Control": KEEP_FOREVER };
    if (clientHas(request, caching.ETag)) return void response.writeHead(304, caching).end();
    const content = request.method === "HEAD" ? [] : await blobs.read(record.integrity);
    response.writeHead(200, {
      ...caching,
      "Content-Type": "application/octet-stream",
      "Content-Length": record.packedBytes,
    });
    await pipeline(content, response);
  }

  return Router().get(BUNDLE_PATH, getBundle).get(VERSION_PATH, getVersion).get(TARBALL_PATH, getTarball);
}

function sendDocument(request: Request, response: Response, type: string, { body, etag }: PreparedReply): void {
  const caching = { ETag: etag, "Cache-Control": REVALIDATE };
  if (clientHas(request, etag)) response.writeHead(304, caching).end();
  else response.writeHead(200, { ...caching, "Content-Type": type, "Content-Length": body.length }).end(body);
}

/** Not express's `fresh`: that gives up on `Cache-Control: no-cache`, which `fetch` adds to every conditional request. */
function clientHas({ headers }: Request, etag: string): boolean {
  const held = headers["if-none-match"];
  return held !== undefined && (held === "*" || held.includes(etag));
}
