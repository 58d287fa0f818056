// Turns a command line as people type it for other managers into ours.
import type { Command } from "commander";

/** The words that each of other managers' names stands for. */
const ALIASES: ReadonlyMap<string, readonly string[]> = new Map(
  Object.entries({
    i: ["install"],
    ci: ["install", "--frozen"],
    rm: ["remove"],
    uninstall: ["remove"],
    up: ["update"],
    upgrade: ["update"],
    "patch-commit": ["patch", "commit"],
    "approve-builds": ["approve"],
    "run-script": ["run"],
    t: ["test"],
    ls: ["list"],
    explain: ["why"],
    view: ["info"],
    show: ["info"],
    "dist-tags": ["dist-tag"],
    "-v": ["--version"],
  }),
);

export const MEMBER_FLAG = /^(?:-[rFw]|--(?:recursive|filter|workspaces?|parallel))(?:=|$)/;

export function withoutAlias([first, ...rest]: readonly string[]): string[] {
  if (first === "help") return [first, ...withoutAlias(rest).slice(0, 1)];
  return first === undefined ? [] : [...(ALIASES.get(first) ?? [first]), ...rest];
}

/**
 * Moves the flags that stand before a command behind its name, as in `rookery -r run lint`. `program` must have all
 * commands, which say whether the word after a flag is its value.
 */
export function withCommandFirst(words: readonly string[], program: Command): string[] {
  const valued = new Set(flagsWithValuesOf(program));
  let start = 0;
  while (isFlag(words[start])) start += valued.has(words[start]) ? 2 : 1;
  const rest = withoutAlias(words.slice(start));
  const depth = commandsNamedBy(rest, program).length;
  const flags = words.slice(0, start);
  if (depth > 0) return [...rest.slice(0, depth), ...flags, ...rest.slice(depth)];
  // In `rookery -r lint`, the fault is the command and not the flag.
  const isMembers = rest.length > 0 && flags.some((flag) => MEMBER_FLAG.test(flag));
  return isMembers ? [...rest, ...flags] : withoutAlias(words);
}

/** The same within a group that has no flags of its own, as in `rookery plugins --lock FILE list`. */
export function withSubcommandFirst(words: readonly string[], program: Command): readonly string[] {
  const [name = "", ...rest] = words;
  const [group] = commandsNamedBy([name], program);
  const isPlainGroup = group && group.commands.length > 0 && group.options.length === 0;
  return isPlainGroup && isFlag(rest[0]) ? [name, ...withCommandFirst(rest, group)] : words;
}

/** The command that the first word names, then its subcommand that the second names, and so on. */
export function commandsNamedBy([first = "", ...rest]: readonly string[], parent: Command): Command[] {
  const command = parent.commands.find((each) => [each.name(), ...each.aliases()].includes(first));
  return command ? [command, ...commandsNamedBy(rest, command)] : [];
}

function isFlag(word = ""): boolean {
  return word.startsWith("-") && word !== "--";
}

function flagsWithValuesOf({ options, commands }: Command): (string | undefined)[] {
  const own = options.flatMap(({ required, short, long }) => (required ? [short, long] : []));
  return [...own, ...commands.flatMap(flagsWithValuesOf)];
}
