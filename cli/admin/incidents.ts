import type { Command } from "commander";
import { clientCommand, type ClientOptions } from "../options/client.js";
import { change, list } from "./requests.js";

const SPEC_HELP = "a name or a wildcard, with any range, as left-pad, @acme/* or colors@>1.4.0";

export function addIncidentCommands(admin: Command): void {
  addBlockCommands(admin.command("block").description("stop serving some versions, at once"));
}

function addBlockCommands(block: Command): void {
  clientCommand(block, "add")
    .description("block versions, be they published here or an upstream's")
    .argument("<spec>", SPEC_HELP)
    .requiredOption("--reason <text>", "what clients are told")
    .action((spec: string, options: ClientOptions & { reason: string }) =>
      change(options, `Blocked ${spec}`, "post", ["blocks"], { spec, reason: options.reason }),
    );
  clientCommand(block, "list")
    .description("list the blocks, the newest first")
    .action(list("blocks", ["spec", "user", "created", "reason"]));
  clientCommand(block, "remove")
    .description("lift a block")
    .argument("<spec>", "as it was added")
    .action((spec: string, options: ClientOptions) =>
      change(options, `Removed the block ${spec}`, "delete", ["blocks", spec]),
    );
}
