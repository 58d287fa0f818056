import { type Command, Option } from "commander";
import { changeProject, type InstallFlags, installingCommand } from "../options/install.js";
import { print } from "../output.js";

interface Options extends InstallFlags {
  readonly latest?: boolean;
}

export function addUpdateCommand(program: Command): void {
  installingCommand(program, "update")
    .description("move the named bundles, or all, to the best versions within their ranges, and install")
    .argument("[name...]", "the bundles to move, however deep; NAME@VERSION moves one to that version (default: all)")
    .addOption(
      new Option("-L, --latest", "rewrite the declared ranges to the newest versions that resolve together").conflicts(
        "prefer",
      ),
    )
    .action(update);
}

function update(names: string[], flags: Options): Promise<void> {
  return changeProject(flags, async (repository, options) => {
    if (!flags.latest) return repository.update(names, options);
    const { formatLatest } = await import("../upgrade-report.js");
    const report = await repository.updateToLatest(names, options);
    const lines = flags.json ? [] : formatLatest(report);
    if (lines.length > 0) print(lines);
    return report;
  });
}
