import { promisify } from "node:util";
import { constants, gzip } from "node:zlib";
import type { ErrorCode } from "../../../bundle/errors.js";
import { resolveOnBehalf } from "../../resolving/on-behalf.js";
import { resolveRequest } from "../../resolving/request.js";
import type { Documents } from "../../resolving/service.js";
import type { Services } from "../../services.js";
import { readJson } from "../body.js";
import type { Exchange, Route } from "../route.js";

/** Room for the lock of a large project. */
const LARGEST_REQUEST = 8 * 1024 * 1024;

/** Any other refusal is of something malformed in the request. */
const STATUSES: Partial<Record<ErrorCode, number>> = {
  BUNDLE_NOT_FOUND: 404,
  RESOLUTION_LIMIT: 422,
  UNSATISFIABLE: 422,
};

const compress = promisify(gzip);

export function resolveRoutes(services: Services): Route[] {
  async function handle(exchange: Exchange): Promise<void> {
    const { response } = exchange;
    const request = await readJson(exchange, resolveRequest, LARGEST_REQUEST);
    const answer = await resolveOnBehalf(exchange, services, request, "lock");
    if ("refusal" in answer) {
      response.status(STATUSES[answer.refusal.code] ?? 400).json(answer.refusal);
      return;
    }
    let body = withMetadata(answer.json, answer.documents);
    if (exchange.request.acceptsEncodings("gzip")) {
      body = await compress(body, { level: constants.Z_BEST_SPEED });
      response.set("content-encoding", "gzip");
    }
    response.type("json").set("cache-control", "no-store").end(body);
  }
  return [{ name: "resolve", method: "post", path: "/-/rookery/v1/resolve", gate: "read", handle }];
}

/** Adds the field `metadata`. Each document goes in as the bytes that its own route sends, unparsed. */
function withMetadata(resolution: string, documents: Documents): Buffer {
  const members = [...documents].flatMap(([name, document], index) => [
    `${index === 0 ? "" : ","}${JSON.stringify(name)}:`,
    ...(document ? [`{"etag":${JSON.stringify(document.etag)},"document":`, document.body, "}"] : ["null"]),
  ]);
  const parts = [resolution.slice(0, -1), ',"metadata":{', ...members, "}}"];
  return Buffer.concat(parts.map((part) => (typeof part === "string" ? Buffer.from(part) : part)));
}
