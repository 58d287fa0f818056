import { type Command, Option } from "commander";
import type { BundleAccess, MembersPublished, PublishedBundle, SkippedMember } from "../../repository/index.js";
import { otpOption, userDialogue } from "../dialogue.js";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { addMemberOptions, filterOptionsOf, type MemberFlags, picksMembers } from "../options/members.js";
import { nonEmptyPath } from "../options/parsers.js";
import { withRegistryFlag, withSpellings } from "../options/spellings.js";
import { formatContents, print, printJson, printResult, printWarning } from "../output.js";
import { withProgress } from "../progress.js";

interface Options extends ClientOptions, MemberFlags {
  readonly tag?: string;
  readonly access?: BundleAccess;
  readonly local?: boolean;
  readonly dryRun?: boolean;
  readonly force?: boolean;
  readonly ignoreScripts?: boolean;
  readonly otp?: string;
  readonly provenance?: boolean;
  readonly provenanceFile?: string;
}

const DEFAULT_INPUTS: readonly string[] = ["."];

export function addPublishCommand(program: Command): void {
  const command = addMemberOptions(withRegistryFlag(clientCommand(program, "publish")));
  withSpellings(command, { "--no-git-checks": {}, "--no-provenance": {} })
    .description("check folders, tarballs or members, then publish them all to a server or to this machine")
    .argument("[dir|tarball...]", "what to publish", addInput, DEFAULT_INPUTS)
    .option("--local", "publish to the local storage, where a version may be replaced")
    .option(
      "--tag <tag>",
      "the dist-tag that will name each bundle (default: publishConfig.tag, npm's setting, or latest)",
    )
    .addOption(
      new Option("--access <access>", "who may read the bundle, in all its versions")
        .choices(["public", "restricted"])
        .conflicts("local"),
    )
    .option("--dry-run", "check everything, ask the server whether it would take it, and publish nothing")
    .option("--no-dry-run", "publish even if npm's dry-run setting is on")
    .option("--ignore-scripts", "do not run a folder's scripts, such as prepublishOnly and prepack")
    .option("--provenance-file <file>", "send this Sigstore bundle, which must be about the tarball", nonEmptyPath)
    .addOption(new Option("--provenance").hideHelp())
    .addOption(otpOption())
    .option("--force", "publish a folder even if a file that it names is missing, or one looks like a secret")
    .action(publish);
}

/** Commander passes the default as the list so far, and the first input must replace it. */
function addInput(text: string, earlier: readonly string[]): readonly string[] {
  return [...(earlier === DEFAULT_INPUTS ? [] : earlier), nonEmptyPath(text)];
}

async function publish(inputs: readonly string[], flags: Options, command: Command): Promise<void> {
  const { tag, access, local, force, dryRun, ignoreScripts, otp, json, provenanceFile } = flags;
  if (flags.provenance) {
    command.error("error: Rookery cannot make provenance; send one with --provenance-file, or publish with npm");
  }
  const ofMembers = picksMembers(flags);
  if (ofMembers && command.args.length > 0)
    command.error("error: give folders and tarballs, or pick members, but not both");
  const told = new Set<string>();
  function onPublished(bundle: PublishedBundle): void {
    for (const warning of bundle.warnings) printWarning(warning);
    if (bundle.unasked !== undefined && !told.has(bundle.unasked)) {
      told.add(bundle.unasked);
      printWarning(`the server was not asked about rights, a taken version or its rules: ${bundle.unasked}`);
    }
    if (!json) print(describe(bundle));
  }
  const chosen = {
    tag,
    access,
    local,
    force,
    dryRun,
    ignoreScripts,
    provenanceFile,
    ownScripts: true,
    ...userDialogue(otp),
    onPublished,
  };
  await withRepository(flags, async (repository) => {
    if (ofMembers) {
      const options = { ...chosen, ...filterOptionsOf(flags) };
      const report = await withProgress((onProgress) => repository.publishMembers({ ...options, onProgress }));
      for (const warning of report.warnings) printWarning(warning);
      printResult(flags, report, describeRest(report));
    } else {
      const bundles = await withProgress((onProgress) => repository.publish(inputs, { ...chosen, onProgress }));
      if (json) printJson({ dryRun: bundles.some((bundle) => bundle.dryRun), bundles });
    }
  });
}

function describeRest({ dryRun, bundles, skipped }: MembersPublished): string {
  const count = (reason: SkippedMember["reason"]): number => skipped.filter((each) => each.reason === reason).length;
  const rest = [
    [count("published") + count("differs"), "already there"],
    [count("private"), "private"],
    [count("incomplete"), "with no name or version"],
  ] as const;
  const parts = rest.flatMap(([members, words]) => (members > 0 ? `${members} ${words}` : []));
  return [`${bundles.length} ${dryRun ? "to publish" : "published"}`, ...parts].join(", ");
}

function describe(bundle: PublishedBundle): string {
  const { id, dryRun, tag, destination = "a server that is yet to be named" } = bundle;
  const subject = `${id} (${formatContents(bundle)})`;
  return dryRun ? `would publish ${subject} to ${destination} with the tag ${tag}` : `published ${subject}`;
}
