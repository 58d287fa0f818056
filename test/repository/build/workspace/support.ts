import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { BuildOptions, TargetNames } from "../../../../repository/index.js";
import { buildIn } from "../../../support/build.js";
import { type Files, temporaryFolder, writeFiles } from "../../../support/bundles.js";
import { openIn } from "../../../support/repository.js";

/** Leaves out the lines that start with `#`, so that an edit may leave the output as it was. */
export const COMPILE = "mkdir -p dist && sed '/^#/d' src/main.txt > dist/main.txt";

export const TURBO = { tasks: { build: { dependsOn: ["^build"], outputs: ["dist/**"] } } };

export function member(name: string, needs: string[] = [], fields: object = {}): Files {
  const dependencies = Object.fromEntries(needs.map((each) => [each, "workspace:*"]));
  return {
    [`packages/${name}/package.json`]: { name, version: "1.0.0", dependencies, scripts: { build: COMPILE }, ...fields },
    [`packages/${name}/src/main.txt`]: `${name}\n`,
  };
}

export async function monorepo(...parts: Files[]) {
  const base = { "package.json": { name: "root", workspaces: ["packages/*"] }, ".gitignore": "dist\n" };
  const folder = temporaryFolder(Object.assign(base, ...parts));
  const home = temporaryFolder();
  const openAt = (path: string) => openIn(join(folder, path), [{ type: "local" }], home);
  const repository = await openAt(".");
  const build = (names?: TargetNames, options?: BuildOptions) => buildIn(repository, names, options);
  return {
    folder,
    repository,
    openAt,
    build,
    write: (files: Files) => writeFiles(folder, files),
    read: (path: string) => readFileSync(join(folder, path), "utf8"),
    has: (path: string) => existsSync(join(folder, path)),
    /** The labels of the tasks that run after this edit. */
    async ranAfter(files: Files, names?: TargetNames) {
      writeFiles(folder, files);
      return (await build(names)).ran;
    },
  };
}
