import { z } from "zod";
import { RookeryError } from "../../bundle/errors.js";
import { parseRequest } from "../parse-request.js";

const Document = z.object({
  _rev: z.string().optional(),
  versions: z.record(z.string(), z.object({ deprecated: z.string().optional() })),
});

export interface Deprecation {
  /** By version. A version that the document says nothing about stays as it is. */
  readonly messages: ReadonlyMap<string, string>;
  readonly revision: string | undefined;
}

/** Reads a publish request that has no tarball: npm sends the bundle's whole document back, with messages set. */
export function readDeprecation(json: unknown): Deprecation {
  const { _rev: revision, versions } = parseRequest(Document, json);
  const messages = new Map<string, string>();
  for (const [version, { deprecated }] of Object.entries(versions)) {
    if (deprecated !== undefined) messages.set(version, deprecated);
  }
  if (messages.size === 0 && revision === undefined) {
    throw new RookeryError("INVALID_REQUEST", 'The request has no tarball, as _attachments["NAME.tgz"].data');
  }
  return { messages, revision };
}
