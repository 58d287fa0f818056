import type { Awaitable } from "../awaitable.js";
import type { FreshnessCheck } from "../engine/freshness-check.js";
import { hashOfVariable, type TaskStep } from "../engine/record.js";
import type { Scheduler } from "../engine/round-context.js";
import type { Checkout } from "./checkout.js";
import { type CachedResult, type TaskEntry, MAX_STAGES, type CacheQuestion, type QuestionStage } from "./entry.js";
import { keyAfter, splitStep, withPlaces } from "./questions.js";
import { filesApart, type Trail, type TrailLink } from "./trail.js";

export type EntryReader = (key: string) => Awaitable<TaskEntry | undefined>;

export interface FoundRun {
  /** With today's answers, and without the outputs. */
  readonly steps: readonly TaskStep[];
  readonly cached: CachedResult;
  /** Whether the local cache has it from a server. */
  readonly isFetched: boolean;
  /** With `isFetched`, as the local cache keeps a server's. */
  trail(mark?: { isFetched: true }): Trail;
}

interface SearchBranch {
  readonly key: string;
  readonly steps: readonly TaskStep[];
  readonly stages: readonly TrailLink[];
}

/**
 * Follows a task's entries to a result. The check starts and awaits subtasks as it does for a record, and only where a
 * run had started them after the same answers. So a search that finds nothing has done no more than the task will.
 */
export class EntrySearch {
  constructor(
    private readonly scheduler: Scheduler,
    private readonly check: FreshnessCheck,
    private readonly checkout: Checkout,
  ) {}

  /** All alternatives of a stage are looked up together, which for a server is one request. */
  async from(key: string, first: TaskEntry, read: EntryReader): Promise<FoundRun | undefined> {
    let reached: (SearchBranch & { readonly entry: TaskEntry | undefined })[] = [
      { key, steps: [], stages: [], entry: first },
    ];
    for (let depth = 0; depth < MAX_STAGES && reached.length > 0; depth++) {
      const branches: SearchBranch[] = [];
      for (const { entry, ...branch } of reached) {
        for (const stage of entry && "stages" in entry ? entry.stages : []) {
          const next = await this.#follow(branch, stage);
          if (this.check.isInterrupted) return undefined;
          if (next) branches.push(next);
        }
      }
      reached = await Promise.all(branches.map(async (branch) => ({ ...branch, entry: await read(branch.key) })));
      for (const { entry, ...branch } of reached) if (entry && !("stages" in entry)) return foundAt(branch, entry);
    }
    return undefined;
  }

  async #follow(
    { key, steps: earlier, stages }: SearchBranch,
    stage: QuestionStage,
  ): Promise<SearchBranch | undefined> {
    const steps = [...earlier];
    const answers: string[] = [];
    for (const part of stage) {
      if (this.check.isInterrupted) return undefined;
      if (!("ask" in part)) {
        const step = withPlaces(part, (text) => this.checkout.showIn(text));
        if (step.kind === "start" && answers.length > 0) return undefined;
        const pending = this.check.changeOf(step);
        if ((pending instanceof Promise ? await pending : pending) !== undefined) return undefined;
        steps.push(step);
      } else if (part.ask.kind === "checkout") answers.push(this.checkout.hash);
      else if (part.ask.kind === "locks") answers.push(this.checkout.hashOfLocks);
      else {
        const pending = this.#answer(part.ask);
        const step = pending instanceof Promise ? await pending : pending;
        if (!step) return undefined;
        steps.push(step);
        answers.push(splitStep(step)?.answer ?? "");
      }
    }
    const json = JSON.stringify(stage);
    return { key: keyAfter(key, json, answers), steps, stages: [...stages, { key, json }] };
  }

  /** The step that a run would record now. Undefined if it would meet a failure. */
  #answer(question: Exclude<CacheQuestion, { kind: "checkout" | "locks" }>): Awaitable<TaskStep | undefined> {
    if (question.kind === "env") return { ...question, hash: hashOfVariable(question.name) };
    if (question.kind === "command") {
      return import("../command/answers.js")
        .then(({ answerTo }) => answerTo(question.question, this.scheduler.context))
        .then(
          (hash) => ({ ...question, hash }),
          () => undefined,
        );
    }
    if (question.kind !== "use") return this.scheduler.context.files.inputNow(question);
    const withHash = (): TaskStep | undefined => {
      const outcome = this.scheduler.requestOf(question.id)?.node?.outcome;
      if (!outcome || "error" in outcome) return undefined;
      return { ...question, hash: this.scheduler.stamps.hashOfUse(question, outcome) };
    };
    const waited = this.check.changeOf({ ...question, hash: "" });
    return waited instanceof Promise ? waited.then(withHash) : withHash();
  }
}

function foundAt({ key, steps, stages }: SearchBranch, cached: CachedResult): FoundRun {
  const trail: FoundRun["trail"] = (mark) => ({
    stages,
    result: { key, json: JSON.stringify({ ...cached, ...mark }) },
    apart: filesApart(cached.files),
  });
  return { steps, cached, isFetched: "isFetched" in cached, trail };
}
