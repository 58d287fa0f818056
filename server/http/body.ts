import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import type { ZodType } from "zod";
import { collect } from "../../bundle/archive/walk.js";
import { codeOf, quote, RookeryError } from "../../bundle/errors.js";
import { invalidRequest, parseJsonRequest } from "../parse-request.js";
import { restoredBody } from "./parsed-body.js";
import type { Exchange } from "./route.js";

type Transfer = Pick<Exchange, "request" | "response">;

const MAX_JSON_BYTES = 1024 * 1024;

/**
 * The request's body, which fails with `refusal` if it is, or is announced to be, longer than `maxBytes`. Call it only
 * after all checks of the headers: a client that sent `Expect: 100-continue` starts uploading now.
 */
export function acceptBody(
  { request, response }: Transfer,
  maxBytes: number,
  refusal = () => tooLarge(maxBytes),
): AsyncIterable<Buffer> {
  if (Number(request.headers["content-length"]) > maxBytes) throw refusal();
  // A program's own server has asked for the body already, unless it listens for `checkContinue` as ours does.
  if (request.headers.expect !== undefined && !Reflect.get(response, "_sent100")) response.writeContinue();
  async function* chunks(): AsyncGenerator<Buffer> {
    let bytes = 0;
    // The connection must stay open when reading stops halfway, to carry the error reply.
    const source = request.readableDidRead ? [restoredBody(request)] : request.iterator({ destroyOnReturn: false });
    for await (const chunk of source as AsyncIterable<Buffer>) {
      bytes += chunk.length;
      if (bytes > maxBytes) throw refusal();
      yield chunk;
    }
  }
  return chunks();
}

export async function readJson<T>(transfer: Transfer, schema: ZodType<T>, maxBytes = MAX_JSON_BYTES): Promise<T> {
  return parseJsonRequest(schema, await readBody(transfer, maxBytes));
}

/** Reads a body, plain or gzipped. `maxBytes` bounds it both before and after decompression. */
export async function readBody(transfer: Transfer, maxBytes: number): Promise<Buffer> {
  const { headers, readableDidRead } = transfer.request;
  // A body parser that came before us has decompressed it.
  const encoding = readableDidRead ? "identity" : (headers["content-encoding"]?.toLowerCase() ?? "identity");
  if (encoding !== "identity" && encoding !== "gzip") {
    throw invalidRequest(`The request's body must be plain or gzip, not ${quote(encoding)}`);
  }
  const sent = await collect(acceptBody(transfer, maxBytes));
  return encoding === "gzip" ? decompress(sent, maxBytes) : sent;
}

/** Reads the fields of a form, as a browser sends them by default. */
export async function readForm(transfer: Transfer, maxBytes: number): Promise<URLSearchParams> {
  return new URLSearchParams((await collect(acceptBody(transfer, maxBytes))).toString());
}

async function decompress(bytes: Buffer, maxBytes: number): Promise<Buffer> {
  try {
    return await promisify(gunzip)(bytes, { maxOutputLength: maxBytes });
  } catch (error) {
    throw codeOf(error) === "ERR_BUFFER_TOO_LARGE"
      ? tooLarge(maxBytes)
      : invalidRequest("The request's body is not gzip");
  }
}

function tooLarge(maxBytes: number): RookeryError {
  return new RookeryError("REQUEST_TOO_LARGE", `The request's body is larger than ${maxBytes} bytes`);
}
