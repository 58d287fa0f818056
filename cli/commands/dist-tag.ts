import type { Command } from "commander";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { addMemberOptions, filterOptionsOf, type MemberFlags, picksMembers } from "../options/members.js";
import { changePublished, publishedCommand, type PublishedFlags } from "../options/published.js";
import { withRegistryFlag } from "../options/spellings.js";
import { printResult } from "../output.js";

export function addDistTagCommand(program: Command): void {
  const tags = program.command("dist-tag").description("show and move the tags of a published bundle");
  addMemberOptions(withRegistryFlag(clientCommand(tags, "list")))
    .alias("ls")
    .description("print each tag, with its version")
    .argument("[name]", "the bundle (default: the project)")
    .action(list);
  publishedCommand(tags, "add")
    .description("point a tag at a version; with -r or --filter, give only the tag, for the members' own versions")
    .argument("<id>", "such as acme.lint@1.2.0")
    .argument("[tag]", "such as next (default: npm's tag setting, or latest)")
    .action(add);
  publishedCommand(tags, "remove")
    .alias("rm")
    .description("remove a tag; without a name, from the project or the members that are picked")
    .usage("[options] [name] <tag>")
    .argument("<name>", "the bundle")
    .argument("[tag]", "such as next")
    .action(remove);
}

async function list(bundle: string | undefined, flags: ClientOptions & MemberFlags): Promise<void> {
  const options = { ...filterOptionsOf(flags), bundle };
  const bundles = await withRepository(flags, (repository) => repository.listTags(options));
  const lines = bundles.flatMap(({ name, tags }) =>
    Object.entries(tags).map(([tag, version]) => `${tag}: ${picksMembers(flags) ? `${name}@` : ""}${version}`),
  );
  printResult(flags, { bundles }, lines);
}

function add(first: string, second: string | undefined, flags: PublishedFlags): Promise<void> {
  const [bundle, tag] = picksMembers(flags) && second === undefined ? [undefined, first] : [first, second];
  return changePublished(
    flags,
    (repository, options) => repository.addTag(tag, { ...options, bundle }),
    (id, edits) => `${edits.tag} is ${id}`,
  );
}

function remove(first: string, second: string | undefined, flags: PublishedFlags): Promise<void> {
  const [bundle, tag] = second === undefined ? [undefined, first] : [first, second];
  return changePublished(
    flags,
    (repository, options) => repository.removeTag(tag, { ...options, bundle }),
    (id) => `${tag} is no longer ${id}`,
  );
}
