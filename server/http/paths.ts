// npm's paths. They are patterns because clients spell a scope's slash as `/`, `%2f` or `%2F`, so that a name may be
// one segment or two. The router decodes what the groups capture.
import type { Request } from "express";
import { quote, RookeryError } from "../../bundle/errors.js";

const NAME = "(?<name>(?:@|%40)[^/%]+(?:/|%2f)[^/]+|(?!@|%40)[^/]+)";

export const BUNDLE_PATH = new RegExp(`^/${NAME}/?$`, "i");
/** Takes a version or a tag. Paths under `/-/` are the registry's own. */
export const VERSION_PATH = new RegExp(`^/(?!-/)${NAME}/(?<version>[^/]+)$`, "i");
export const TARBALL_PATH = new RegExp(`^/${NAME}/-/(?<file>[^/]+)\\.tgz$`, "i");

const HOST = /^(?:[\w.-]{1,253}|\[[\da-f:.]{2,45}\])(?::\d{1,5})?$/i;

/** The server's URL as this client reaches it, which no setting knows behind a port mapping or on several addresses. */
export function baseUrlOf({ headers, socket }: Pick<Request, "headers" | "socket">): string {
  // Only HTTP/1.0 may leave the header out.
  if (headers.host === undefined) return urlOf(socket.localAddress ?? "localhost", socket.localPort ?? 80);
  if (!HOST.test(headers.host)) throw new RookeryError("INVALID_REQUEST", `${quote(headers.host)} is not a host`);
  return `http://${headers.host}`;
}

export function urlOf(host: string, port: number): string {
  return `http://${host.includes(":") ? `[${host}]` : host}:${port}`;
}
