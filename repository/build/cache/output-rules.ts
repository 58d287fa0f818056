// Which files an entry may write. It may have come from any machine, so nothing in it is taken on trust.
import { Selection } from "../command/selection.js";
import type { CommandSpec } from "../command/spec.js";

/** Some file systems ignore letter case, and Windows also dots and spaces at the end, and has short names. */
const NEVER = /(?:^|\/)(?:\.git|\.rookery|git~\d|rooker~\d)[. ]*(?:[/:]|$)/i;
const NEVER_AT_THE_TOP =
  /^(?:package\.json|package-lock\.json|npm-shrinkwrap\.json|pnpm-(?:lock|workspace)\.yaml|(?:rookery|yarn|bun)\.lock)[. ]*$/i;
const ONLY_IF_DECLARED =
  /(?:^|\/)(?:node_modules|\.npmrc|turbo\.jsonc?|rookery\.config\.json|rookery\.build\.\w+)[. ]*(?:\/|$)/i;

/** A command's files must match its outputs. Of another task nothing is known but that it stays in the project. */
export function outputRuleOf(command: CommandSpec | undefined): (path: string) => boolean {
  const declared = command && new Selection(command.cwd, command.outputs ?? []);
  return (path) =>
    isInProject(path) &&
    !NEVER.test(path) &&
    !NEVER_AT_THE_TOP.test(path) &&
    (declared ? declared.has(path) : !ONLY_IF_DECLARED.test(path));
}

function isInProject(path: string): boolean {
  return !/^[^/]*:|[\\\0]|(?:^|\/)\.{0,2}(?:\/|$)/.test(path);
}
