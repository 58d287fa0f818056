import type { Command } from "commander";
import type { AdminRow } from "../../repository/administration.js";
import { clientCommand, type ClientOptions } from "../options/client.js";
import { printResult } from "../output.js";
import { list, open } from "./requests.js";

const COLUMNS = [
  "name",
  "patterns",
  "url",
  "state",
  "token",
  "readers",
  "minimumAge",
  "ttl",
  "block",
  "keepWithdrawn",
  "proxy",
  "ca",
  "audit",
];

export function addUpstreamCommands(admin: Command): void {
  clientCommand(admin.command("upstream").description("show the registries that the server caches"), "list")
    .description("list the upstreams in the order in which they are tried, with the settings that hold for each")
    .option("--for <name>", "only the one whose pattern is the first to match this name")
    .action(list("upstreams", COLUMNS, { filters: ["for"] }));
  clientCommand(admin.command("name").description("manage the names that were published here"), "release <name>")
    .description("give a name back to its upstream, once no version is left here")
    .action(async (name: string, options: ClientOptions) => {
      const answer = await (await open(options)).change("delete", ["names", name]);
      printResult(options, answer, `Released ${name}. ${fateOf(answer)}`);
    });
}

function fateOf({ upstream, reservedFor }: AdminRow): string {
  if (typeof upstream === "string") return `The upstream ${upstream} now answers for it.`;
  if (typeof reservedFor === "string")
    return `No upstream is asked for it while its scope is reserved for ${reservedFor}.`;
  return "No upstream has the name, so it is free to take.";
}
