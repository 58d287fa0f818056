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

const RAW_HEADERS = {
  "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'; sandbox",
  "X-Content-Type-Options": "nosniff",
};

/**
 * A file's bytes, as text, a raster image or a download. The type never depends on the file's name, so a publisher
 * cannot serve a page or a script from this origin.
 */
export async function sendRaw(pageRequest: PageRequest): Promise<Bytes> {
  const { bundle, record } = await findVersion(pageRequest);
  const files = new VersionFiles(pageRequest.services, bundle, record);
  const { path = "" } = pageRequest.params;
  const index = required(await files.index()).files;
  const file = index.find((each) => each.path === path);
  if (!file) throw new RookeryError("NOT_FOUND", `${files.archive.origin} has no file ${quote(path)}`);

  const head = required(await files.head(index, file));
  const shownAs =
    imageTypeOf(head) ?? (textOf(head) === undefined ? undefined : `text/plain; charset=${charsetOf(head)}`);
  const headers = {
    ...RAW_HEADERS,
    "Content-Length": String(file.size),
    ...(shownAs === undefined && { "Content-Disposition": `attachment; filename*=UTF-8''${encodeName(path)}` }),
  };
  const rest = pageRequest.request.method === "HEAD" ? [] : extract(files, file);
  const bytes = head.length === file.size ? head : Readable.from(rest, { objectMode: false });
  return { bytes, type: shownAs ?? "application/octet-stream", headers };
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
