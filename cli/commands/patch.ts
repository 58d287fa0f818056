import { relative } from "node:path";
import type { Command } from "commander";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { changeProject, type InstallFlags, installingCommand } from "../options/install.js";
import { addMemberOptions, filterOptionsOf, type MemberFlags } from "../options/members.js";
import { nonEmptyPath } from "../options/parsers.js";
import { print, printResult } from "../output.js";
import { withProgress } from "../progress.js";

interface Options extends ClientOptions, MemberFlags {
  readonly editDir?: string;
  readonly ignoreExisting?: boolean;
}

export function addPatchCommand(program: Command): void {
  // Or `patch` would take the flags that follow `commit` for its own.
  const patch = addMemberOptions(clientCommand(program.enablePositionalOptions(), "patch"))
    .enablePositionalOptions()
    .description("copy a dependency into a folder, to edit it and commit that as a patch")
    .argument("<spec>", "a locked bundle, such as left-pad or left-pad@1.3.0")
    .option(
      "-d, --edit-dir <folder>",
      "an empty or new folder for the copy (default: one in node_modules)",
      nonEmptyPath,
    )
    .option("--ignore-existing", "start without the patch that the bundle has")
    .action(draft);

  installingCommand(patch, "commit")
    .description("save the edits in such a folder as a patch of the project, and install")
    .argument("[folder]", "the folder, or the name of its bundle (default: the only one in node_modules)", nonEmptyPath)
    .action(commit);
}

async function draft(spec: string, options: Options): Promise<void> {
  const { editDir, ignoreExisting } = options;
  const made = await withRepository(options, (repository) =>
    withProgress((onProgress) =>
      repository.patch(spec, { ...filterOptionsOf(options), editDir, ignoreExisting, onProgress }),
    ),
  );
  const argument = editDir === undefined ? made.id : relative(process.cwd(), made.folder);
  printResult(options, made, [
    `Copied ${made.id}${made.applied === undefined ? "" : `, with ${made.applied},`} to`,
    `  ${made.folder}`,
    "Edit it there, and then run",
    `  rookery patch commit ${/^[\w@./+-]+$/.test(argument) ? argument : JSON.stringify(argument)}`,
  ]);
}

function commit(folder: string | undefined, _: unknown, command: Command): Promise<void> {
  const flags = command.optsWithGlobals<InstallFlags>();
  return changeProject(flags, async (repository, options) => {
    const report = await repository.commitPatch(folder ?? "", options);
    if (!flags.json) print(`Patch for ${report.id} in ${report.patch}: ${report.edited.join(", ")}`);
    return report;
  });
}
