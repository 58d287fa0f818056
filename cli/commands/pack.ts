import type { Command } from "commander";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { filledPath } from "../options/parsers.js";
import { formatContents, print, printJson, printNote } from "../output.js";

interface Options extends ClientOptions {
  readonly destination?: string;
}

export function addPackCommand(program: Command): void {
  clientCommand(program, "pack")
    .description("pack a folder into a tarball by npm's file rules, and print the tarball's path")
    .argument("[dir]", "a folder with a package.json", filledPath, ".")
    .option("--destination <dir>", "the folder that gets the tarball (default: the working folder)", filledPath)
    .action(pack);
}

async function pack(folder: string, options: Options): Promise<void> {
  const { destination } = options;
  const packed = await withRepository(options, (repository) => repository.pack(folder, { destination }));
  printNote(`packed ${packed.id} (${formatContents(packed)})`);
  if (options.json) printJson(packed);
  else print(packed.path);
}
