import type { Command } from "commander";
import type { PublishedEditOptions, PublishedEdits, Repository } from "../../repository/index.js";
import { otpOption, userDialogue } from "../dialogue.js";
import { printResult } from "../output.js";
import { clientCommand, type ClientOptions, withRepository } from "./client.js";
import { addMemberOptions, filterOptionsOf, type MemberFlags } from "./members.js";
import { withRegistryFlag } from "./spellings.js";

/** What the commands that change a published bundle take. */
export interface PublishedFlags extends ClientOptions, MemberFlags {
  readonly otp?: string;
  readonly dryRun?: boolean;
}

export function publishedCommand(program: Command, name: string): Command {
  return addMemberOptions(withRegistryFlag(clientCommand(program, name)))
    .option("--dry-run", "check everything, and change nothing")
    .addOption(otpOption());
}

/** Makes the change, and prints what `describe` says of each version. */
export async function changePublished<Edits extends PublishedEdits>(
  flags: PublishedFlags,
  work: (repository: Repository, options: PublishedEditOptions) => Promise<Edits>,
  describe: (id: string, edits: Edits) => string,
): Promise<void> {
  const options = { ...filterOptionsOf(flags), ...userDialogue(flags.otp), dryRun: flags.dryRun };
  const edits = await withRepository(flags, (repository) => work(repository, options));
  const lines = edits.bundles.flatMap(({ name, server, versions }) =>
    versions.map(
      (version) => `${describe(`${name}@${version}`, edits)} on ${server}${edits.dryRun ? " (dry run)" : ""}`,
    ),
  );
  printResult(flags, edits, lines.length > 0 ? lines : "nothing to change");
}
