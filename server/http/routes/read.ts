import { pipeline } from "node:stream/promises";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { FULL_METADATA } from "../../../bundle/media-types.js";
import type { BundleRecord, VersionRecord } from "../../catalog/records.js";
import type { PreparedReply } from "../../metadata/cache.js";
import { METADATA_TYPES, tarballPrefix } from "../../metadata/documents.js";
import { ownAttestations } from "../../publish/provenance.js";
import type { Services } from "../../services.js";
import { ARTIFACTORY_PATH, ATTESTATIONS_PATH, BUNDLE_PATH, TARBALL_PATH, VERSION_PATH } from "../paths.js";
import {
  matchesEtag,
  type ReadReply,
  readReplyOf,
  type ReplyHeaders,
  sendReadReply,
  writeHead,
} from "../read-reply.js";
import type { ReplySource, ResponseCache } from "../response-cache.js";
import type { Exchange, Route } from "../route.js";
import { streamTarball } from "../tarball-stream.js";

/** With any `max-age`, npm would not see a new version for that long. */
const REVALIDATE = "no-cache";
const KEEP_FOREVER = "max-age=31536000, immutable";
/** Proxies must not cache the reply, and the client must revalidate it, since access can be revoked. */
const CONFIDENTIAL = "private, no-cache";
/** Below this, a reply fits in one packet anyway. */
const MIN_GZIP_BYTES = 1024;

/** What an install asks for. A reply may depend only on the request headers that are in the response cache's key. */
export function readRoutes(services: Services, responseCache: ResponseCache): Route[] {
  const { bundles, downloaders, downloads, keys, settings, upstreams } = services;
  const isConfidential = (bundle: BundleRecord): boolean =>
    settings.private || bundle.restricted || bundle.needsToken === true;

  function documentCaching(bundle: BundleRecord): ReplyHeaders {
    return isConfidential(bundle)
      ? { "Cache-Control": CONFIDENTIAL, Vary: "Accept, Accept-Encoding, Authorization" }
      : { "Cache-Control": REVALIDATE, Vary: "Accept, Accept-Encoding" };
  }

  function tarballCaching(bundle: BundleRecord): ReplyHeaders {
    return isConfidential(bundle)
      ? { "Cache-Control": CONFIDENTIAL, Vary: "Authorization" }
      : { "Cache-Control": KEEP_FOREVER };
  }

  async function findBundle({ request, params, caller }: Exchange, wanted?: string): Promise<BundleRecord> {
    const { name = "" } = params;
    const findWhole = (): Promise<BundleRecord | undefined> =>
      request.url.endsWith("?write=true") ? bundles.findToEdit(name, caller) : bundles.find(name, caller);
    const bundle = await (wanted === undefined ? findWhole() : bundles.findWith(name, wanted, caller));
    if (!bundle) throw new RookeryError("BUNDLE_NOT_FOUND", `There is no bundle ${quote(name)} on this server`);
    return bundle;
  }

  /** Throws a 404. For a version that the upstream has but this server withholds, it throws the reason instead. */
  async function refuseMissing({ name, origin }: BundleRecord, version: string, missing: string): Promise<never> {
    if (origin === "upstream") await upstreams.of(name)?.checkWithheld(name, version);
    throw new RookeryError("BUNDLE_NOT_FOUND", `${name} has no ${missing}`);
  }

  async function getBundle(exchange: Exchange): Promise<void> {
    const bundle = await findBundle(exchange);
    const accepted = exchange.request.accepts([...METADATA_TYPES]);
    const type = METADATA_TYPES.find((offered) => offered === accepted) ?? FULL_METADATA;
    const document = bundles.document(bundle, type, exchange.base);
    await sendDocument(exchange, { route: "bundle", bundle, keyid: keys.current }, type, document);
  }

  async function getVersion(exchange: Exchange): Promise<void> {
    const { version = "" } = exchange.params;
    const bundle = await findBundle(exchange, version);
    const record = bundle.versions.get(bundle.tags.get(version) ?? version);
    if (!record) return refuseMissing(bundle, version, `version or tag ${quote(version)}`);
    const document = bundles.versionDocument(bundle, record, exchange.base);
    await sendDocument(exchange, { route: "version", bundle, keyid: keys.current }, FULL_METADATA, document);
  }

  async function sendDocument(
    exchange: Exchange,
    source: ReplySource,
    type: string,
    document: PreparedReply,
  ): Promise<void> {
    const { request, response } = exchange;
    const { notice } = source.bundle;
    let reply = readReplyOf(document.etag, {
      ...documentCaching(source.bundle),
      ...(notice && { "npm-notice": notice }),
    });
    if (!matchesEtag(request, document.etag)) {
      const compresses = document.body.length >= MIN_GZIP_BYTES && request.acceptsEncodings("gzip") === "gzip";
      const body = compresses ? await document.gzipped() : document.body;
      const content = { "Content-Type": type, "Content-Length": String(body.length) };
      const full = { ...reply.unchanged, ...content, ...(compresses && { "Content-Encoding": "gzip" }) };
      reply = { ...reply, full, body };
    }
    responseCache.store(request, source, reply);
    sendReadReply(request, response, reply);
  }

  async function getTarball(exchange: Exchange): Promise<void> {
    const { request, response, params } = exchange;
    const { name = "", file = "" } = params;
    const prefix = file.startsWith("@") ? `${name}-` : tarballPrefix(name);
    const version = file.startsWith(prefix) ? file.slice(prefix.length) : "";
    const bundle = await findBundle(exchange, version);
    const record = bundle.versions.get(version);
    if (!record) return refuseMissing(bundle, version, `tarball ${quote(`${file}.tgz`)}`);

    const source: ReplySource = { route: "tarball", bundle, version, keyid: keys.current };
    const reply = tarballReply(record, tarballCaching(bundle));
    if (sendReadReply(request, response, reply)) {
      responseCache.store(request, source, reply);
      return;
    }
    const content = await bundles.tarball(bundle, record);
    downloads.count(bundle.name);
    downloaders.note(bundle.name, version, exchange);
    writeHead(response, 200, reply.full);
    const body = await streamTarball(record, content, (chunks) => pipeline(chunks, response));
    responseCache.store(request, source, { ...reply, body });
  }

  async function getAttestations(exchange: Exchange): Promise<void> {
    const { version = "" } = exchange.params;
    const bundle = await findBundle(exchange, version);
    const record = bundle.versions.get(version);
    if (!record) return refuseMissing(bundle, version, `version ${quote(version)}`);
    const attestations =
      bundle.origin === "local"
        ? await ownAttestations(services.database, bundle.name, version)
        : record.attestations && (await upstreams.of(bundle.name)?.attestations(bundle.name, record));
    if (attestations === undefined)
      throw new RookeryError("NOT_FOUND", `${bundle.name}@${version} has no attestations`);
    exchange.response.set(documentCaching(bundle)).json(attestations);
  }

  return [
    { name: "attestations", method: "get", path: ATTESTATIONS_PATH, access: "read", handle: getAttestations },
    { name: "bundle", method: "get", path: BUNDLE_PATH, access: "read", handle: getBundle },
    { name: "version", method: "get", path: VERSION_PATH, access: "read", handle: getVersion },
    { name: "tarball", method: "get", path: TARBALL_PATH, access: "read", handle: getTarball },
    { name: "tarball", method: "get", path: ARTIFACTORY_PATH, access: "read", handle: getTarball },
  ];
}

function tarballReply({ shasum, integrity, packedBytes }: VersionRecord, caching: ReplyHeaders): ReadReply {
  const reply = readReplyOf(`"${shasum || integrity}"`, caching);
  const length = packedBytes > 0 && { "Content-Length": String(packedBytes) };
  return { ...reply, full: { ...reply.unchanged, ...length, "Content-Type": "application/octet-stream" } };
}
