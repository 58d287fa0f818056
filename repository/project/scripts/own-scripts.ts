// The lifecycle scripts of the members themselves.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { installScriptsOf } from "../../../bundle/inspect/install-scripts.js";
import { isJsonObject } from "../../../bundle/json.js";
import { stronglyConnected } from "../../../resolver/model/graph.js";
import { runScript } from "../../layout/install-scripts.js";
import { dependenciesOf } from "../../layout/layout-plan.js";
import type { WorkspaceGraph } from "../../layout/node-modules/install-graph.js";
import { stepReporter } from "../../progress.js";
import { beganWithFormat1, type Lock } from "../lock/lock.js";
import type { InstallOptions } from "../options.js";
import { hashOf } from "../up-to-date.js";
import { type Member, ROOT_PATH } from "../workspace/member.js";
import type { Workspace } from "../workspace/workspace.js";
import { binPathsOf } from "./targets.js";

const PREPARE_EVENTS = ["preprepare", "prepare", "postprepare"];
/**
 * An environment variable with the workspace whose scripts are running. It keeps a script that calls `rookery install`
 * from starting itself again.
 */
const RUNNING_IN = "INSTALLING_ROOKERY_WORKSPACE";
/** A call of `only-allow`, which fails under every manager but the one that it names. */
const MANAGER_GUARD = /^(?:(?:npx|pnpx|bunx|pnpm dlx|yarn dlx)(?: -y| --yes)? )?only-allow(?:@\S+)? \w+(?:\s*&&\s*|$)/;
const AFTER_FAILURE =
  "The dependencies are installed, and the next install runs the scripts again. --ignore-scripts skips them.";
const MAX_NAMED = 5;

interface OwnScript {
  readonly member: Member;
  readonly event: string;
  readonly command: string;
}

export interface ScriptPlan {
  /** In the order of running. */
  readonly scripts: readonly OwnScript[];
  /** Of the scripts and of what is installed for them. While it stays the same, they need not run again. */
  readonly hash: string;
  /** As under npm, the scripts then get `NODE_ENV=production`. */
  readonly omitsDev: boolean;
  readonly warnings: readonly string[];
}

/** The scripts to run for the members of a graph, with warnings for the scripts that are left out. */
export function planOwnScripts(
  graph: WorkspaceGraph,
  workspace: Workspace,
  lock: Lock,
  options: InstallOptions,
): ScriptPlan {
  const { ownScripts = false, omit = [] } = options;
  const { own, ignoreAll } = workspace.policy.scripts;
  const planOf = (scripts: readonly OwnScript[], warnings: readonly string[] = []): ScriptPlan => {
    const commands = scripts.map(({ member, event, command }) => [member.path, event, command]);
    return { scripts, hash: hashOf([lock, omit, commands]), omitsDev: omit.includes("dev"), warnings };
  };
  const found = inDependencyOrder(graph, workspace).flatMap((member) => scriptsOf(member, !omit.includes("dev")));
  if (found.length === 0 || (options.ignoreScripts ?? ignoreAll)) return planOf([]);

  const isAuto = ownScripts === "auto";
  const isEnabled = isAuto ? (own ?? !beganWithFormat1(lock)) : ownScripts;
  if (!isEnabled) {
    // Whoever turned the scripts off needs no warning.
    if ((isAuto ? own : options.ownScripts) === false) return planOf([]);
    const advice = isAuto
      ? 'add --own-scripts, or set "rookery": { "ownScripts": true } in package.json'
      : "pass ownScripts";
    return planOf([], [`the project's own scripts are not run: ${describe(found, workspace)}; to run them, ${advice}`]);
  }

  const guards = found.filter(({ command }) => MANAGER_GUARD.test(command));
  if (guards.length === 0) return planOf(found);
  const unguarded = found
    .map((script) => ({ ...script, command: script.command.replace(MANAGER_GUARD, "") }))
    .filter(({ command }) => command !== "");
  const warning = `skipped only-allow, which refuses all managers but one, in ${describe(guards, workspace)}`;
  return planOf(unguarded, [warning]);
}

/** The members of a graph, each after the members that it depends on. */
function inDependencyOrder({ root, members }: WorkspaceGraph, workspace: Workspace): Member[] {
  const projects = new Map([...members, root].map((node) => [node.key, node]));
  const groups = stronglyConnected(projects.values(), (node) =>
    dependenciesOf(node).flatMap(({ key }) => projects.get(key) ?? []),
  );
  return groups
    .flat()
    .flatMap(({ locator }) => workspace.at(locator?.type === "link" ? locator.path : ROOT_PATH) ?? []);
}

export function isInsideOwnScript(root: string): boolean {
  return process.env[RUNNING_IN] === root;
}

/**
 * If a script fails, the caller gets no report, so the error's hint repeats the install's `warnings`. The cause is often
 * among them: a dependency's install script that was skipped.
 */
export async function runOwnScripts(
  { scripts, omitsDev }: ScriptPlan,
  workspace: Workspace,
  options: InstallOptions,
  warnings: readonly string[],
): Promise<void> {
  const starting = stepReporter(options, "starting");
  for (const { member, event, command } of scripts) {
    const { folder, manifest } = member;
    const subject = workspace.labelOf(member);
    starting(`${event} of ${subject}`);
    const { commandFilesIn, makeExecutable } = await import("../../layout/commands.js");
    const unbuilt = [...commandFilesIn([folder], { isProject: true }).values()].filter((file) => !existsSync(file));
    await runScript({
      event,
      command,
      folder,
      manifest,
      subject,
      binPaths: binPathsOf(member, workspace),
      env: { [RUNNING_IN]: workspace.folder, ...(omitsDev && { NODE_ENV: "production" }) },
      output: "stderr",
      signal: options.signal,
      hint: AFTER_FAILURE,
      hints: warnings.map((line) => `The install warned: ${line}`),
    });
    makeExecutable(unbuilt.filter(existsSync), folder);
  }
}

function scriptsOf(member: Member, prepares: boolean): OwnScript[] {
  const { folder, manifest, linkedBy } = member;
  if (linkedBy === "portal" || linkedBy === "link") return [];
  const files = existsSync(join(folder, "binding.gyp")) ? [{ path: "binding.gyp" }] : [];
  const written = isJsonObject(manifest.json.scripts) ? manifest.json.scripts : {};
  const preparing = prepares ? PREPARE_EVENTS.map((event) => [event, written[event]] as const) : [];
  return [...Object.entries(installScriptsOf(manifest, files)), ...preparing].flatMap(([event, command]) =>
    typeof command === "string" && command.trim() !== "" ? { member, event, command: command.trim() } : [],
  );
}

function describe(scripts: readonly OwnScript[], workspace: Workspace): string {
  const named = scripts.map(({ member, event }) =>
    member.path === ROOT_PATH ? event : `${event} of ${workspace.labelOf(member)}`,
  );
  return (
    named.slice(0, MAX_NAMED).join(", ") + (named.length > MAX_NAMED ? ` and ${named.length - MAX_NAMED} more` : "")
  );
}
