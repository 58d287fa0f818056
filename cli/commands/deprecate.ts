import type { Command } from "commander";
import { picksMembers } from "../options/members.js";
import { changePublished, publishedCommand, type PublishedFlags } from "../options/published.js";

export function addDeprecateCommand(program: Command): void {
  publishedCommand(program, "deprecate")
    .description("warn all who install these versions; with -r or --filter, give only the message")
    .argument("<spec>", "such as acme.lint@'<2', or acme.lint for all its versions")
    .argument("[message]", "what to tell them; an empty one lifts the deprecation")
    .action(deprecate);
}

function deprecate(first: string, second: string | undefined, flags: PublishedFlags, command: Command): Promise<void> {
  const [bundle, message] = picksMembers(flags) && second === undefined ? [undefined, first] : [first, second];
  if (message === undefined) command.error("error: missing required argument 'message'");
  return changePublished(
    flags,
    (repository, options) => repository.deprecate(message, { ...options, bundle }),
    (id) => `${id} is ${message === "" ? "no longer " : ""}deprecated`,
  );
}
