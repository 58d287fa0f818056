import type { Command } from "commander";
import type { FilterOptions } from "../../repository/index.js";
import { filled } from "./parsers.js";

/** pnpm's flags for picking members, and npm's. */
export interface FilterFlags {
  readonly filter?: readonly string[];
  readonly workspace?: readonly string[];
  readonly recursive?: boolean;
  readonly workspaces?: boolean;
}

const filledFilter = filled("Write a member's name, a wildcard or a folder.");

export function withFilterFlags(command: Command): Command {
  const addFilter = (text: string, earlier: readonly string[] = []): string[] => [...earlier, filledFilter(text)];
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

export function filterOptionsOf({ filter = [], workspace = [], recursive, workspaces }: FilterFlags): FilterOptions {
  return { filter: [...filter, ...workspace], recursive: recursive ?? workspaces };
}
