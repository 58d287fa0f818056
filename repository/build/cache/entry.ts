// What a cache holds. A task's inputs are known only after it has run, so its entries form a tree. The first key comes
// from the task alone, and leads to the questions that its runs began with. Today's answers to those give the next key,
// and so on until a key leads to a result. Runs that asked the same share a branch, however many there are.
import { isJsonObject, type JsonObject } from "../../../bundle/json.js";
import { digest, DIGEST_LENGTH, isDigest as isDigestText } from "../../../storage/build-cache/digest.js";
import type { CommandStep, OutputShape } from "../command/steps.js";
import { decode, type EncodedValue } from "../engine/plain-data.js";
import type { TaskStep, UseStep } from "../engine/record.js";
import type { FileQuestion } from "../files/records.js";
import type { RecordedOutput } from "../output/recording.js";

/** A step without its answer, or something that no step records. */
export type CacheQuestion =
  | FileQuestion
  | { readonly kind: "env"; readonly name: string }
  | Pick<CommandStep, "kind" | "question">
  | Omit<UseStep, "hash">
  /** Where the project and the home are. */
  | { readonly kind: "checkout" }
  /** What the project's lock files hold. */
  | { readonly kind: "locks" };

/** Questions, and steps that must go as they did. No task is started after a question, as its answer is not proven. */
export type QuestionStage = readonly ({ readonly ask: CacheQuestion } | TaskStep)[];

export interface CachedFile {
  readonly path: string;
  readonly hash: string;
  readonly mode: number;
  readonly lazyKey?: string | undefined;
  /** The content in base64, if it is small. Otherwise that is kept under its hash. */
  readonly bytes?: string | undefined;
}

export interface CachedResult {
  readonly result: EncodedValue;
  readonly files: readonly CachedFile[];
  readonly shape?: OutputShape | undefined;
  readonly printed?: RecordedOutput | undefined;
  readonly warning?: string | undefined;
}

/** The stages are alternatives, the newest first. */
export type TaskEntry = { readonly stages: readonly QuestionStage[] } | CachedResult;

export const MAX_STAGES = 6;
export const MAX_ALTERNATIVES = 32;

/** The checksum covers the key, so an entry is worth nothing under another. */
export function sealEntry(key: string, json: string): Buffer {
  return Buffer.from(digest(key + json) + json);
}

/** Undefined if it is damaged. */
export function openEntry(key: string, sealed: Buffer): TaskEntry | undefined {
  const json = sealed.toString("utf8", DIGEST_LENGTH);
  if (sealed.toString("latin1", 0, DIGEST_LENGTH) !== digest(key + json)) return undefined;
  try {
    const entry: unknown = JSON.parse(json);
    return isEntry(entry) ? entry : undefined;
  } catch {
    return undefined;
  }
}

type Check = (value: unknown) => boolean;

const isText: Check = (value) => typeof value === "string";
const isFlag: Check = (value) => typeof value === "boolean";
const isDigest: Check = (value) => typeof value === "string" && isDigestText(value);
const isMode: Check = (value) => Number.isInteger(value) && Number(value) >= 0 && Number(value) <= 0o777;
const optional =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);
const listOf =
  (check: Check): Check =>
  (value) =>
    Array.isArray(value) && value.every(check);
const texts = listOf(isText);

function shape(fields: Readonly<Record<string, Check>>): Check {
  const checks = Object.entries(fields);
  return (value) => isJsonObject(value) && checks.every(([name, check]) => check(value[name]));
}

function oneOf(field: string, kinds: Readonly<Record<string, Check>>): Check {
  const checks = new Map<unknown, Check>(Object.entries(kinds));
  return (value) => isJsonObject(value) && (checks.get(value[field])?.(value) ?? false);
}

/** Throws for some that are not. */
const isEncoded: Check = (value) => value !== undefined && (decode(value as EncodedValue), true);
const byFolder = shape({ folder: isText, extensions: optional(texts) });
const byWildcards = shape({ wildcards: texts });
const isQuery: Check = (value) => isJsonObject(value) && ("folder" in value ? byFolder : byWildcards)(value);

const isPair: Check = (value) => texts(value) && (value as unknown[]).length === 2;
const isCommandQuestion = oneOf("about", {
  inputs: shape({ cwd: isText, inputs: optional(texts), outputs: optional(texts), byProducts: listOf(isPair) }),
  variables: shape({ patterns: texts }),
  lock: shape({ cwd: isText }),
  installed: shape({ cwd: isText }),
  traces: shape({ paths: texts }),
} satisfies Record<Exclude<CommandStep["question"]["about"], "shape">, Check>);

const ASKED = {
  command: { question: isCommandQuestion },
  content: { path: isText },
  listing: { query: isQuery },
  env: { name: isText },
  entries: { path: isText, extensions: optional(texts), acceptsMost: isFlag, exceptions: texts },
  use: {
    id: isText,
    selection: listOf((key) => isText(key) || typeof key === "number"),
    aspect: (value: unknown) => value === "result" || value === "files" || value === "stamp",
  },
};

const isQuestion = oneOf("kind", {
  ...Object.fromEntries(Object.entries(ASKED).map(([kind, fields]) => [kind, shape(fields)])),
  checkout: shape({}),
  locks: shape({}),
});

/** What is not checked here is only compared with today's, where anything else counts as a change. */
const isStep = oneOf("kind", {
  command: shape({ ...ASKED.command, hash: isDigest }),
  content: shape({ ...ASKED.content, hash: isDigest }),
  listing: shape({ ...ASKED.listing, hash: isDigest }),
  env: shape({ ...ASKED.env, hash: isDigest }),
  entries: shape({ ...ASKED.entries, offered: texts }),
  use: shape({ ...ASKED.use, hash: isText }),
  absence: shape({ path: isText }),
  presence: shape({ path: isText, exists: isFlag }),
  mode: shape({ path: isText, mode: isMode }),
  attributes: shape({ path: isText, attributes: isJsonObject }),
  "local-path": shape({ path: isText, local: isText }),
  worker: shape({ url: isText, fingerprint: isText }),
  rookery: shape({ version: isText }),
  lookup: shape({ route: texts, question: isJsonObject, hash: isDigest }),
  start: shape({ id: isText, key: isText, parameters: isEncoded, found: optional(isText), foundKey: optional(isText) }),
  peek: shape({ id: isText }),
  listen: shape({ id: isText }),
} satisfies Record<Exclude<TaskStep["kind"], "output" | "unsettled">, Check>);

const isStages = listOf(listOf((part) => isJsonObject(part) && ("ask" in part ? isQuestion(part.ask) : isStep(part))));

const isResult = shape({
  result: isEncoded,
  files: listOf(
    shape({ path: isText, hash: isDigest, mode: isMode, lazyKey: optional(isDigest), bytes: optional(isText) }),
  ),
  shape: optional(shape({ links: listOf(isPair), folders: texts })),
  printed: optional(listOf((run) => isPair(run) && /^std(?:out|err)$/.test(String((run as unknown[])[0])))),
  warning: optional(isText),
});

function isEntry(value: unknown): value is TaskEntry & JsonObject {
  return isJsonObject(value) && ("stages" in value ? isStages(value.stages) : isResult(value));
}
