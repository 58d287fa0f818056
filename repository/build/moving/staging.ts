import { inspect } from "node:util";
import { RookeryError } from "../../../bundle/errors.js";
import { digest } from "../../../storage/build-cache/digest.js";
import type { SharedFile } from "../../../storage/build-cache/shared-cache.js";
import { isChunk, isContent } from "../files/content.js";
import { OutputDraft, type Scratch } from "../files/roots/scratch.js";

/** Content under its hash, ready to be sent. A stream is put in a temporary file, as it may have any size. */
export async function stage(content: unknown, scratch: Scratch): Promise<SharedFile> {
  if (isChunk(content)) return { hash: digest(content), bytes: Buffer.from(content) };
  if (!isContent(content)) throw noContent(content);
  const draft = new OutputDraft(scratch);
  try {
    for await (const chunk of content as AsyncIterable<unknown>) {
      if (!isChunk(chunk)) throw noContent(chunk);
      draft.add(chunk);
    }
    const path = scratch.place();
    draft.moveTo(path, scratch.usualMode);
    return { hash: draft.hash, path };
  } finally {
    draft.discard();
  }
}

function noContent(value: unknown): RookeryError {
  return new RookeryError(
    "INVALID_TASK",
    `Cannot write ${inspect(value, { depth: 0 })}: it is no text, bytes or stream`,
  );
}
