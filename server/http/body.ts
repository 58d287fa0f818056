import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import type { ZodType } from "zod";
import { codeOf, quote, RookeryError } from "../../bundle/errors.js";
import { decodeText } from "../../bundle/json.js";
import { parseRequest } from "../parse-request.js";
import type { Exchange } from "./route.js";

type Transfer = Pick<Exchange, "request" | "response">;

const MAX_JSON_BYTES = 1024 * 1024;

/** Call it once nothing in the headers speaks against the request: a client that asked first starts sending now. */
export function acceptBody({ request, response }: Transfer): AsyncIterable<Buffer> {
  if (request.headers.expect !== undefined) response.writeContinue();
  // The connection must outlive a refusal halfway, to carry the answer.
  return request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>;
}

/** Reads a body of JSON, plain or gzipped. `maxBytes` bounds it both before and after decompression. */
export async function readJson<T>(transfer: Transfer, schema: ZodType<T>, maxBytes = MAX_JSON_BYTES): Promise<T> {
  const encoding = transfer.request.headers["content-encoding"]?.toLowerCase() ?? "identity";
  if (encoding !== "identity" && encoding !== "gzip") {
    throw invalid(`The request's body must be plain or gzip, not ${quote(encoding)}`);
  }
  const sent = await readBytes(transfer, maxBytes);
  return parseRequest(schema, parse(encoding === "gzip" ? await decompress(sent, maxBytes) : sent));
}

/** Reads the fields of a form, as a browser sends them by default. */
export async function readForm(transfer: Transfer, maxBytes: number): Promise<URLSearchParams> {
  return new URLSearchParams((await readBytes(transfer, maxBytes)).toString());
}

async function readBytes(transfer: Transfer, maxBytes: number): Promise<Buffer> {
  if (Number(transfer.request.headers["content-length"]) > maxBytes) throw tooLarge(maxBytes);
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of acceptBody(transfer)) {
    length += chunk.length;
    if (length > maxBytes) throw tooLarge(maxBytes);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

async function decompress(bytes: Buffer, maxBytes: number): Promise<Buffer> {
  try {
    return await promisify(gunzip)(bytes, { maxOutputLength: maxBytes });
  } catch (error) {
    throw codeOf(error) === "ERR_BUFFER_TOO_LARGE" ? tooLarge(maxBytes) : invalid("The request's body is not gzip");
  }
}

function parse(bytes: Buffer): unknown {
  try {
    return JSON.parse(decodeText(bytes));
  } catch {
    // The parser's own words quote the body, which may hold a password.
    throw invalid("The request's body is not JSON");
  }
}

function tooLarge(maxBytes: number): RookeryError {
  return new RookeryError("REQUEST_TOO_LARGE", `The request's body is larger than ${maxBytes} bytes`);
}

function invalid(message: string): RookeryError {
  return new RookeryError("INVALID_REQUEST", message);
}
