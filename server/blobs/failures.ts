import { codeOf, RookeryError } from "../../bundle/errors.js";

/** Clients read the message, so the cause, which may name a path or a host, stays out of it. */
export function storeUnavailable(cause: unknown): RookeryError {
  const isFull = codeOf(cause) === "ENOSPC" || codeOf(cause) === "EDQUOT";
  const message = isFull ? "The server has no room left for tarballs" : "The server's blob store is unavailable";
  return new RookeryError("SERVER_UNAVAILABLE", message, { hint: "Try again later.", cause });
}

/** For `catch`, on work in which any failure is the store's. */
export function failAsOutage(cause: unknown): never {
  throw storeUnavailable(cause);
}

export function blobMissing(integrity: string, cause: unknown): RookeryError {
  return new RookeryError("BLOB_MISSING", `The blob store has no tarball with the hash ${integrity}`, {
    hint: "`rookery admin verify` lists all that is missing.",
    cause,
  });
}
