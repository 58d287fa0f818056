import { createHash } from "node:crypto";

/** A hash of bytes, or of a value as JSON. */
export function digestOf(value: unknown): string {
  return createHash("sha256")
    .update(value instanceof Uint8Array ? value : JSON.stringify(value))
    .digest("hex");
}
