import type { Command } from "commander";
import { addDependencies, type AddFlags, withAddFlags } from "../options/add.js";
import { overlayOption } from "../options/client.js";
import { changeProject, installingCommand, installOptionsOf } from "../options/install.js";
import { withSpellings } from "../options/spellings.js";

interface Options extends AddFlags {
  readonly frozen?: boolean;
  readonly overlay?: boolean;
}

export function addInstallCommand(program: Command): void {
  const command = installingCommand(program, "install")
    .description("lock the project's dependencies, and lay them out in node_modules")
    .argument("[spec...]", "dependencies to add first, as with add")
    .option("--frozen", "write nothing to the lock, and fail if it does not match package.json")
    .addOption(overlayOption());
  withSpellings(withAddFlags(command), { "--frozen-lockfile": { frozen: true }, "--no-frozen-lockfile": {} }).action(
    (specs: string[], flags: Options) => {
      refuseMisplaced(specs, flags, command);
      return specs.length > 0 ? addDependencies(specs, flags) : install({ ...flags, prod: flags.prod ?? flags.P });
    },
  );
}

function refuseMisplaced(specs: readonly string[], flags: Options, command: Command): void {
  const unfit = specs.length > 0 ? (["frozen", "overlay"] as const) : (["dev", "optional", "peer", "exact"] as const);
  const flag = unfit.find((each) => flags[each]);
  if (flag === undefined) return;
  const reason =
    specs.length > 0 ? "writes no lock, so nothing can be added with it" : "needs the name of a dependency to add";
  command.error(`error: --${flag} ${reason}`);
}

async function install(flags: Options): Promise<void> {
  const { frozen, overlay, json, parameter: parameters } = flags;
  const { reportIfInstalled } = await import("../install-report.js");
  if (await reportIfInstalled({ parameters }, { ...installOptionsOf(flags), frozen, overlay }, json)) return;
  await changeProject(flags, (repository, options) => repository.install({ ...options, frozen, overlay }));
}
