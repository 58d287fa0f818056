// What may follow on a command line. The shells' scripts ask for this on each Tab, so they never go out of date.
import type { Command } from "commander";
import { printable } from "../../bundle/errors.js";
import { commandsNamedBy, MEMBER_FLAG, withCommandFirst } from "./command-line.js";
import { projectWords, type ProjectWords } from "./project-words.js";

export interface Completion {
  readonly word: string;
  readonly description: string;
}

/** What the operands of a command, or the values of a flag, are. For the rest, the shell offers files. */
const OPERANDS: Readonly<Record<string, keyof ProjectWords>> = {
  run: "scripts",
  exec: "commands",
  remove: "dependencies",
  update: "dependencies",
  outdated: "dependencies",
  list: "dependencies",
  why: "dependencies",
  patch: "dependencies",
  "--filter": "members",
  "--workspace": "members",
};

/** `words` follow `rookery`, and the last is the one that is being typed. */
export function completionsOf(words: readonly string[], program: Command, cwd: string): Completion[] {
  const typed = words.at(-1) ?? "";
  return candidatesAfter(words.slice(0, -1), typed, program, cwd).filter(
    ({ word }) => word.startsWith(typed) && printable(word) === word && !word.includes("\t"),
  );
}

function candidatesAfter(before: readonly string[], typed: string, program: Command, cwd: string): Completion[] {
  if (before.includes("--")) return [];
  const line = withCommandFirst(before[0] === "help" ? before.slice(1) : before, program);
  const path = commandsNamedBy(line, program);
  const command = path.at(-1) ?? program;
  const help = command.createHelp();
  const fromProject = (key = ""): Completion[] => {
    const kind = Object.hasOwn(OPERANDS, key) ? OPERANDS[key] : undefined;
    const isOfMembers = kind === "scripts" && before.some((word) => MEMBER_FLAG.test(word));
    return kind ? described(projectWords(cwd)[isOfMembers ? "allScripts" : kind]()) : [];
  };

  // Before the command, as in `rookery --filter NAME run`, a flag may be any command's.
  const known = path.length > 0 ? command.options : program.commands.flatMap(({ options }) => options);
  const optionOf = (flag?: string): (typeof known)[number] | undefined =>
    known.find(({ required, short, long }) => required && flag !== undefined && [short, long].includes(flag));
  const [, joinedFlag] = /^(--[\w-]+)=/.exec(typed) ?? [];
  const option = optionOf(joinedFlag ?? before.at(-1));
  if (option) {
    const values = option.argChoices ? described(option.argChoices) : fromProject(option.long);
    return joinedFlag ? values.map((each) => ({ ...each, word: `${joinedFlag}=${each.word}` })) : values;
  }
  if (typed.startsWith("-")) {
    return help.visibleOptions(command).flatMap(({ long, description }) => (long ? { word: long, description } : []));
  }

  const operands = line
    .slice(path.length)
    .filter((word, index, all) => !word.startsWith("-") && !optionOf(all[index - 1]));
  const subcommands = operands.length > 0 ? [] : help.visibleCommands(command);
  const { registeredArguments } = command;
  const argument = registeredArguments[Math.min(operands.length, registeredArguments.length - 1)];
  const takesMore = operands.length === 0 || registeredArguments[0]?.variadic === true;
  return [
    ...subcommands.map((each) => ({ word: each.name(), description: each.description() })),
    ...(takesMore
      ? [...described(argument?.argChoices ?? []), ...fromProject(command.parent === program ? command.name() : "")]
      : []),
  ];
}

function described(words: readonly string[]): Completion[] {
  return words.map((word) => ({ word, description: "" }));
}
