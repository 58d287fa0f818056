// A document's `_rev`, which a client sends back with its edit. It also tells which blocked versions the document lacked.
import type { BundleRecord } from "../catalog/records.js";

export function writeRevision({ revision, blocked }: BundleRecord): string {
  return blocked ? `${revision}-without-${blocked.digest}` : String(revision);
}

export function readRevision(text: string): { revision: string; blockedDigest: string | undefined } {
  const [revision = "", blockedDigest] = text.split("-without-");
  return { revision, blockedDigest };
}
