import type { CommandOptions } from "../../../../repository/build/index.js";
import { buildProject } from "../../../support/build.js";
import type { Files } from "../../../support/bundles.js";

/** The built copy, which is another one than the engine under test. */
export const IMPORT = `import { command } from "${new URL("../../../../dist/repository/build/index.js", import.meta.url).href}";`;

/** A script that reads its commands from `commands.json`. Each is given the future of the one before it. */
export const IN_TURN = `${IMPORT} import { readFileSync } from "node:fs";
  const commands = () => JSON.parse(readFileSync(new URL("commands.json", import.meta.url), "utf8")).map(command);
  export default (build) => commands().reduce((before, each) => build.run(each, before), undefined);
  export const together = (build) => Promise.all(commands().map((each) => build.run(each)));
  export const awaited = async (build) => { for (const each of commands()) await build.run(each); };
  export const last = (build) => build.run(commands().at(-1));`;

/** By default a command runs in `a`. */
export async function projectOf(commands: readonly CommandOptions[], files: Files = {}) {
  const project = await buildProject(IN_TURN, { "a/src/x.txt": "x", ...files });
  const set = (...now: readonly CommandOptions[]) =>
    project.write({ "commands.json": now.map((each) => ({ cwd: "a", ...each })) });
  set(...commands);
  return {
    ...project,
    set,
    /** Why tasks run, or are restored, after these files are written. */
    async after(changed: Files = {}, target?: string) {
      project.write(changed);
      const { tasks } = await project.build(target);
      return tasks.filter(({ outcome, restored }) => outcome === "ran" || restored).map(({ reason }) => reason);
    },
  };
}

export const COPY = { name: "copy", run: "mkdir -p dist && cp src/* dist", outputs: ["dist/**"] };
