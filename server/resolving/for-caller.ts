import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { COMPACT_METADATA } from "../../bundle/media-types.js";
import type { BundleRecord } from "../catalog/records.js";
import type { Exchange } from "../http/route.js";
import { ownBytes, type PreparedReply } from "../metadata/cache.js";
import type { Services } from "../services.js";
import type { ResolveError, Shape } from "./messages.js";
import { RememberedAnswers, stampOf } from "./remembered.js";
import type { ResolveRequest } from "./request.js";
import type { ResolveReply } from "./service.js";

/** Resolves over the bundles that the caller may read, and stops if the caller leaves. It notes in `stamps` what it read. */
export function resolveForCaller(
  exchange: Exchange,
  { bundles, resolver, limits }: Services,
  request: ResolveRequest | Uint8Array,
  shape: Shape,
  stamps?: Map<string, string | undefined>,
): Promise<ResolveReply> {
  const { response, base } = exchange;
  const read = async (name: string): Promise<PreparedReply | undefined> => {
    const bundle = await findFor(exchange, bundles, name);
    stamps?.set(name, stampOf(bundle));
    return bundle && bundles.document(bundle, COMPACT_METADATA, base);
  };
  const leaving = new AbortController();
  response.once("close", () => leaving.abort());
  return resolver.resolve({ request, shape, base, limits, read, signal: leaving.signal });
}

/** A gzipped `AnswerJson`, which is remembered until a name in it changes. */
export async function answerForCaller(
  exchange: Exchange,
  services: Services,
  question: Uint8Array,
): Promise<{ readonly gzipped: Buffer } | { readonly refusal: ResolveError }> {
  const { bundles, keys, metrics, resolver } = services;
  const key = RememberedAnswers.keyOf(question, `${exchange.base} ${keys.current}`);
  const remembered = await resolver.remembered.get(key, (name) => findFor(exchange, bundles, name));
  metrics.lookupsIn("resolutions")[remembered ? "hit" : "miss"].value++;
  if (remembered) return { gzipped: remembered };

  const stamps = new Map<string, string | undefined>();
  const reply = await resolveForCaller(exchange, services, question, "answer", stamps);
  if ("refusal" in reply) return reply;
  const gzipped = ownBytes([await promisify(gzip)(reply.json)]);
  resolver.remembered.set(key, { gzipped, stamps, expiresAt: reply.expiresAt ?? Infinity });
  return { gzipped };
}

/** The reply carries the notice of any bundle that the resolution looked at. */
async function findFor(
  { caller, response }: Exchange,
  bundles: Services["bundles"],
  name: string,
): Promise<BundleRecord | undefined> {
  const bundle = await bundles.find(name, caller);
  if (bundle?.notice && !response.headersSent) response.setHeader("npm-notice", bundle.notice);
  return bundle;
}
