import { type Command, Option } from "commander";
import { changeProject, type InstallFlags, installingCommand } from "../options/install.js";

interface Options extends InstallFlags {
  readonly dev?: boolean;
  readonly optional?: boolean;
  readonly peer?: boolean;
  readonly exact?: boolean;
}

export function addAddCommand(program: Command): void {
  installingCommand(program, "add")
    .description("write dependencies to package.json, and install")
    .argument("<spec...>", "such as acme.lint, acme.lint@^1, lint@npm:acme.lint@1 or ../lib")
    .addOption(new Option("-D, --dev", "write to devDependencies").conflicts(["optional", "peer"]))
    .addOption(new Option("-O, --optional", "write to optionalDependencies").conflicts("peer"))
    .option("--peer", "write to peerDependencies")
    .option("-E, --exact", "write the chosen version, and no range")
    .action(add);
}

function add(specs: string[], flags: Options): Promise<void> {
  const kind = (["dev", "optional", "peer"] as const).find((each) => flags[each]);
  const field = kind && (`${kind}Dependencies` as const);
  return changeProject(flags, (repository, options) =>
    repository.add(specs, { ...options, field, exact: flags.exact }),
  );
}
