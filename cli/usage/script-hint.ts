// pnpm takes `pnpm NAME` for a script. We do not, since a new command would change its meaning, but we say what to type.
import { MEMBER_FLAG } from "./command-line.js";
import { projectWords } from "./project-words.js";

/** For a command line that was not understood, and begins with its command. */
export function scriptHint([name = "", ...rest]: readonly string[], cwd: string): string | undefined {
  const { scripts, allScripts } = projectWords(cwd);
  const picksMembers = rest.some((word) => MEMBER_FLAG.test(word));
  if (!(picksMembers ? allScripts : scripts)().includes(name)) return undefined;
  return `${name} is a script here. To run it, write \`rookery run ${name}\`${rest.length > 0 ? " and the rest" : ""}.`;
}
