import { resolve } from "node:path";
import { unbundledWarnings } from "../../bundle/archive/bundled.js";
import { packFolder } from "../../bundle/archive/pack.js";
import { readArchive } from "../../bundle/archive/read.js";
import type { Configuration } from "../../configuration/configuration.js";
import { readNpmSettings } from "../../configuration/npm/npmrc.js";
import { npmFlag } from "../../configuration/npm/setting.js";
import { workspaceRootOf } from "../../configuration/workspace-root.js";
import { FolderLifecycle, type LifecycleOptions } from "./lifecycle.js";
import { writePacked } from "./pack-to-file.js";
import { type PackedBundle, reportOn } from "./report.js";
import { ignoredByPack } from "./settings.js";

export interface PackOptions extends LifecycleOptions {
  /** The folder that gets the tarball. By default the working folder. */
  readonly destination?: string | undefined;
  /** Report on the tarball, and write no file. By default npm's `dry-run` setting. */
  readonly dryRun?: boolean | undefined;
}

export async function pack(
  folder: string,
  options: PackOptions,
  { cwd, limits }: Configuration,
): Promise<PackedBundle> {
  const source = resolve(cwd, folder);
  const npm = readNpmSettings(cwd, process.env);
  const { dryRun = npmFlag(npm, "dry-run") } = options;
  const env = { npm_command: "pack", ...(dryRun !== undefined && { npm_config_dry_run: String(dryRun) }) };
  const lifecycle = new FolderLifecycle(source, options, { limits, npm, env });
  const { summary, path } = await lifecycle.aroundPacking(async () => {
    const packed = await packFolder(source, { limits, workspaceRootOf });
    const { name, version } = packed.manifest;
    // npm's name for the file: `@acme/lint` gives `acme-lint-1.2.0.tgz`.
    const path = resolve(cwd, options.destination ?? ".", `${name.replace(/^@(.+)\//, "$1-")}-${version}.tgz`);
    const reading = { limits, origin: source };
    const summary = await (dryRun ? readArchive(packed.stream(), reading) : writePacked(packed, path, reading));
    return { summary, path };
  });
  const warnings = [...ignoredByPack(summary.manifest, npm), ...lifecycle.warnings, ...unbundledWarnings(summary)];
  return { ...reportOn(summary), path, dryRun: dryRun ?? false, warnings };
}
