// The request that publishes a bundle, in our server's form and in npm's, and its reply.
import { createReadStream } from "node:fs";
import { RookeryError } from "../../bundle/errors.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import { displayUrl, tarballPath } from "../../http/address.js";
import type { HttpClient, RequestBody } from "../../http/client.js";
import type { Reply } from "../../http/reply.js";
import type { Registry } from "../../http/settings.js";
import { describeStatus, errorOf } from "../../http/status.js";
import type { BundleAccess, Rehearsal, Tarball, UploadTerms } from "../storage.js";

/** For a caller that reads the reply with `readUploadReply`. */
interface UploadRun {
  readonly route: "bundles" | "dry-runs";
  readonly companions: readonly string[];
}

/** Some proxies take no more than 8 KiB in a request's first line. */
const MAX_COMPANIONS_LENGTH = 7000;
const MAX_REPLY_BYTES = 1024 * 1024;
const BROKEN_RULES = 422;

export const VERSION_IS_TAKEN = "A published version never changes. Give the bundle a new version.";

/** The path, relative to the registry, and the body for a Rookery server, which takes the tarball unencoded. */
export function streamedUpload(
  { manifest, integrity, path, packedBytes, provenance }: Tarball,
  tag: string,
  access?: BundleAccess,
  run?: UploadRun,
): [string, RequestBody] {
  const fields = new URLSearchParams({ tag, integrity, ...(access && { access }), ...(run && { warnings: "body" }) });
  const head = Buffer.from(provenance?.text ?? "");
  if (provenance) fields.set("provenance", String(head.length));
  const query = fields.toString() + companionsInQuery(run?.companions ?? []);
  async function* content(): AsyncGenerator<Uint8Array> {
    if (provenance) yield head;
    yield* createReadStream(path);
  }
  return [
    `-/rookery/v1/${run?.route ?? "bundles"}/${encodeURIComponent(manifest.name)}/${encodeURIComponent(manifest.version)}?${query}`,
    { type: "application/octet-stream", length: head.length + packedBytes, content },
  ];
}

/** The end of a query that names bundles which are still to come: as many as fit. */
export function companionsInQuery(ids: readonly string[]): string {
  const list = `${ids.map(encodeURIComponent).join(",")},`.slice(0, MAX_COMPANIONS_LENGTH);
  return ids.length === 0 ? "" : `&with=${list.slice(0, list.lastIndexOf(","))}`;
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
  const { provenance } = tarball;
  const document = JSON.stringify({
    _id: name,
    name,
    description: json.description,
    "dist-tags": { [tag]: version },
    versions: { [version]: { ...json, ...readme, name, version, _id: `${name}@${version}`, dist } },
    access: access ?? null,
    _attachments: {
      [`${name}-${version}.sigstore`]: provenance && {
        content_type: provenance.mediaType,
        length: provenance.text.length,
        data: provenance.text,
      },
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

/** Reads a Rookery server's reply to an upload, and gives the warnings of its rules. */
export async function readUploadReply(reply: Reply, id: string): Promise<string[]> {
  if (reply.status >= 300) await readWriteReply(reply, id, VERSION_IS_TAKEN);
  const { warnings } = await fieldsOf(reply);
  return Array.isArray(warnings) ? warnings.filter((each) => typeof each === "string") : [];
}

/** The status has said what became of the bundle, so a body that cannot be read changes nothing. */
async function fieldsOf(reply: Reply): Promise<JsonObject> {
  const body = await reply
    .bytes(MAX_REPLY_BYTES)
    .then((bytes): unknown => JSON.parse(bytes.toString()))
    .catch(() => undefined);
  return isJsonObject(body) ? body : {};
}

/** Most 4xx statuses mean that a healthy server rejects this write, which is no outage. */
export async function readWriteReply(reply: Reply, subject: string, onConflict: string): Promise<void> {
  const { status } = reply;
  if (status >= 200 && status < 300) return reply.discard();
  if (status < 400 || status >= 500 || [401, 403, 408, 429].includes(status)) throw await errorOf(reply);
  if (status === BROKEN_RULES && reply.header("rookery-api") !== undefined) {
    const { error } = await fieldsOf(reply);
    const [reason = "", ...lines] = (typeof error === "string" ? error : String(status)).split(/\n */);
    throw new RookeryError("PUBLISH_REFUSED", `${reply.url.origin} refused ${subject}. ${reason}`, { lines });
  }
  const message = `${displayUrl(reply.url)} refused ${subject}: ${await describeStatus(reply)}`;
  throw new RookeryError("PUBLISH_REFUSED", message, { hint: status === 409 ? onConflict : undefined });
}

/** A dry run. It has a method and a path of its own, so no server that lacks it can take it for a publish. */
export async function rehearse(
  http: HttpClient,
  registry: Registry,
  tarball: Tarball,
  { tag = "latest", access, companions = [] }: UploadTerms,
): Promise<Rehearsal> {
  const server = displayUrl(registry.url);
  const unasked = (reason: string): Rehearsal => ({ warnings: [], unasked: reason });
  if (registry.authorization === undefined) return unasked(`there is no token for ${server}`);

  // Only a Rookery server is sent the tarball.
  try {
    const ping = { url: new URL("-/ping", registry.url), registry };
    if (!(await http.request(ping, isRookery))) return unasked(`${server} is no Rookery server`);
  } catch (error) {
    // It may be another registry, which has nothing to ask, and where a dry run needs no network.
    if (error instanceof RookeryError) return unasked(error.message);
    throw error;
  }

  const [path, body] = streamedUpload(tarball, tag, access, { companions, route: "dry-runs" });
  const request = { method: "POST", url: new URL(path, registry.url), registry, body, isQuery: true } as const;
  return http.request(request, async (reply) => {
    if (reply.status !== 404) return { warnings: await readUploadReply(reply, tarball.manifest.id.toString()) };
    await reply.discard();
    return unasked(`${server} is an older Rookery, which has no dry run`);
  });
}

async function isRookery(reply: Reply): Promise<boolean> {
  const hasHeader = reply.header("rookery-api") !== undefined;
  if (!hasHeader && reply.status >= 500) throw await errorOf(reply);
  await reply.discard();
  return hasHeader;
}
