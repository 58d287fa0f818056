import { resolve } from "node:path";
import { packFolder, packToFile } from "../../bundle/archive/pack.js";
import type { Configuration } from "../../configuration/configuration.js";
import { type PackedBundle, reportOn } from "./report.js";

export interface PackOptions {
  /** The folder that gets the tarball. By default the working folder. */
  readonly destination?: string | undefined;
}

export async function pack(
  folder: string,
  { destination = "." }: PackOptions,
  { cwd, limits }: Configuration,
): Promise<PackedBundle> {
  const source = resolve(cwd, folder);
  const { name, version } = (await packFolder(source, { limits })).manifest;
  // npm's name for the file: `@acme/lint` gives `acme-lint-1.2.0.tgz`.
  const path = resolve(cwd, destination, `${name.replace(/^@(.+)\//, "$1-")}-${version}.tgz`);
  return { ...reportOn(await packToFile(source, path, { limits })), path };
}
