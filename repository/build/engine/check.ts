import { fileURLToPath } from "node:url";
import { messageOf } from "../../../bundle/errors.js";
import type { ChangeDescription } from "../files/changes.js";
import { spell } from "./plain-data.js";
import {
  hashOfUse,
  hashOfVariable,
  outputsIn,
  type StartStep,
  type Step,
  type TaskRecord,
  type UseStep,
} from "./record.js";
import type { Scheduler } from "./round-context.js";
import type { TaskNode } from "./task-node.js";

/**
 * Goes through a task's last run step by step. As long as nothing has changed, the task would do the same again, so
 * its subtasks are started and awaited for it. What follows a change says nothing, and is not looked at.
 */
export class FreshnessCheck {
  readonly #started: TaskNode[] = [];
  #interruption: ChangeDescription;
  #wake: (() => void) | undefined;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly node: TaskNode,
  ) {}

  /** If there is none, the task holds its outputs from now on. */
  async firstChange({ steps }: TaskRecord): Promise<ChangeDescription> {
    this.node.interrupt = (reason) => {
      this.#interruption = reason;
      this.#end();
      this.#wake?.();
    };
    try {
      for (const step of steps) {
        const pending = this.#changeOf(step);
        const change = (pending instanceof Promise ? await pending : pending) ?? this.#interruption;
        if (change !== undefined) return change;
      }
      // One that nobody awaits may still need this task to supply its object.
      for (const subtask of this.#started) if (!subtask.outcome) await this.#waitFor(subtask);
      return this.#interruption ?? this.#keepOutputs(steps);
    } catch (error) {
      // The task itself is to meet this error, and may be ready for it.
      return `it cannot be checked: ${messageOf(error)}`;
    } finally {
      this.#end();
    }
  }

  #changeOf(step: Step): ChangeDescription | Promise<ChangeDescription> {
    const { workspace, ownership, fingerprintWorker } = this.scheduler.session;
    switch (step.kind) {
      case "start":
        return this.#start(step);
      case "use":
        return this.#use(step);
      case "listen":
        this.scheduler.requestOf(step.id)?.markHandled();
        return undefined;
      case "env":
        return hashOfVariable(step.name) === step.hash ? undefined : `the variable ${step.name} changed`;
      case "worker":
        return fingerprintWorker(step.url).then((now) =>
          now === step.fingerprint ? undefined : `its worker ${fileURLToPath(step.url)} changed`,
        );
      default:
        if (step.kind === "content") ownership.noteRead(step.path);
        return workspace.changeOf(step);
    }
  }

  async #start(step: StartStep): Promise<ChangeDescription> {
    const subtask = await this.scheduler.restart(step);
    if (!subtask) return "a task that it started is no longer the same";
    this.#started.push(subtask);
    subtask.startedByRecordOf(this.node);
    return undefined;
  }

  #use(step: UseStep): ChangeDescription | Promise<ChangeDescription> {
    const request = this.scheduler.requestOf(step.id);
    if (!request) return "a task that it waited for has not been started";
    if (request.node?.outcome) return this.#changeOfUse(step, request.node);
    return request.found.then(async (used) => {
      if (!used.outcome) await this.#waitFor(used);
      return this.#changeOfUse(step, used);
    });
  }

  #changeOfUse(step: UseStep, { outcome, label }: TaskNode): ChangeDescription {
    if (!outcome) return this.#interruption;
    if ("error" in outcome) return `${label} failed`;
    if (hashOfUse(step, outcome) === step.hash) return undefined;
    const field = step.selection.length > 0 ? `${spell(step.selection)} in ` : "";
    return `${field}the ${step.aspect} of ${label} changed`;
  }

  async #waitFor(other: TaskNode): Promise<void> {
    if (this.#interruption !== undefined) return;
    await new Promise((wake) => {
      this.#wake = () => wake(undefined);
      this.node.waitFor(other);
      void other.ended.then(wake);
    });
    this.node.stopWaiting(other);
  }

  /** Only a run can tell whether a file that another task has taken meanwhile has moved, or is fought over. */
  #keepOutputs(steps: readonly Step[]): ChangeDescription {
    const { ownership } = this.scheduler.session;
    const outputs = outputsIn(steps);
    for (const { location, path } of outputs) {
      const rival = ownership.rivalOf(this.node, location);
      if (rival) return `${rival.label} writes its output ${path}`;
    }
    for (const { location } of outputs) ownership.keep(this.node, location);
    return undefined;
  }

  #end(): void {
    this.node.interrupt = undefined;
    this.node.stopWaiting();
  }
}
