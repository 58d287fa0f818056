import { createReadStream, existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { MANIFEST_PATH } from "../../bundle/archive/walk.js";
import { inspectArchive, type Inspection } from "../../bundle/inspect/inspect.js";
import { Integrity } from "../../bundle/integrity.js";
import type { Limits } from "../../bundle/limits.js";
import type { Configuration } from "../../configuration/configuration.js";
import type { BundleLookup } from "../../storage/lookup.js";
import { layerOf, refuseOtherBundle } from "../fetch/storage.js";
import { isFile } from "../publishing/input.js";
import { packPublished } from "../publishing/published-folder.js";
import { tarballOf } from "../store/tarball.js";
import { findVersion } from "./info.js";

/** A spec has a slash only after a scope, and no bundle is named like a tarball. */
const SPELLED_AS_PATH = /^\.|^[^@]*[/\\]|\.(?:tgz|tar|tar\.gz)$/i;

export async function inspect(
  input: string,
  lookup: BundleLookup,
  { cwd, limits }: Configuration,
): Promise<Inspection> {
  const origin = resolve(cwd, input);
  if (isFile(origin)) return inspectArchive(() => createReadStream(origin), { origin, limits });
  if (!SPELLED_AS_PATH.test(input) && !existsSync(join(origin, MANIFEST_PATH))) {
    return inspectSpec(input, lookup, limits);
  }
  const packed = await packPublished(origin, { limits });
  return inspectArchive(() => packed.stream(), { origin, limits });
}

async function inspectSpec(spec: string, lookup: BundleLookup, limits: Limits): Promise<Inspection> {
  const { hit, found } = await findVersion(spec, lookup, limits);
  const { id } = found.manifest;
  const origin = id.toString();
  const open = (): ReturnType<typeof tarballOf> => tarballOf(id, found.integrity, hit.relativeLookup);
  const inspection = await inspectArchive(open, {
    origin,
    limits,
    integrity: Integrity.parse(found.integrity, origin),
  });
  refuseOtherBundle(id, inspection.id, layerOf(hit.relativeLookup, hit.storage, id));
  return inspection;
}
