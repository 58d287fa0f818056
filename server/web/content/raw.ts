import { posix } from "node:path";
import { PassThrough, Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { walkArchive } from "../../../bundle/archive/walk.js";
import { quote, RookeryError } from "../../../bundle/errors.js";
import { findVersion } from "../bundle/find.js";
import type { Bytes, PageRequest } from "../page.js";
import type { JobOutcome } from "../work/page-workers.js";
import type { IndexedFile } from "./archive.js";
import { charsetOf, imageTypeOf, textOf } from "./file-type.js";
import { VersionFiles } from "./version-files.js";

const SVG_TYPE = "image/svg+xml";
/** Some browsers hold an SVG image's own styles and embedded images to this policy. */
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'; sandbox";

/** A file's bytes, as text, an image or a download, so a publisher cannot serve a page or a script from this origin. */
export async function sendRaw(pageRequest: PageRequest): Promise<Bytes> {
  const { bundle, record } = await findVersion(pageRequest);
  const files = new VersionFiles(pageRequest.services, bundle, record);
  const { path = "" } = pageRequest.params;
  const index = required(await files.index());
  const file = index.find((each) => each.path === path);
  if (!file) throw new RookeryError("NOT_FOUND", `${files.archive.origin} has no file ${quote(path)}`);

  const head = required(await files.head(index, file));
  const type = typeOf(pageRequest, path, head);
  // An `<img>` ignores this, and anything else saves the SVG and does not open it.
  const isAttachment = type === undefined || type === SVG_TYPE;
  const headers = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "Content-Length": String(file.size),
    ...(isAttachment && { "Content-Disposition": `attachment; filename*=UTF-8''${encodeName(path)}` }),
  };
  pageRequest.response.vary("Accept");
  const rest = pageRequest.request.method === "HEAD" ? [] : extract(files, file);
  const bytes = head.length === file.size ? head : Readable.from(rest, { objectMode: false });
  return { bytes, type: type ?? "application/octet-stream", headers };
}

/** An SVG is an image only for an `<img>`, where it runs no script and loads nothing. Undefined for a download. */
function typeOf({ request }: PageRequest, path: string, head: Uint8Array): string | undefined {
  const raster = imageTypeOf(head);
  if (raster !== undefined || textOf(head) === undefined) return raster;
  const isForImage = request.get("accept")?.startsWith("image/");
  return isForImage && /\.svg$/i.test(path) ? SVG_TYPE : `text/plain; charset=${charsetOf(head)}`;
}

function required<Value>(outcome: JobOutcome<Value>): Value {
  if (outcome.note === undefined) return outcome.value;
  throw new RookeryError("SERVER_UNAVAILABLE", "The file cannot be read", { hint: outcome.note });
}

/** `Content-Disposition` allows fewer unescaped characters than a URL does. */
function encodeName(path: string): string {
  return encodeURIComponent(posix.basename(path)).replace(/['()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
}

/** Streams a file larger than its head, at the client's pace. It needs no worker, as zlib runs off the main thread. */
async function* extract(files: VersionFiles, { position }: IndexedFile): AsyncGenerator<Uint8Array, void> {
  const tarball = await files.open();
  const output = new PassThrough();
  let count = 0;
  walkArchive(tarball, files.archive, async (_file, content) => {
    if (count++ === position) await pipeline(content, output);
  }).catch((error: unknown) => {
    if (!output.writableEnded) output.destroy(error as Error);
  });
  try {
    yield* output;
  } finally {
    tarball.destroy();
  }
}
