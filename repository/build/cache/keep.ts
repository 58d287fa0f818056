// Turns a run into entries, if another build could be sure to get the same from them.
import { shapeIn, shapeOfStep } from "../command/outputs/shape.js";
import { endHash, startHash } from "../../../storage/build-cache/digest.js";
import { MAX_ENTRY_BYTES } from "../../../storage/build-cache/format.js";
import { specInKey } from "../command/identity.js";
import { outputsIn, type TaskStep } from "../engine/record.js";
import type { FinishedRun } from "../engine/round-context.js";
import type { BuildFiles } from "../files/build-files.js";
import type { FileOutput } from "../files/records.js";
import type { Checkout } from "./checkout.js";
import { type CachedFile, type CachedResult } from "./entry.js";
import type { LocalCache } from "./local-cache.js";
import { outputRuleOf } from "./output-rules.js";
import { type AnsweredQuestion, firstKeyOf, keyAfter, stagesOf } from "./questions.js";
import { faultOf, projectFileAt } from "./restore.js";
import { filesApart, type Trail } from "./trail.js";

/** A task's small files go into its entry, until they take this much of it. */
const INLINE_BYTES = { each: 2 * 1024, all: 32 * 1024 };

export interface KeepContext {
  readonly files: BuildFiles;
  readonly local: LocalCache;
  readonly checkout: Checkout;
  readonly scriptImportsInstalled: boolean;
}

/** Also puts the larger files into the local cache. Undefined if the run cannot be kept. */
export function trailOf(run: FinishedRun, context: KeepContext): Trail | undefined {
  const { record, steps, code } = run;
  const { checkout } = context;
  const command = specInKey(code.key);
  const outputs = new Map(outputsIn(steps).map((output) => [output.path, output]));
  if (!isRepeatable(steps, outputs)) return undefined;
  const isAllowed = outputRuleOf(command);
  for (const { path, location } of outputs.values()) if (location !== path || !isAllowed(path)) return undefined;

  const shape = shapeIn(steps);
  if (faultOf({ files: [], shape }, command) !== undefined) return undefined;

  const reader = new OutputReader(context);
  const files: CachedFile[] = [];
  for (const output of outputs.values()) {
    const file = reader.read(output);
    if (!file) return undefined;
    files.push(file);
  }
  const { result, warning } = record;
  const printed = record.printed?.map(([stream, text]) => [stream, checkout.hideIn(text)] as const);
  const json = JSON.stringify({ result, files, shape, printed, warning } satisfies CachedResult);

  const inputs = steps.filter((step) => step.kind !== "output" && !shapeOfStep(step));
  const first: AnsweredQuestion[] = [];
  const namesCheckout = (step: TaskStep): boolean =>
    step.kind === "start" && checkout.isNamedIn(step.key + JSON.stringify(step.parameters));
  if (reader.boundBy !== undefined || checkout.isNamedIn(JSON.stringify(result)) || inputs.some(namesCheckout)) {
    first.push({ ask: { kind: "checkout" }, answer: checkout.hash });
  }
  const isOfScript = !command && code.key.startsWith("##");
  if ((isOfScript && context.scriptImportsInstalled) || inputs.some(({ kind }) => kind === "worker")) {
    first.push({ ask: { kind: "locks" }, answer: checkout.hashOfLocks });
  }

  let key = firstKeyOf(run.id, record.fingerprint ?? "");
  const stages = stagesOf(first, inputs, checkout).map(({ stage, answers }) => {
    const link = { key, json: JSON.stringify(stage) };
    key = keyAfter(key, link.json, answers);
    return link;
  });
  // A character takes at most three bytes.
  if ([{ json }, ...stages].some((each) => each.json.length * 3 > MAX_ENTRY_BYTES)) return undefined;
  return { stages, result: { key, json }, apart: filesApart(files), boundBy: reader.boundBy };
}

/** Whether writing the outputs at the end, after the same answers, is all that the run did. */
function isRepeatable(steps: readonly TaskStep[], outputs: ReadonlyMap<string, FileOutput>): boolean {
  let hasWritten = false;
  return steps.every((step) => {
    hasWritten ||= step.kind === "output";
    switch (step.kind) {
      case "unsettled":
        return false;
      case "start":
        // The subtask may read what was written.
        return !hasWritten;
      // A file's time does not come back with its content, and on another machine it means nothing.
      case "content":
        return step.hash !== undefined && !outputs.has(step.path);
      case "attributes":
        return step.attributes.modified === undefined && !outputs.has(step.path);
      case "absence":
      case "presence":
      case "mode":
        return !outputs.has(step.path);
      default:
        return true;
    }
  });
}

/** Reads the outputs of one run, which may have been changed or removed since they were written. */
class OutputReader {
  /** The first that holds the checkout's path. */
  boundBy: string | undefined;
  #inlineBytes = 0;

  constructor(private readonly context: KeepContext) {}

  read({ path, hash, mode, lazyKey }: FileOutput): CachedFile | undefined {
    const { files, local, checkout } = this.context;
    const file = { path, hash, mode, lazyKey };
    try {
      const found = projectFileAt(files, path);
      if (!found) return undefined;
      if (found.size <= INLINE_BYTES.each && (this.#inlineBytes += found.size) <= INLINE_BYTES.all) {
        const { bytes, hash: hashNow } = found.read();
        if (checkout.isNamedIn(bytes)) this.boundBy ??= path;
        return hashNow === hash ? { ...file, bytes: bytes.toString("base64") } : undefined;
      }
      const chunks = this.#verified(found.chunks(), file);
      if (!local.hasWholeFile(hash)) local.add(hash, chunks);
      // A file that the cache has must be searched all the same.
      else for (const reading = chunks[Symbol.iterator](); !reading.next().done;);
      return local.has(hash) ? file : undefined;
    } catch {
      return undefined;
    }
  }

  *#verified(chunks: Iterable<Buffer>, { path, hash }: CachedFile): Iterable<Buffer> {
    const { checkout } = this.context;
    const hasher = startHash();
    let previous: Buffer | undefined;
    for (const chunk of chunks) {
      const searched = previous ? Buffer.concat([previous.subarray(-checkout.overlap), chunk]) : chunk;
      if (checkout.isNamedIn(searched)) this.boundBy ??= path;
      hasher.update((previous = chunk));
      yield chunk;
    }
    if (endHash(hasher) !== hash) throw new Error("The output has changed");
  }
}
