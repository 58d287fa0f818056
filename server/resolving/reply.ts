// The replies of the resolver's route. Each metadata document is copied in unparsed, as the metadata route sends it.
import { pack } from "../../storage/server/packed-reply.js";
import type { Documents } from "./service.js";

/** Adds the field `metadata` to the text of a resolution. */
export function jsonReply(resolution: string, documents: Documents): Buffer[] {
  const members = [...documents].flatMap(([name, document], index) => {
    const label = `${index === 0 ? "" : ","}${JSON.stringify(name)}:`;
    if (!document) return [`${label}null`];
    return [`${label}{"etag":${JSON.stringify(document.etag)},"document":`, document.body, "}"];
  });
  const pieces = [`${resolution.slice(0, -1)},"metadata":{`, ...members, "}}"];
  return pieces.map((piece) => (typeof piece === "string" ? Buffer.from(piece) : piece));
}

export async function packedReply(previewed: string, documents: Documents): Promise<Buffer[]> {
  const packing = [...documents].map(
    async ([name, document]) => [name, document && { etag: document.etag, gzipped: await document.gzipped() }] as const,
  );
  return pack(previewed, new Map(await Promise.all(packing)));
}
