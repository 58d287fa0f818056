import { type Command, Option } from "commander";
import { changeProject, type InstallFlags, withOmittingFlags } from "./install.js";
import { withSpellings } from "./spellings.js";

/** What `add` takes, and `install` with names. */
export interface AddFlags extends InstallFlags {
  readonly dev?: boolean;
  readonly optional?: boolean;
  readonly peer?: boolean;
  readonly saveProd?: boolean;
  readonly exact?: boolean;
  /** Short for `--save-prod` where something is added, and else for `--prod`. */
  readonly P?: boolean;
}

export function withAddFlags(command: Command): Command {
  const fields = ["dev", "optional", "peer"];
  withOmittingFlags(command)
    .addOption(new Option("-D, --dev", "write to devDependencies").conflicts(["optional", "peer"]))
    .addOption(new Option("-O, --optional", "write to optionalDependencies").conflicts("peer"))
    .option("--peer", "write to peerDependencies")
    .option("-E, --exact", "write the chosen version, and no range")
    .addOption(new Option("--save-prod").conflicts(fields).hideHelp())
    .addOption(new Option("-P").conflicts(fields).hideHelp());
  return withSpellings(command, {
    "-S, --save": {},
    "--save-dev": { dev: true },
    "--save-optional": { optional: true },
    "--save-peer": { peer: true },
    "--save-exact": { exact: true },
  });
}

export function addDependencies(specs: readonly string[], flags: AddFlags): Promise<void> {
  const kind = (["dev", "optional", "peer"] as const).find((each) => flags[each]);
  const field = (flags.saveProd ?? flags.P) ? "dependencies" : kind && (`${kind}Dependencies` as const);
  return changeProject(flags, (repository, options) =>
    repository.add(specs, { ...options, field, exact: flags.exact }),
  );
}
