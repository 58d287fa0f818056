import { resolve } from "node:path";
import { unbundledWarnings } from "../../bundle/archive/bundled.js";
import { readArchive } from "../../bundle/archive/read.js";
import { isJsonObject, type JsonObject } from "../../bundle/json.js";
import type { Manifest } from "../../bundle/manifest.js";
import type { Configuration } from "../../configuration/configuration.js";
import { readNpmSettings } from "../../configuration/npm/npmrc.js";
import { npmFlag } from "../../configuration/npm/setting.js";
import type { Workspace } from "../project/workspace/workspace.js";
import { FolderLifecycle, type LifecycleOptions } from "./lifecycle.js";
import { writePacked } from "./pack-to-file.js";
import { packPublished } from "./published-folder.js";
import { type PackedBundle, reportOn } from "./report.js";
import { ignoredByPack, withoutApplied } from "./settings.js";

export interface PackOptions extends LifecycleOptions {
  /** The folder that gets the tarball. By default the working folder. */
  readonly destination?: string | undefined;
  /** Report on the tarball, and write no file. By default npm's `dry-run` setting. */
  readonly dryRun?: boolean | undefined;
}

/** `workspace` is the folder's, if it has been read. */
export async function pack(
  folder: string,
  options: PackOptions,
  { cwd, limits }: Configuration,
  workspace?: Workspace,
): Promise<PackedBundle> {
  const source = resolve(cwd, folder);
  const npm = readNpmSettings(cwd, process.env);
  const { dryRun = npmFlag(npm, "dry-run") } = options;
  const env = { npm_command: "pack", ...(dryRun !== undefined && { npm_config_dry_run: String(dryRun) }) };
  const lifecycle = new FolderLifecycle(source, options, { limits, npm, env, workspace });
  const { packed, summary, path, config } = await lifecycle.aroundPacking(async () => {
    const packed = await packPublished(source, { limits, workspace });
    const path = resolve(cwd, options.destination ?? ".", tarballNameOf(packed.manifest));
    const reading = { limits, origin: source };
    const summary = await (dryRun ? readArchive(packed.stream(), reading) : writePacked(packed, path, reading));
    return { packed, summary, path, config: { ...configOf(packed.manifest), ...configOf(lifecycle.readManifest()) } };
  });
  const warnings = [
    ...ignoredByPack(summary.manifest, withoutApplied(config, packed.applied), npm),
    ...packed.warnings,
    ...lifecycle.warnings,
    ...unbundledWarnings(summary),
  ];
  return { ...reportOn(summary), path, dryRun: dryRun ?? false, warnings };
}

/** npm's name for the file: `@acme/lint` gives `acme-lint-1.2.0.tgz`. */
export function tarballNameOf({ name, version }: Manifest): string {
  return `${name.replace(/^@(.+)\//, "$1-")}-${version}.tgz`;
}

/** Only `publish` refuses one that is no object. */
function configOf(manifest: Manifest | undefined): JsonObject {
  return isJsonObject(manifest?.json.publishConfig) ? manifest.json.publishConfig : {};
}
