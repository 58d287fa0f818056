// Which of the variables that a command has read it should have declared.
import { matchesName } from "../../../bundle/wildcards/name-pattern.js";
import type { CommandSpec } from "../command/spec.js";
import { matcherOfVariables, OF_THE_MACHINE } from "../command/variables.js";
import { type Access, SETTINGS_VARIABLE } from "./access.js";

/** Rookery or Node sets these, or they are asked of any object. */
const NO_INPUTS = [
  ...["npm_*", "pnpm_config_*", "INIT_CWD", "NODE", "NODE_OPTIONS", "NODE_CHANNEL_*", "PWD", SETTINGS_VARIABLE],
  ...["then", "toJSON", "inspect", "length", "__esModule"],
];

/** From these, packages learn how to print, and on whose machine they are. They ask for them all, in every run. */
const SURROUNDINGS = [
  "CI CI_* *_CI CONTINUOUS_INTEGRATION BUILD_ID BUILD_NUMBER RUN_ID GITHUB_* RUNNER_* GITLAB_* CIRCLE* TRAVIS* BUILDKITE*",
  "JENKINS_* HUDSON_* TEAMCITY_* TF_BUILD SYSTEM_TEAM* AGENT_NAME BITBUCKET_* CODEBUILD_* DRONE* APPVEYOR* SEMAPHORE*",
  "TERM_* TERMINAL_* *COLOR* COLUMNS LINES FORCE_TTY WT_SESSION VTE_VERSION TMUX* SSH_* DISPLAY WSL* LC_* LANGUAGE",
  "EDITOR VISUAL PAGER BROWSER VSCODE_* *_AGENT CLAUDE* CODEX_* COPILOT_* CURSOR_* GEMINI_CLI OPENCODE",
  "DEBUG DEBUG_* *_DEBUG *_PROXY *_proxy *_TELEMETRY_* DO_NOT_TRACK HOSTNAME OSTYPE PREFIX SHLVL _",
].flatMap((line) => line.split(" "));

export function isLoose({ passThroughEnv }: CommandSpec): boolean {
  return passThroughEnv.includes("*");
}

/**
 * What the project's own code reads always counts. Packages try hundreds of names, so theirs count only if the build
 * has such a variable.
 */
export function undeclaredVariables(
  accesses: readonly Access[],
  spec: CommandSpec,
  isFrameworks: (reader: string) => boolean,
): string[] {
  const lists = [spec.env, spec.passThroughEnv.filter((each) => each !== "*"), OF_THE_MACHINE, NO_INPUTS];
  const matchers = lists.map(matcherOfVariables);
  const isDeclared = (name: string): boolean =>
    Object.hasOwn(spec.fixedEnv ?? {}, name) || matchers.some((matches) => matches(name));
  const names = accesses.flatMap((access) => {
    if (access.kind !== "variable" || isDeclared(access.name)) return [];
    const { name, isSet, reader } = access;
    const byPackage = reader === undefined || isFrameworks(reader);
    // One that is set there and not here is the command's own.
    const matters = name in process.env ? !byPackage || !matchesName(SURROUNDINGS, name) : !byPackage && !isSet;
    return matters ? name : [];
  });
  return [...new Set(names)].sort();
}
