import type { Command } from "commander";
import { withRepository } from "../options/client.js";
import { projectCommand, type ProjectFlags, projectOptionsOf, resolveSpecs } from "../options/resolve.js";
import { print, printJson } from "../output.js";
import { withProgress } from "../progress.js";

export function addWhyCommand(program: Command): void {
  projectCommand(program, "why")
    .description("show each path to a bundle in the graph, and why it is not newer")
    .argument("<name>", "such as acme.api or acme.api@1.2.0")
    .argument("[spec...]", "what to resolve (default: the project in the working folder)")
    .action(why);
}

async function why(name: string, specs: string[], options: ProjectFlags): Promise<void> {
  const { formatWhy, whyToJson } = await import("../../resolver/explain/why.js");
  const resolution = await withRepository(options, (repository) =>
    withProgress((onProgress) =>
      resolveSpecs(repository, specs, { ...projectOptionsOf(options), onProgress, unaided: true }),
    ),
  );
  if (options.json) printJson({ name, nodes: whyToJson(resolution, name) });
  else print(formatWhy(resolution, name).split("\n"));
}
