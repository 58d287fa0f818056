// Turns the steps of a run into stages, and stages into keys.
import { digest } from "../../../storage/build-cache/digest.js";
import type { TaskStep } from "../engine/record.js";
import type { Checkout } from "./checkout.js";
import { MAX_STAGES, type CacheQuestion, type QuestionStage } from "./entry.js";

/** Part of every key. Raise it when an entry's form or meaning changes. */
const FORMAT = "rookery-cache-1";
const LISTINGS = new Set(["listing", "entries"]);

export interface AnsweredStage {
  readonly stage: QuestionStage;
  readonly answers: readonly string[];
}

export interface AnsweredQuestion {
  readonly ask: CacheQuestion;
  readonly answer: string;
}

/** `fingerprint` covers the code, Node and the platform, and `id` the parameters. */
export function firstKeyOf(id: string, fingerprint: string): string {
  return digest(`${FORMAT} ${id} ${fingerprint}`);
}

export function keyAfter(key: string, stageJson: string, answers: readonly string[]): string {
  return digest(`${key} ${stageJson} ${answers.join()}`);
}

/** The tasks that visited one folder share its entries. */
const hashesOfEntries = new WeakMap<readonly string[], string>();

/** Undefined for a step that is kept whole, as it seldom goes another way. */
export function splitStep(step: TaskStep): AnsweredQuestion | undefined {
  switch (step.kind) {
    case "content":
      return { ask: { kind: step.kind, path: step.path }, answer: step.description ?? step.hash ?? "" };
    case "listing":
      return { ask: { kind: step.kind, query: step.query }, answer: step.hash };
    case "command":
      return { ask: { kind: step.kind, question: step.question }, answer: step.hash };
    case "env":
      return { ask: { kind: step.kind, name: step.name }, answer: step.hash };
    case "use": {
      const { hash, ...ask } = step;
      return { ask, answer: hash };
    }
    case "entries": {
      const { offered, ...ask } = step;
      const answer = hashesOfEntries.get(offered) ?? digest(offered.join("\0"));
      hashesOfEntries.set(offered, answer);
      return { ask, answer };
    }
    default:
      return undefined;
  }
}

/**
 * A stage ends before a task is started, and where files are read that a listing has found, so that adding a file does
 * not add an alternative. The last stage takes all that is left, and keeps whole what comes before its last start.
 */
export function stagesOf(
  first: readonly AnsweredQuestion[],
  steps: readonly TaskStep[],
  checkout: Checkout,
): AnsweredStage[] {
  let last = {
    stage: first.map(({ ask }): QuestionStage[number] => ({ ask })),
    answers: first.map(({ answer }) => answer),
  };
  const stages = [last];
  const lastStart = steps.findLastIndex(({ kind }) => kind === "start");
  let hasListed = false;
  for (const [index, step] of steps.entries()) {
    const endsStage = step.kind === "start" ? last.answers.length > 0 : step.kind === "content" && hasListed;
    if (endsStage && stages.length < MAX_STAGES) {
      stages.push((last = { stage: [], answers: [] }));
      hasListed = false;
    }
    const split = stages.length === MAX_STAGES && index < lastStart ? undefined : splitStep(step);
    last.stage.push(split ? { ask: split.ask } : withPlaces(step, (text) => checkout.hideIn(text)));
    if (split) last.answers.push(split.answer);
    hasListed ||= step.kind === "command" ? step.question.about === "inputs" : LISTINGS.has(step.kind);
  }
  return stages;
}

/** The step with its absolute paths converted. */
export function withPlaces(step: TaskStep, convert: (text: string) => string): TaskStep {
  if (step.kind === "local-path") return { ...step, local: convert(step.local) };
  return step.kind === "worker" ? { ...step, url: convert(step.url) } : step;
}
