// The request that publishes a bundle, in our server's form and in npm's, and its reply.
import { createReadStream } from "node:fs";
import { RookeryError } from "../../bundle/errors.js";
import { displayUrl, tarballPath } from "../../http/address.js";
import type { RequestBody } from "../../http/client.js";
import type { Reply } from "../../http/reply.js";
import { describeStatus, errorOf } from "../../http/status.js";
import type { BundleAccess, Tarball } from "../storage.js";

/** The path, relative to the registry, and the body for a Rookery server, which takes the tarball unencoded. */
export function streamedUpload(
  { manifest, integrity, path, packedBytes }: Tarball,
  tag: string,
  access?: BundleAccess,
): [string, RequestBody] {
  const query = new URLSearchParams({ tag, integrity, ...(access && { access }) }).toString();
  return [
    `-/rookery/v1/bundles/${encodeURIComponent(manifest.name)}/${encodeURIComponent(manifest.version)}?${query}`,
    { type: "application/octet-stream", length: packedBytes, content: () => createReadStream(path) },
  ];
}

/** The body of npm's publish request. The tarball is encoded as it is sent, so its size costs no memory. */
export function publishDocument(tarball: Tarball, tag: string, registry: URL, access?: BundleAccess): RequestBody {
  const { name, version, json } = tarball.manifest;
  const dist = {
    integrity: tarball.integrity,
    shasum: tarball.shasum,
    tarball: registry.href + tarballPath(name, version),
  };
  // As in npm, a README that the manifest itself holds wins over the file.
  const readme = json.readme ? {} : { readme: tarball.readme, readmeFilename: tarball.readmePath };
  const document = JSON.stringify({
    _id: name,
    name,
    description: json.description,
    "dist-tags": { [tag]: version },
    versions: { [version]: { ...json, ...readme, name, version, _id: `${name}@${version}`, dist } },
    access: access ?? null,
    _attachments: {
      [`${name}-${version}.tgz`]: { content_type: "application/octet-stream", length: tarball.packedBytes, data: "" },
    },
  });
  // `data` comes last, so the tarball goes just before the document's last quote.
  const gap = document.lastIndexOf('"');

  async function* content(): AsyncGenerator<string> {
    yield document.slice(0, gap);
    yield* createReadStream(tarball.path, { encoding: "base64" });
    yield document.slice(gap);
  }
  return {
    type: "application/json",
    length: Buffer.byteLength(document) + 4 * Math.ceil(tarball.packedBytes / 3),
    content,
  };
}

/** Most 4xx statuses mean that a healthy server rejects this write, which is no outage. */
export async function readWriteReply(reply: Reply, subject: string, onConflict: string): Promise<void> {
  const { status } = reply;
  if (status >= 200 && status < 300) return reply.discard();
  if (status < 400 || status >= 500 || [401, 403, 408, 429].includes(status)) throw await errorOf(reply);
  const message = `${displayUrl(reply.url)} refused ${subject}: ${await describeStatus(reply)}`;
  throw new RookeryError("PUBLISH_REFUSED", message, { hint: status === 409 ? onConflict : undefined });
}
