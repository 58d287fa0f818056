import { COMPACT_METADATA } from "../../bundle/media-types.js";
import type { Exchange } from "../http/route.js";
import type { PreparedReply } from "../metadata/cache.js";
import type { Services } from "../services.js";
import type { Shape } from "./messages.js";
import type { ResolveRequest } from "./request.js";
import type { ResolveReply } from "./service.js";

/** Resolves over the bundles that the caller may read, and stops if the caller leaves. */
export function resolveForCaller(
  { response, caller, base }: Exchange,
  { bundles, resolver, limits }: Services,
  request: ResolveRequest | Uint8Array,
  shape: Shape,
): Promise<ResolveReply> {
  const read = async (name: string): Promise<PreparedReply | undefined> => {
    const bundle = await bundles.find(name, caller);
    return bundle && bundles.document(bundle, COMPACT_METADATA, base);
  };
  const leaving = new AbortController();
  response.once("close", () => leaving.abort());
  return resolver.resolve({ request, shape, base, limits, read, signal: leaving.signal });
}
