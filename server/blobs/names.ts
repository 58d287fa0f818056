// Every store names a blob `ab/cdef….tgz`, after its SHA-512 in hex, so a folder can be copied to a bucket as it is.
import { Integrity } from "../../bundle/integrity.js";

export function blobName(integrity: string): string {
  const { hex } = Integrity.parse(integrity, "A blob");
  return `${hex.slice(0, 2)}/${hex.slice(2)}.tgz`;
}

/** Undefined for a name that is not a blob's. */
export function integrityOfName(name: string): string | undefined {
  const match = /^([0-9a-f]{2})\/([0-9a-f]{126})\.tgz$/.exec(name);
  return match ? new Integrity("sha512", match.slice(1).join("")).toString() : undefined;
}
