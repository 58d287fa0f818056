import type { Command } from "commander";
import type { FilterOptions } from "../../repository/index.js";
import { nonEmpty } from "./parsers.js";

/** Members can be picked in pnpm's spelling or in npm's. */
export interface MemberFlags {
  readonly filter?: readonly string[];
  readonly workspace?: readonly string[];
  readonly recursive?: boolean;
  readonly workspaces?: boolean;
}

export function addMemberOptions(command: Command): Command {
  return command
    .optionsGroup("Workspace options:")
    .option(
      "-F, --filter <members>",
      "pick members by a name, a wildcard, a folder, NAME..., ...NAME or [GIT_REF]; ! leaves out; may be repeated",
      addFilter,
    )
    .option("-r, --recursive", "all members but the root")
    .option("-w, --workspace <members>", "the same as --filter", addFilter)
    .option("--workspaces", "the same as --recursive")
    .optionsGroup("Options:");
}

export function filterOptionsOf({ filter = [], workspace = [], recursive, workspaces }: MemberFlags): FilterOptions {
  return { filter: [...filter, ...workspace], recursive: recursive ?? workspaces };
}

export function picksMembers({ filter, workspace, recursive, workspaces }: MemberFlags): boolean {
  return (filter ?? workspace ?? recursive ?? workspaces) !== undefined;
}

function addFilter(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, nonEmpty("Write a member's name, a wildcard or a folder.")(text)];
}
