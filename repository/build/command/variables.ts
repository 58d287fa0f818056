// Which of this process's variables a command sees.
import { matchesName } from "../../../bundle/wildcards/name-pattern.js";
import { isCredential, usesCredential } from "../queue/credentials.js";
import type { CommandSpec } from "./spec.js";

/** They tell a program where things are on this machine, and how to print. No task depends on them. */
export const OF_THE_MACHINE = [
  ...["PATH", "HOME", "USER", "LOGNAME", "SHELL", "TMPDIR", "TMP", "TEMP", "XDG_*", "LANG"],
  ...["LD_LIBRARY_PATH", "DYLD_FALLBACK_LIBRARY_PATH", "NODE_EXTRA_CA_CERTS", "ROOKERY_HOME", "COREPACK_HOME"],
  ...["TERM", "COLORTERM", "NO_COLOR", "FORCE_COLOR"],
  ...["SYSTEMROOT", "SYSTEMDRIVE", "WINDIR", "COMSPEC", "PATHEXT", "APPDATA", "LOCALAPPDATA", "PROGRAMDATA"],
  ...["PROGRAMFILES", "PROGRAMFILES(X86)", "USERPROFILE", "USERNAME", "HOMEDRIVE", "HOMEPATH"],
];

/** The names that are set and match, sorted. */
export function namesMatching(patterns: readonly string[]): string[] {
  return patterns.length === 0 ? [] : Object.keys(process.env).filter(matcherOfVariables(patterns)).sort();
}

/** An exclusion wins wherever it stands. */
export function matcherOfVariables(patterns: readonly string[]): (name: string) => boolean {
  const spelled = (name: string): string => (process.platform === "win32" ? name.toUpperCase() : name);
  const wanted = patterns.filter((pattern) => !pattern.startsWith("!"));
  const ordered = [...wanted, ...patterns.filter((pattern) => pattern.startsWith("!"))].map(spelled);
  return (name) => wanted.length > 0 && matchesName(ordered, spelled(name));
}

/** All that the spec lets through or sets. */
export function declaredVariables({ env, passThroughEnv, fixedEnv }: CommandSpec): Record<string, string> {
  return { ...valuesOf([...namesMatching(passThroughEnv), ...namesMatching(env)]), ...fixedEnv };
}

/**
 * For a worker, which has a machine and a token of its own. Those of this machine go along only where they are named,
 * and tokens never: a command that asks for one stays here.
 */
export function variablesToSend(spec: CommandSpec): Record<string, string> {
  const named = new Set([...spec.env, ...Object.keys(spec.fixedEnv ?? {})]);
  const token = [...named, ...namesMatching(spec.env), ...spec.passThroughEnv].find(isCredential);
  if (token !== undefined) throw usesCredential(token);
  const ofMachine = new Set(namesMatching(OF_THE_MACHINE));
  const stays = (name: string): boolean => ofMachine.has(name) || isCredential(name);
  return Object.fromEntries(
    Object.entries(declaredVariables(spec)).filter(([name]) => named.has(name) || !stays(name)),
  );
}

export function variablesOfMachine(): Record<string, string> {
  return valuesOf(namesMatching(OF_THE_MACHINE));
}

function valuesOf(names: readonly string[]): Record<string, string> {
  return Object.fromEntries(names.map((name) => [name, process.env[name] ?? ""]));
}
