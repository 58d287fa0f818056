import { type CachedFile, type TaskEntry, MAX_ALTERNATIVES } from "./entry.js";

/** Older alternatives are dropped beyond this. */
const MAX_ALTERNATIVES_LENGTH = 4 * 1024 * 1024;

export interface TrailLink {
  readonly key: string;
  readonly json: string;
}

/** The way through a task's entries to one result. */
export interface Trail {
  readonly stages: readonly TrailLink[];
  readonly result: TrailLink;
  /** The files whose content is not in the result. */
  readonly apart: readonly CachedFile[];
  /** An output that holds the checkout's path. */
  readonly boundBy?: string | undefined;
}

export function filesApart(files: readonly CachedFile[]): CachedFile[] {
  return files.filter(({ bytes }) => bytes === undefined);
}

/** An entry with this stage among its alternatives. Undefined if it has it already. */
export function withStage(entry: TaskEntry | undefined, json: string): string | undefined {
  if (!entry || !("stages" in entry)) return `{"stages":[${json}]}`;
  const earlier = entry.stages.map((stage) => JSON.stringify(stage));
  if (earlier.includes(json)) return undefined;
  let length = json.length;
  const kept = earlier.filter((each) => (length += each.length) <= MAX_ALTERNATIVES_LENGTH);
  return `{"stages":[${[json, ...kept].slice(0, MAX_ALTERNATIVES).join()}]}`;
}
