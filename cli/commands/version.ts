import { type Command, Option } from "commander";
import type { VersionReport } from "../../repository/index.js";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { addMemberOptions, filterOptionsOf, type MemberFlags, picksMembers } from "../options/members.js";
import { nonEmpty } from "../options/parsers.js";
import { printNote, printResult, printWarning } from "../output.js";
import { withProgress } from "../progress.js";
import { cleanUpOnSignals } from "../stop-signal.js";

interface Options extends ClientOptions, MemberFlags {
  readonly preid?: string;
  readonly allowSameVersion?: boolean;
  readonly gitTagVersion?: boolean;
  readonly message?: string;
  readonly force?: boolean;
  readonly dryRun?: boolean;
  readonly ignoreScripts?: boolean;
}

export function addVersionCommand(program: Command): void {
  addMemberOptions(clientCommand(program, "version"))
    .description("print or change the version of the project or of members; ranges and the lock follow")
    .argument(
      "[version]",
      "such as 1.2.3, or major, minor, patch, premajor, preminor, prepatch or prerelease",
      nonEmpty("Write a version, or a step such as minor."),
    )
    .option("--preid <word>", "the name of a prerelease, such as rc", nonEmpty("Write a word such as rc."))
    .option("--allow-same-version", "go on if the version stays the same, and move its git tag")
    .option("-m, --message <text>", "of the commit and the tag; %s is the version", nonEmpty("Write a message."))
    .option("--git-tag-version", "commit and tag even if npm's git-tag-version setting is off")
    .addOption(new Option("--no-git-tag-version", "make no git commit and no tag").conflicts("message"))
    .option("--force", "commit even if tracked files have other changes")
    .option("--dry-run", "report what would change, run no script, and change nothing")
    .option("--no-dry-run", "change it even if npm's dry-run setting is on")
    .option("--ignore-scripts", "do not run preversion, version and postversion")
    .action(version);
}

async function version(change: string | undefined, flags: Options, command: Command): Promise<void> {
  const { preid, allowSameVersion, gitTagVersion, message, force, dryRun, ignoreScripts } = flags;
  const chosen = { preid, allowSameVersion, gitTagVersion, message, force, dryRun, ignoreScripts };
  if (change === undefined && Object.values(chosen).some((value) => value !== undefined)) {
    command.error("error: give the new version, or a step such as minor");
  }
  cleanUpOnSignals();
  const options = { ...chosen, ...filterOptionsOf(flags), ownScripts: true };
  const report = await withRepository(flags, (repository) =>
    withProgress((onProgress) => repository.version(change ?? "", { ...options, onProgress })),
  );
  for (const warning of report.warnings) printWarning(warning);
  if (change === undefined)
    printResult(
      flags,
      report,
      report.members.map(({ member, version }) => `${member} ${version ?? "(no version)"}`),
    );
  else printChange(report, flags);
}

/** For one project, standard output is `v1.2.3` alone, which is what scripts take from npm. */
function printChange(report: VersionReport, flags: Options): void {
  const { dryRun, members, ranges, tag } = report;
  const notes = [
    ...ranges.map(({ file, field, name, from, to }) => `${file}: ${field}.${name} ${from} -> ${to}`),
    ...(tag === undefined ? [] : [`${dryRun ? "would commit and tag" : "committed and tagged"} ${tag}`]),
    ...(dryRun ? ["This was a dry run, so nothing has changed."] : []),
  ];
  const lines = members.map(({ member, version = "" }) =>
    picksMembers(flags) ? `${member} v${version}` : (tag ?? `v${version}`),
  );
  printResult(flags, report, lines);
  if (!flags.json && notes.length > 0) printNote(notes);
}
