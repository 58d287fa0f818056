// npm's paths. They are patterns because clients spell a scope's slash as `/`, `%2f` or `%2F`, so that a name may be
// one segment or two. The router decodes what the groups capture.
import type { Request } from "express";
import { quote, RookeryError } from "../../bundle/errors.js";
import { mountPathOf } from "./mount.js";

/** The source of a pattern that captures the group `name`. It needs the flag `i`. */
export const NAME = "(?<name>(?:@|%40)[^/%]+(?:/|%2f)[^/]+|(?!@|%40)[^/]+)";

export const BUNDLE_PATH = new RegExp(`^/${NAME}/?$`, "i");
/** Takes a version or a tag. Paths under `/-/` are the registry's own. */
export const VERSION_PATH = new RegExp(`^/(?!-/)${NAME}/(?<version>[^/]+)$`, "i");
export const TARBALL_PATH = new RegExp(`^/${NAME}/-/(?<file>[^/]+)\\.tgz$`, "i");
/** Artifactory repeats the scope in the file's name, and locks keep that path. */
export const ARTIFACTORY_PATH = new RegExp(`^/${NAME}/-/(?<file>(?:@|%40)[^/]+/[^/]+)\\.tgz$`, "i");
export const ATTESTATIONS_PATH = new RegExp(`^/-/npm/v1/attestations/${NAME}(?:@|%40)(?<version>[^/@%]+)$`, "i");

const HOST = /^(?:[\w.-]{1,253}|\[[\da-f:.]{2,45}\])(?::\d{1,5})?$/i;
/** A mount with a parameter takes text from the client, which must not lead a link elsewhere or end a cookie's path. */
const MOUNT_PATH = /^(?:\/[\w.~%@:+,=!$&()*-]+)*$/;

/** The server's URL as this client reaches it. */
export function baseUrlOf(request: Request): string {
  const path = mountPathOf(request);
  if (!MOUNT_PATH.test(path)) throw new RookeryError("INVALID_REQUEST", `${quote(path)} cannot be a server's path`);
  return originOf(request) + path;
}

/** Express applies the `X-Forwarded-` headers only from a trusted proxy. */
function originOf({ headers, host, protocol, socket }: Request): string {
  // Only HTTP/1.0 may leave the header out.
  if (!headers.host) return urlOf(protocol, socket.localAddress ?? "localhost", socket.localPort ?? 80);
  if (!HOST.test(host)) throw new RookeryError("INVALID_REQUEST", `${quote(host)} is not a host`);
  return `${schemeOf(protocol)}://${host}`;
}

export function urlOf(protocol: string, host: string, port: number): string {
  return `${schemeOf(protocol)}://${host.includes(":") ? `[${host}]` : host}:${port}`;
}

function schemeOf(protocol: string): string {
  return protocol.toLowerCase() === "https" ? "https" : "http";
}
