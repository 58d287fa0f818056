import { addAbortListener } from "node:events";
import { codeOf } from "../../bundle/errors.js";
import type { Patch } from "../../bundle/locator.js";
import { Outage } from "../../http/outage.js";
import type { StoredBundle } from "../../storage/content-store.js";
import { StorageFailure } from "../../storage/own/call.js";
import type { FetchContext, FetchRequest } from "./fetcher.js";
import { fetchStored } from "./storage.js";

/** Brings a locator's content into the store. With a patch, the result is a copy with an `integrity` of its own. */
export async function fetchContent(
  { patch, ...request }: FetchRequest & { readonly patch?: Patch | undefined },
  context: FetchContext,
): Promise<StoredBundle> {
  context.signal?.throwIfAborted();
  const content = await untilAborted(fetchUnpatched(request, context), context.signal);
  return patch ? (await import("./patch.js")).patchContent(content, patch, context) : content;
}

/** Whether a fetch failed because its source says that there is no such content. An outage does not say so. */
export function isAbsence(error: unknown): boolean {
  if (error instanceof Outage) return error.details.status === 404 || error.details.status === 410;
  if (error instanceof StorageFailure) return false;
  // Where a mirror was asked too, the cause is the answer of the registry itself.
  if (codeOf(error) === "SERVER_UNAVAILABLE" && error instanceof Error) return isAbsence(error.cause);
  return codeOf(error) === "BUNDLE_NOT_FOUND";
}

/**
 * Stops waiting at an abort. The download goes on, since other callers may share it, until the repository is closed.
 */
function untilAborted<Result>(work: Promise<Result>, signal: AbortSignal | undefined): Promise<Result> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const listener = addAbortListener(signal, () => reject(signal.reason as Error));
    void work.then(resolve, reject).finally(() => listener[Symbol.dispose]());
  });
}

/**
 * Chooses the fetcher, so a new kind of source gets a case here. Most projects need only the first, so the others load
 * lazily.
 */
async function fetchUnpatched({ locator, ...request }: FetchRequest, context: FetchContext): Promise<StoredBundle> {
  switch (locator.type) {
    case "storage":
      return fetchStored({ ...request, locator }, context);
    case "file":
      return (await import("./file.js")).fetchFile({ ...request, locator }, context);
    case "url":
      return (await import("./url.js")).fetchUrl({ ...request, locator }, context);
    case "git":
      return (await import("./git.js")).fetchCommit({ ...request, locator }, context);
    case "link":
      throw new Error(`link:${locator.path} is used where it is, and has no content to fetch`);
  }
}
