import type { Command } from "commander";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { print, printJson } from "../output.js";

export function addLocalCommand(program: Command): void {
  const local = program.command("local").description("manage what publish --local put on this machine");
  clientCommand(local, "list").description("print each version, with its tags").action(list);
  clientCommand(local, "remove")
    .description("remove every version that a spec matches")
    .argument("<spec...>", "such as acme.lint@1.2.0, or acme.lint for all its versions")
    .action(remove);
}

async function list(options: ClientOptions): Promise<void> {
  const bundles = await withRepository(options, (repository) => repository.listLocal());
  if (options.json) printJson({ bundles });
  else for (const { id, tags } of bundles) print(tags.length > 0 ? `${id} (${tags.join(", ")})` : id);
}

async function remove(specs: string[], options: ClientOptions): Promise<void> {
  const bundles = await withRepository(options, (repository) => repository.removeLocal(specs));
  if (options.json) printJson({ bundles });
  else for (const { id } of bundles) print(`removed ${id}`);
}
