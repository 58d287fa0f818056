import { promisify } from "node:util";
import { constants, gzip } from "node:zlib";
import type { ErrorCode } from "../../../bundle/errors.js";
import { RESOLVER_ANSWER } from "../../../storage/answer/answer.js";
import { PACKED_RESOLUTION } from "../../../storage/server/packed-reply.js";
import { answerForCaller, resolveForCaller } from "../../resolving/for-caller.js";
import { jsonReply, packedReply } from "../../resolving/reply.js";
import type { Services } from "../../services.js";
import { readBody } from "../body.js";
import type { Exchange, Route } from "../route.js";

/** Room for the lock of a large project. */
const MAX_REQUEST_BYTES = 8 * 1024 * 1024;

/** Any other error means a malformed request, and gets a 400. */
const STATUSES: Partial<Record<ErrorCode, number>> = {
  BUNDLE_NOT_FOUND: 404,
  RESOLUTION_LIMIT: 422,
  UNSATISFIABLE: 422,
};

export function resolveRoutes(services: Services): Route[] {
  async function handle(exchange: Exchange): Promise<void> {
    const { response } = exchange;
    const request = await readBody(exchange, MAX_REQUEST_BYTES);
    const type = exchange.request.accepts("json", PACKED_RESOLUTION, RESOLVER_ANSWER);
    const isPacked = type === PACKED_RESOLUTION;
    const answer = await (type === RESOLVER_ANSWER
      ? answerForCaller(exchange, services, request)
      : resolveForCaller(exchange, services, request, isPacked ? "previewed" : "lock"));
    if ("refusal" in answer) {
      response.status(STATUSES[answer.refusal.code] ?? 400).json(answer.refusal);
      return;
    }
    if ("gzipped" in answer) {
      response.type(RESOLVER_ANSWER).end(answer.gzipped);
      return;
    }
    const { json, documents } = answer;
    const body = Buffer.concat(isPacked ? await packedReply(json, documents) : jsonReply(json, documents));
    const compresses = !isPacked && exchange.request.acceptsEncodings("gzip");
    if (compresses) response.set("content-encoding", "gzip");
    response.type(isPacked ? PACKED_RESOLUTION : "json");
    response.end(compresses ? await promisify(gzip)(body, { level: constants.Z_BEST_SPEED }) : body);
  }
  return [{ name: "resolve", method: "post", path: "/-/rookery/v1/resolve", access: "read", handle }];
}
