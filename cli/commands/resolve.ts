import type { Command } from "commander";
import { type ClientOptions, clientCommand, withRepository } from "../client-options.js";
import { print, printJson } from "../output.js";
import { withProgress } from "../progress.js";

export function addResolveCommand(program: Command): void {
  clientCommand(program, "resolve")
    .description("resolve bundles, or the project in the working folder, and print the graph")
    .argument("[spec...]", "such as acme.lint, acme.lint@^1 or acme.lint-v1.2")
    .action(resolve);
}

async function resolve(specs: string[], options: ClientOptions): Promise<void> {
  const resolution = await withRepository(options, async (repository) => {
    const root = specs.length > 1 ? specs : (specs[0] ?? (await repository.readProject()));
    return withProgress((onProgress) => repository.resolve(root, { onProgress }));
  });
  const { formatTree } = await import("../../resolver/format.js");
  if (options.json) printJson(resolution);
  else print(formatTree(resolution));
}
