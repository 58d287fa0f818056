// A set's lock as text, which is all that opening needs of it on a warm home.
import { createHash } from "node:crypto";
import { existsSync, statSync } from "node:fs";
import { RookeryError } from "../../bundle/errors.js";
import { decodeText } from "../../bundle/json.js";
import { MiB } from "../../bundle/whole-file.js";
import { TrackedReads } from "../../configuration/reads.js";

/** Has no BOM and LF line ends, so that it is the same however git checked it out. Undefined if there is no file. */
export type LockText = string | undefined;

export function readLockText(path: string, reads = new TrackedReads()): LockText {
  const bytes = reads.bytes(path, { bytes: 64 * MiB, code: "INVALID_LOCK" });
  if (!bytes && existsSync(path) && !statSync(path).isFile()) {
    throw new RookeryError("INVALID_LOCK", `${path} is not a file`, { hint: "Name one, such as plugins.lock." });
  }
  return bytes && decodeText(bytes).replace(/\r\n?/g, "\n");
}

export function shortHashOf(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 32);
}
