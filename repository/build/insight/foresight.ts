// Takes the place of running in a round. A task that would run ends as if it had failed, with `NOT_RUN`, so no check and
// no cache takes its old result for its new one.
import { RookeryError } from "../../../bundle/errors.js";
import type { TaskCode } from "../code/task-code.js";
import { isListed } from "../code/task-finder.js";
import { isCommandKey } from "../command/identity.js";
import { changeOfFingerprint } from "../engine/fingerprint.js";
import { FreshnessCheck } from "../engine/freshness-check.js";
import { decode } from "../engine/plain-data.js";
import { outputsIn, type TaskRecord, type TaskStep, type UseStep } from "../engine/record.js";
import type { Scheduler } from "../engine/round-context.js";
import type { TaskNode, TaskOutcome } from "../engine/task-node.js";
import type { TaskForecast } from "./forecast.js";
import type { ForeseenFiles } from "./foreseen-files.js";

export const NOT_RUN = new RookeryError("INVALID_TASK", "A dry run has no result for a task that would run");

export interface TaskVerdict extends Pick<TaskForecast, "outcome" | "restored"> {
  /** Absent if it only may run. */
  readonly reason?: string | undefined;
  /** The tasks whose results decide whether it runs. */
  readonly deciders?: ReadonlySet<TaskNode>;
  /** The ids of the subtasks of its last run that it may no longer start. */
  readonly doubtful?: ReadonlySet<string>;
  /** Whether running it may start tasks. A command starts none. */
  readonly mayStartMore?: boolean;
  /** Whether only its starter has the task object, and so has to run too. */
  readonly needsStarter?: boolean;
}

export function hasNotRun({ outcome }: TaskNode): boolean {
  return outcome !== undefined && "error" in outcome && outcome.error === NOT_RUN;
}

export class Foresight {
  /** In the order in which they were reached. */
  readonly verdicts = new Map<TaskNode, TaskVerdict>();

  constructor(private readonly files: ForeseenFiles) {}

  /** `whyNew` is given for a task that has no record. */
  async foresee(
    scheduler: Scheduler,
    node: TaskNode,
    code: TaskCode,
    whyNew: string | undefined,
  ): Promise<TaskOutcome> {
    const { state, cache, isForced } = scheduler.context;
    const last = state.records.get(node.id);
    const known =
      whyNew ?? (isForced ? "it was forced" : (last?.retry ?? changeOfFingerprint(last?.fingerprint, code)));
    const change = known ?? (last && (await this.#firstChange(scheduler, node, last)));
    if (last && change === undefined) {
      return this.#settle(node, last, { outcome: "up-to-date", reason: "nothing that it used has changed" });
    }
    const found = isForced ? undefined : await cache.wouldRestore(scheduler, node, code);
    if (found && this.#forcedBy(scheduler, found.record.steps) === undefined) {
      state.records.set(node.id, found.record);
      this.files.noteOutputs(node, found.record.steps, true);
      return this.#settle(node, found.record, { outcome: "would-restore", restored: found.from, reason: change });
    }

    node.steps = [...usesInParameters(node), ...(last?.steps ?? [])];
    const survey = await this.#survey(scheduler, node, known);
    const reason = survey.reason ?? (survey.deciders.size === 0 ? change : undefined);
    this.files.noteOutputs(node, node.steps, false);
    this.verdicts.set(node, {
      ...survey,
      outcome: reason === undefined ? "may-run" : "would-run",
      reason,
      mayStartMore: !isCommandKey(code.key),
      needsStarter: reason !== undefined && !isListed(code.key) && !(await code.load()),
    });
    return { error: NOT_RUN };
  }

  async #firstChange(scheduler: Scheduler, node: TaskNode, last: TaskRecord): Promise<string | undefined> {
    return (await new FreshnessCheck(scheduler, node).firstChange(last)) ?? this.#forcedBy(scheduler, last.steps);
  }

  #settle(node: TaskNode, record: TaskRecord, verdict: TaskVerdict): TaskRecord {
    node.steps = record.steps;
    this.verdicts.set(node, verdict);
    return record;
  }

  /** Goes through all the steps, past the changes that are uncertain, and on to the subtasks after a certain one. */
  async #survey(scheduler: Scheduler, node: TaskNode, known: string | undefined): Promise<Survey> {
    const survey: Survey = { reason: known, deciders: new Set(), doubtful: new Set() };
    const awaited = new Set<TaskNode>();
    const check = new FreshnessCheck(scheduler, node);
    await check.lead(async () => {
      for (const step of node.steps) {
        const isSettled = survey.reason !== undefined;
        if (step.kind === "start" && (isSettled || survey.deciders.size > 0))
          survey.doubtful.add(step.found ?? step.id);
        if (isSettled && step.kind !== "start" && step.kind !== "use") continue;
        const change = await check.changeOf(step);
        const used = step.kind === "use" ? scheduler.requestOf(step.id)?.node : undefined;
        if (used) awaited.add(used);
        if (change === undefined || isSettled || (step.kind === "use" && step.hash === "")) continue;
        const decider = used && hasNotRun(used) ? used : this.#deciderOfFiles(step, awaited);
        if (decider) survey.deciders.add(decider);
        else survey.reason = change;
      }
      return survey;
    });
    survey.reason ??= this.#forcedBy(scheduler, node.steps);
    return survey;
  }

  #deciderOfFiles(step: TaskStep, awaited: ReadonlySet<TaskNode>): TaskNode | undefined {
    if (step.kind !== "listing" && step.kind !== "entries") return this.files.deciderOf(step);
    // A listing may lack only the files that such a task would put back.
    return [...awaited].find(({ steps }) => outputsIn(steps).some(({ location }) => !this.files.hasFileAt(location)));
  }

  #forcedBy(scheduler: Scheduler, steps: readonly TaskStep[]): string | undefined {
    for (const step of steps) {
      const subtask = step.kind === "start" ? scheduler.requestOf(step.id)?.node : undefined;
      if (subtask && this.verdicts.get(subtask)?.needsStarter) return subtask.whyStarterRuns;
    }
    return undefined;
  }
}

interface Survey {
  reason: string | undefined;
  readonly deciders: Set<TaskNode>;
  readonly doubtful: Set<string>;
}

/** They have no hash, as they are there only to be waited for. */
function usesInParameters({ parameters }: TaskNode): UseStep[] {
  const uses: UseStep[] = [];
  decode(parameters, (future) => uses.push({ kind: "use", ...future, aspect: "result", hash: "" }));
  return uses;
}
