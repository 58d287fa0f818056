import { RookeryError } from "../../bundle/errors.js";
import type { BundleIdentifier } from "../../bundle/identifier.js";
import type { BundleLookup } from "../../storage/lookup.js";

/** Opens the tarball of a bundle that a lookup has found earlier. */
export async function tarballOf(
  id: BundleIdentifier,
  integrity: string,
  lookup: BundleLookup,
): Promise<AsyncIterable<Uint8Array>> {
  const tarball = await lookup.openResolved(id, integrity);
  if (!tarball) throw new RookeryError("BUNDLE_NOT_FOUND", `${id.toString()} was removed after it was found`);
  return tarball;
}
