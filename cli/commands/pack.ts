import type { Command } from "commander";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { nonEmptyPath } from "../options/parsers.js";
import { formatContents, printNote, printResult, printWarning } from "../output.js";
import { cleanUpOnSignals } from "../stop-signal.js";

interface Options extends ClientOptions {
  readonly destination?: string;
  readonly dryRun?: boolean;
  readonly ignoreScripts?: boolean;
}

export function addPackCommand(program: Command): void {
  clientCommand(program, "pack")
    .description("pack a folder into a tarball by npm's file rules, and print the tarball's path")
    .argument("[dir]", "a folder with a package.json", nonEmptyPath, ".")
    .option("--destination <dir>", "the folder that gets the tarball (default: the working folder)", nonEmptyPath)
    .option("--dry-run", "report on the tarball, and write no file")
    .option("--no-dry-run", "write it even if npm's dry-run setting is on")
    .option("--ignore-scripts", "do not run prepack, prepare and postpack")
    .action(pack);
}

async function pack(folder: string, options: Options): Promise<void> {
  const { destination, dryRun, ignoreScripts } = options;
  cleanUpOnSignals();
  const packed = await withRepository(options, (repository) =>
    repository.pack(folder, { destination, dryRun, ownScripts: true, ignoreScripts }),
  );
  for (const warning of packed.warnings ?? []) printWarning(warning);
  printNote(`${packed.dryRun ? "would pack" : "packed"} ${packed.id} (${formatContents(packed)})`);
  printResult(options, packed, packed.path);
}
