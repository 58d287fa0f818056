import type { Command } from "commander";
import type { PackedBundle } from "../../repository/index.js";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { addMemberOptions, filterOptionsOf, type MemberFlags, picksMembers } from "../options/members.js";
import { nonEmptyPath } from "../options/parsers.js";
import { withSynonym } from "../options/spellings.js";
import { formatContents, printNote, printResult, printWarning } from "../output.js";
import { cleanUpOnSignals } from "../stop-signal.js";

interface Options extends ClientOptions, MemberFlags {
  readonly destination?: string;
  readonly dryRun?: boolean;
  readonly ignoreScripts?: boolean;
}

export function addPackCommand(program: Command): void {
  const command = addMemberOptions(clientCommand(program, "pack"))
    .description("pack a folder, or members, by npm's file rules, and print each tarball's path")
    .argument("[dir]", "a folder with a package.json", nonEmptyPath, ".")
    .option("--destination <dir>", "the folder that gets the tarball (default: the working folder)", nonEmptyPath)
    .option("--dry-run", "report on the tarball, and write no file")
    .option("--no-dry-run", "write it even if npm's dry-run setting is on")
    .option("--ignore-scripts", "do not run prepack, prepare and postpack")
    .action(pack);
  withSynonym(command, "--pack-destination", "--destination");
}

async function pack(folder: string, flags: Options, command: Command): Promise<void> {
  const { destination, dryRun, ignoreScripts } = flags;
  const options = { destination, dryRun, ownScripts: true, ignoreScripts };
  cleanUpOnSignals();
  if (!picksMembers(flags)) {
    const packed = await withRepository(flags, (repository) => repository.pack(folder, options));
    printNotesOn(packed);
    printResult(flags, packed, packed.path);
    return;
  }
  if (command.args.length > 0) command.error("error: give a folder, or pick members, but not both");
  const report = await withRepository(flags, (repository) =>
    repository.packMembers({ ...options, ...filterOptionsOf(flags) }),
  );
  for (const warning of report.warnings) printWarning(warning);
  report.bundles.forEach(printNotesOn);
  printResult(
    flags,
    report,
    report.bundles.map(({ path }) => path),
  );
}

function printNotesOn(packed: PackedBundle): void {
  for (const warning of packed.warnings ?? []) printWarning(warning);
  printNote(`${packed.dryRun ? "would pack" : "packed"} ${packed.id} (${formatContents(packed)})`);
}
