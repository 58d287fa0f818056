// Words from other package managers. Going by spelling alone, the parser would answer `uninstall` with `install`.
const OUR_WORDS: readonly (readonly [ours: string, theirs: readonly string[]])[] = [
  ["install", ["i"]],
  ["install --frozen", ["ci"]],
  ["remove", ["uninstall", "rm"]],
  ["update", ["upgrade", "up"]],
  ["info", ["view", "show"]],
  ["resolve", ["ls", "list"]],
  ["why", ["explain"]],
  ["run", ["exec", "dlx"]],
  ["--version", ["version", "-v"]],
];

const PROGRAM_FLAGS = ["-h", "--help", "-V", "--version", "--"];

/** What is wrong with the first word, where we can say it better than the parser. */
export function habitIn([first = "", ...rest]: readonly string[], commands: readonly string[]): string | undefined {
  const [ours] = OUR_WORDS.find(([, theirs]) => theirs.includes(first)) ?? [];
  if (ours !== undefined) return `there is no '${first}'. Use rookery ${ours}.`;
  const command = rest.find((word) => commands.includes(word));
  if (command === undefined || !first.startsWith("-") || PROGRAM_FLAGS.includes(first)) return undefined;
  return `flags go after the command, as in rookery ${command} ${first.split("=", 1).join()}`;
}
