// What a project depends on outside the storages.
import { realpathSync, statSync } from "node:fs";
import { asFileFailure, quote, RookeryError } from "../../bundle/errors.js";
import type { Limits } from "../../bundle/limits.js";
import type { Manifest } from "../../bundle/manifest.js";
import { withoutCredentials } from "../../bundle/npm-dependencies.js";
import type { Supply } from "../../resolver/options.js";
import type { Leases } from "../../storage/home/leases.js";
import { paramsCopiesIn } from "../../storage/params/storage.js";
import { manifestFor } from "../layout/package-folder.js";
import { locate, parsePathSpec, type PathSpec } from "./path-spec.js";

export interface SupplyOptions {
  /** What a relative path starts from. */
  readonly folder: string;
  readonly home: string;
  readonly leases: Leases;
  readonly limits: Limits;
}

/** The `file:` and `link:` dependencies by slot. */
export async function suppliesOf(manifest: Manifest, options: SupplyOptions): Promise<Map<string, Supply>> {
  const supplies = new Map<string, Supply>();
  for (const { slot, spec } of new Map(manifest.dependencies.map((entry) => [entry.slot, entry])).values()) {
    const path = parsePathSpec(spec);
    if (path) supplies.set(slot, await supplyAt(path, slot, options));
  }
  return supplies;
}

/** A packed one is copied to the home, so that what is installed is what was hashed. */
export async function supplyAt(spec: PathSpec, slot: string | undefined, options: SupplyOptions): Promise<Supply> {
  const { folder, home, leases, limits } = options;
  const origin = locate(spec, folder);
  try {
    const stats = origin.includes("\0") ? undefined : statSync(origin, { throwIfNoEntry: false });
    if (!stats?.isDirectory() && !(stats?.isFile() && spec.protocol === "file")) {
      const wanted = spec.protocol === "file" ? "folder or tarball" : "folder";
      const message = `${slot ?? "The dependency"} is ${spec.protocol}:${spec.path}, but there is no ${wanted} at ${origin}`;
      throw new RookeryError("BUNDLE_NOT_FOUND", message);
    }
    if (spec.protocol === "link") return { manifest: manifestFor(origin, slot), folder: realpathSync(origin) };
    const { readerOf } = await import("../../storage/params/intake.js");
    const { manifest, integrity } = await paramsCopiesIn(home).add(await readerOf(origin, limits), {
      origin,
      limits,
      onRead: (summary) => leases.hold([summary.integrity]),
    });
    return { manifest, integrity };
  } catch (error) {
    throw asFileFailure(error, `read ${origin}`);
  }
}

export const FOREIGN_SPEC_HINT =
  "Publish it to a server, or keep its tarball or a checkout at hand and depend on that with file:PATH.";

/** An install that passed over these would look complete, and not be. */
export function refuseUnsupported({ json: { workspaces }, dependencies, origin }: Manifest): void {
  if (workspaces && !(Array.isArray(workspaces) && workspaces.length === 0)) {
    throw new RookeryError("INVALID_MANIFEST", `${origin} has "workspaces", which Rookery does not install`, {
      hint: "Remove the field, install in each package, and join them with link:PATH or file:PATH.",
    });
  }
  const foreign = dependencies.filter(({ ranges, spec }) => ranges.length === 0 && !parsePathSpec(spec));
  if (foreign.length === 0) return;
  const named = foreign.map(({ slot, spec }) => `${slot} ${quote(withoutCredentials(spec))}`).join(", ");
  const message = `${origin} needs ${named}. Rookery installs ranges, tags and paths, and nothing from git or a URL`;
  throw new RookeryError("INVALID_MANIFEST", message, { hint: FOREIGN_SPEC_HINT });
}
