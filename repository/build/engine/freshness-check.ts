import { fileURLToPath } from "node:url";
import { messageOf } from "../../../bundle/errors.js";
import { rookeryVersion } from "../../../bundle/platform.js";
import type { ChangeDescription } from "../files/changes.js";
import { formatKeyPath } from "./plain-data.js";
import { hashOfVariable, outputsIn, type StartStep, type TaskRecord, type TaskStep, type UseStep } from "./record.js";
import type { Scheduler } from "./round-context.js";
import type { TaskNode } from "./task-node.js";

/** Each `import()` would resolve the module again. */
let commandAnswers: Promise<typeof import("../command/answers.js")> | undefined;

/**
 * Decides whether a task can be skipped, by replaying the steps of its last run in order. As long as nothing has
 * changed, the task would repeat those steps, so the check starts and awaits its subtasks for it. After the first
 * change the task might act differently, so later steps are ignored.
 */
export class FreshnessCheck {
  readonly #started: TaskNode[] = [];
  #interruption: ChangeDescription;
  #wake: (() => void) | undefined;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly node: TaskNode,
  ) {}

  /** Why the task must run. If nothing has changed, the task becomes the owner of its outputs for this round. */
  async firstChange({ steps }: TaskRecord): Promise<ChangeDescription> {
    this.#begin();
    try {
      for (const step of steps) {
        const pending = this.changeOf(step);
        const change = (pending instanceof Promise ? await pending : pending) ?? this.#interruption;
        if (change !== undefined) return change;
      }
      if (this.#started.length > 0) await this.#waitForStarted();
      return this.#interruption ?? this.#keepOutputs(steps);
    } catch (error) {
      // Run the task, which then meets the error itself and may handle it.
      return `it cannot be checked: ${messageOf(error)}`;
    } finally {
      this.#end();
    }
  }

  /** For steps that come to be known bit by bit, which `find` passes to `changeOf`. Undefined if the task must run. */
  async lead<Found>(find: () => Promise<Found | undefined>): Promise<Found | undefined> {
    this.#begin();
    try {
      const found = await find();
      if (found) await this.#waitForStarted();
      return this.isInterrupted ? undefined : found;
    } catch {
      return undefined;
    } finally {
      this.#end();
    }
  }

  get isInterrupted(): boolean {
    return this.#interruption !== undefined;
  }

  changeOf(step: TaskStep): ChangeDescription | Promise<ChangeDescription> {
    const { context } = this.scheduler;
    const { files, ownership, fingerprintWorker } = context;
    switch (step.kind) {
      case "start":
        return this.#start(step);
      case "use":
        return this.#use(step);
      case "listen":
        this.scheduler.requestOf(step.id)?.markHandled();
        return undefined;
      case "peek":
        return undefined;
      case "env":
        return hashOfVariable(step.name) === step.hash ? undefined : `the variable ${step.name} changed`;
      case "lookup":
        return this.scheduler.context.lookup.changeOf(step);
      case "command":
        return (commandAnswers ??= import("../command/answers.js")).then(({ changeOfCommand }) =>
          changeOfCommand(step, context.state.records.get(this.node.id)?.steps ?? [], context),
        );
      case "rookery":
        return step.version === rookeryVersion() ? undefined : `it last ran with Rookery ${step.version}`;
      case "worker":
        return fingerprintWorker(step.url).then((now) =>
          now === step.fingerprint ? undefined : `its worker ${fileURLToPath(step.url)} changed`,
        );
      default:
        if (step.kind === "content") ownership.noteRead(step.path);
        return files.changeOf(step);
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

  #changeOfUse(step: UseStep, { outcome, fullLabel: label }: TaskNode): ChangeDescription {
    if (!outcome) return this.#interruption;
    if ("error" in outcome) return `${label} failed`;
    if (this.scheduler.stamps.hashOfUse(step, outcome) === step.hash) return undefined;
    const field = step.selection.length > 0 ? `${formatKeyPath(step.selection)} in ` : "";
    return `${field}the ${step.aspect} of ${label} changed`;
  }

  /** Even a subtask that is never awaited may need this task to run, to get its task object. */
  async #waitForStarted(): Promise<void> {
    for (const subtask of this.#started) if (!subtask.outcome) await this.#waitFor(subtask);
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

  /**
   * If another task now writes one of the outputs, only a run can tell whether the output has moved or is in conflict.
   */
  #keepOutputs(steps: readonly TaskStep[]): ChangeDescription {
    const { ownership } = this.scheduler.context;
    const outputs = outputsIn(steps);
    for (const { location, path } of outputs) {
      const otherOwner = ownership.otherOwnerOf(this.node, location);
      if (otherOwner) return `${otherOwner.fullLabel} writes its output ${path}`;
    }
    for (const { location } of outputs) ownership.keep(this.node, location);
    return undefined;
  }

  #begin(): void {
    this.node.interrupt = (reason) => {
      this.#interruption = reason;
      this.#end();
      this.#wake?.();
    };
  }

  #end(): void {
    this.node.interrupt = undefined;
    this.node.stopWaiting();
  }
}
