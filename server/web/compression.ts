import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { Response } from "express";

/** Sends text whose type is set, as gzip if the client takes that. */
export async function sendCompressed(text: string, response: Response): Promise<void> {
  response.vary("Accept-Encoding");
  if (response.req.acceptsEncodings("gzip") !== "gzip") return void response.send(text);
  const bytes = await promisify(gzip)(text);
  response.set("Content-Encoding", "gzip").send(bytes);
}
