// Runs projects side by side: each after the members that it needs, and no more than `jobs` at once.
import { setMaxListeners } from "node:events";
import { availableParallelism } from "node:os";
import { describeValue, RookeryError } from "../../../bundle/errors.js";
import { statusAfter } from "../../../concurrency/clean-up.js";
import { Semaphore } from "../../../concurrency/semaphore.js";
import { relayingSignals, type SignalRelay } from "../../processes/signal-relay.js";
import type { ProjectContext } from "../context.js";
import type { Member } from "../workspace/member.js";
import type { Workspace } from "../workspace/workspace.js";
import { labelled, MemberOutput } from "./labelled-output.js";
import type { ScriptProject } from "./named-script.js";
import { warningsBeforeScripts } from "./notices.js";
import type { ExecOptions, MemberRun, ScriptOutputLine, ScriptsReport } from "./report.js";
import { runSteps, type Step } from "./steps.js";

interface ProjectWork {
  readonly project: ScriptProject;
  readonly steps: readonly Step[];
  /** By default the project's folder. */
  readonly cwd?: string;
}

interface Workload {
  readonly work: readonly ProjectWork[];
  /** Set if the projects are members that were picked from it. */
  readonly workspace: Workspace | undefined;
}

/** Work that is done in turn, since its members need each other. It may be empty, and only pass an order on. */
interface Stage {
  readonly work: readonly ProjectWork[];
  readonly after: readonly Stage[];
}

export async function runProjects(
  context: ProjectContext,
  { work, workspace }: Workload,
  options: ExecOptions,
): Promise<ScriptsReport> {
  const { parallel, jobs = parallel ? Infinity : availableParallelism(), signal } = options;
  const { onWarning = context.settings.onWarning } = options;
  checkOptions(options);
  const isOrdered = workspace !== undefined && !parallel && work.length > 1;
  const stages = isOrdered ? await stagesOf(work, workspace) : work.map((each) => ({ work: [each], after: [] }));
  const projects = work.map(({ project }) => project);
  if (work.length > 0) for (const line of warningsBeforeScripts(context.folder, projects)) onWarning?.(line);
  for (const stage of stages.filter((each) => each.work.length > 1)) {
    const labels = stage.work.map(({ project }) => project.label).join(", ");
    onWarning?.(`these members need each other, so they run one by one in this order: ${labels}`);
  }
  signal?.throwIfAborted();

  const report = await relayingSignals(async (relay) => {
    const shared = new SharedRun(relay, options, work.length === 1);
    const slots = new Semaphore(jobs);
    const runs = new Map<Stage, Promise<MemberRun[]>>();
    const runStage = async (stage: Stage): Promise<MemberRun[]> => {
      for (const earlier of stage.after) await runs.get(earlier);
      const done = [];
      for (const each of stage.work) done.push(await slots.run(() => shared.run(each)));
      return done;
    };
    for (const stage of stages) runs.set(stage, runStage(stage));
    return shared.reportOf((await Promise.all(runs.values())).flat());
  });
  signal?.throwIfAborted();
  const [only, another] = report.runs;
  if (only?.error !== undefined && !another) throw new RookeryError("NOT_RUNNABLE", only.error);
  return report;
}

/** In dependency order. A member with no work still holds back those that need it, until its own needs are done. */
async function stagesOf(work: readonly ProjectWork[], workspace: Workspace): Promise<Stage[]> {
  const { groupsInDependencyOrder, membersNeededBy } = await import("../workspace/member-order.js");
  const workIn = new Map(work.map((each) => [each.project.folder, each]));
  const members = workspace.members.filter(({ folder }) => workIn.has(folder));
  const stageOf = new Map<Member, Stage>();
  return groupsInDependencyOrder(members, workspace).map((group) => {
    const needed = group.flatMap((member) => membersNeededBy(member, workspace));
    const stage = {
      work: group.flatMap(({ folder }) => workIn.get(folder) ?? []),
      after: needed.flatMap((member) => stageOf.get(member) ?? []),
    };
    for (const member of group) stageOf.set(member, stage);
    return stage;
  });
}

/** What the runs of one call share: their output, and the reasons to stop. */
class SharedRun {
  readonly #bailing = new AbortController();
  readonly #stop: AbortSignal;
  #firstFailure: MemberRun | undefined;

  constructor(
    private readonly relay: SignalRelay,
    private readonly options: ExecOptions,
    private readonly isAlone: boolean,
  ) {
    this.#stop = AbortSignal.any([this.#bailing.signal, options.signal ?? []].flat());
    setMaxListeners(0, this.#stop);
  }

  async run({ project, steps, cwd }: ProjectWork): Promise<MemberRun> {
    const { relay, isAlone, options } = this;
    const { label: member, folder } = project;
    if (this.#stop.aborted || relay.received) return { member, folder, outcome: "skipped" };

    const onLine = options.onOutput ?? (isAlone ? undefined : writeLabelled);
    const lines = onLine && new MemberOutput(member, onLine);
    const output = lines ? "pipe" : "inherit";
    const started = performance.now();
    const ending = await runSteps(project, steps, {
      cwd,
      relay,
      stdio: [isAlone ? "inherit" : "ignore", output, output],
      onText: lines?.write,
      signal: this.#stop,
    });
    lines?.end();

    const outcome = this.#outcomeOf(ending.status);
    const run = { member, folder, outcome, ...ending, milliseconds: Math.round(performance.now() - started) };
    if (ending.status !== 0) this.#firstFailure ??= run;
    if (outcome === "failed" && options.bail !== false) this.#bailing.abort();
    return run;
  }

  reportOf(runs: readonly MemberRun[]): ScriptsReport {
    const { received } = this.relay;
    const isCutShort = received && runs.some(({ outcome }) => outcome === "skipped");
    const { status = 0, signal } =
      this.#firstFailure ?? (isCutShort ? { status: statusAfter(received), signal: received } : {});
    return { status, ...(signal !== undefined && { signal }), runs };
  }

  /** An ending after a signal is no failure, so it does not cut short the others' clean-up. */
  #outcomeOf(status: number): MemberRun["outcome"] {
    if (this.#stop.aborted) return "stopped";
    if (status === 0) return "succeeded";
    return this.relay.received ? "stopped" : "failed";
  }
}

function writeLabelled(line: ScriptOutputLine): void {
  process[line.stream].write(labelled(line));
}

function checkOptions({ jobs, args = [] }: ExecOptions): void {
  if (jobs !== undefined && !(Number.isInteger(jobs) && jobs > 0)) {
    throw new RookeryError(
      "INVALID_CONFIGURATION",
      `jobs must be a whole number, 1 or more, and not ${describeValue(jobs)}`,
    );
  }
  if (!Array.isArray(args) || args.some((each) => typeof each !== "string")) {
    throw new RookeryError("INVALID_CONFIGURATION", "args must be a list of strings");
  }
}
