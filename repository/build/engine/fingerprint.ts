// A record's fingerprint covers the task's code, and the Node that ran it. Node is named in words, for `--explain`.
import type { TaskCode } from "../code/task-code.js";
import type { ChangeDescription } from "../files/changes.js";

const RUNTIME = `Node ${process.version} on ${process.platform}-${process.arch}`;
const SEPARATOR = " in ";

export function fingerprintOfRun({ fingerprint }: TaskCode): string {
  return fingerprint + SEPARATOR + RUNTIME;
}

export function changeOfFingerprint(recorded: string | undefined, code: TaskCode): ChangeDescription {
  if (recorded === fingerprintOfRun(code)) return undefined;
  const [, runtime = "an unknown version of Node"] = recorded?.split(SEPARATOR) ?? [];
  return runtime === RUNTIME ? "its code changed" : `it last ran with ${runtime}, and this is ${RUNTIME}`;
}
