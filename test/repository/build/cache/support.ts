import { readFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { type BuildOptions, openRepository, type RepositoryOptions } from "../../../../repository/index.js";
import { buildIn } from "../../../support/build.js";
import { type Files, filesBelow, temporaryFolder, writeFiles } from "../../../support/bundles.js";

/** A script whose default target runs one task, `work`, with this body. */
export function taskScript(body: string, fields = ""): string {
  return `export const work = { ${fields} async run(_, { files, run, env, log, each }) { ${body} } };
    export default (build) => build.run(work);`;
}

export const SHOUT = taskScript(`await files.write("out/a", (await files.readText("a")).toUpperCase());`);

/** Makes checkouts of one project, by default with one home and no server. */
export function checkoutsOf(script: string, files: Files = { a: "one" }, shared: RepositoryOptions = {}) {
  const home = temporaryFolder();
  async function checkOut(options: RepositoryOptions = {}, changed: Files = {}) {
    const folder = temporaryFolder({ "package.json": {}, "rookery.build.mjs": script, ...files, ...changed });
    const storages = (options.storages ?? shared.storages) ? {} : { storages: [{ type: "local" } as const] };
    const repository = await openRepository({ cwd: folder, home, ...storages, ...shared, ...options });
    onTestFinished(() => repository.close());
    return {
      folder,
      repository,
      build: (target?: string, buildOptions?: BuildOptions) => buildIn(repository, target, buildOptions),
      write: (edits: Files) => writeFiles(folder, edits),
      read: (path: string) => readFileSync(join(folder, path), "utf8"),
      list: (below: string) => filesBelow(join(folder, below)),
    };
  }
  return { checkOut, cacheFolder: join(home, "build-cache") };
}
