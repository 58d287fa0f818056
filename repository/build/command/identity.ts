// A command's key holds its spec, so a later build finds the task again without the script or bundle that made it.
import { isAbsolute, relative } from "node:path";
import { digestOf } from "../../../storage/build-cache/digest.js";
import type { TaskCode } from "../code/task-code.js";
import { pathIn, PROJECT } from "../files/build-path.js";
import type { Task } from "../task.js";
import { commandOf, taskOf } from "./command.js";
import type { CommandSpec } from "./spec.js";

/** No other key starts so. Raise the number when an equal spec comes to give another result. */
const PREFIX = "###command 1 ";
const MAX_LABEL_LENGTH = 40;

/** The fixed variables are there only as a digest. */
type StoredSpec = Omit<CommandSpec, "fixedEnv"> & { readonly fixedEnv?: string };

export function isCommandKey(key: string): boolean {
  return key.startsWith(PREFIX);
}

export function keyOfCommand(spec: CommandSpec, project: string): string {
  const { inner } = pathIn(PROJECT, isAbsolute(spec.cwd) ? relative(project, spec.cwd) : spec.cwd, spec.cwd);
  return PREFIX + JSON.stringify({ ...spec, cwd: inner || ".", fixedEnv: spec.fixedEnv && digestOf(spec.fixedEnv) });
}

/** Without `given`, a command with fixed variables can be checked, but only its caller can have it run. */
export function codeOfCommand(key: string, given?: CommandSpec): TaskCode {
  const stored = storedIn(key);
  const load = (): Promise<Task | undefined> =>
    Promise.resolve(stored.fixedEnv && !given ? undefined : taskOf({ ...stored, fixedEnv: given?.fixedEnv }));
  const role = digestOf([stored.cwd, stored.name ?? programOf(stored)]);
  return { key, label: labelOfSpec(stored), fingerprint: `${role}:${digestOf(key)}`, load };
}

/** Whether it only stands for files, and so is no news to a report. */
export function isSourcesOnly(key: string): boolean {
  return isCommandKey(key) && storedIn(key).isSourcesOnly === true;
}

/** Without its fixed variables. Undefined for the key of another task. */
export function specInKey(key: string): CommandSpec | undefined {
  return isCommandKey(key) ? { ...storedIn(key), fixedEnv: undefined } : undefined;
}

export function labelOfCommand(key: string): string {
  return labelOfSpec(storedIn(key));
}

/** Why a command has no record, given the fingerprints of the records that there are. */
export function whyCommandIsNew({ fingerprint }: TaskCode, earlier: Iterable<string | undefined>): string {
  const role = roleOf(fingerprint);
  const alike = [...earlier].filter((each) => each?.startsWith(role));
  if (alike.some((each) => each?.startsWith(fingerprint))) return "the tasks or values that it is given are new";
  return alike.length > 0 ? "the command changed" : "first run";
}

/** How the fingerprints start of the commands that have one folder, and one name or else one program. */
export function roleOf(fingerprint: string): string {
  return fingerprint.slice(0, fingerprint.indexOf(":") + 1);
}

/** Said whenever it is run or skipped. */
export function warningOfCommand(task: Task, label: string): string | undefined {
  const spec = commandOf(task);
  if (!spec || spec.outputs || spec.cache === false || spec.always || spec.persistent) return undefined;
  if (spec.mayMakeNothing) return undefined;
  return `${label} declares no outputs, so nothing can be restored; list them, or give an empty list if it makes no files`;
}

function storedIn(key: string): StoredSpec {
  return JSON.parse(key.slice(PREFIX.length)) as StoredSpec;
}

function programOf({ run }: StoredSpec): string | undefined {
  return typeof run === "string" ? run.trim().split(/\s/)[0] : run[0];
}

function labelOfSpec({ name, run, cwd }: StoredSpec): string {
  if (name !== undefined) return name;
  const line = [run].flat().join(" ").trim().replace(/\s+/g, " ");
  const short = line.length > MAX_LABEL_LENGTH ? `${line.slice(0, MAX_LABEL_LENGTH - 1)}…` : line;
  return cwd === "." ? short : `${short} in ${cwd}`;
}
