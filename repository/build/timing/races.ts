// Finds what makes a result depend on timing. It looks at the steps of a finished round, recorded ones too, and never at
// the clock. So a warning comes whichever task was first, and again while the tasks are up to date.
import { digest } from "../../../storage/build-cache/digest.js";
import type { TaskStep } from "../engine/record.js";
import type { RoundContext, RoundEnd } from "../engine/round-context.js";
import type { FileInput } from "../files/records.js";
import { type Actor, type Moment, type Moments, Order, type RoundHistory } from "./order.js";
import { type SeenWrites, type Write, WrittenFiles } from "./written-files.js";

/** A read that is not sure to come after a write. */
interface Race {
  readonly read: Moment;
  readonly write: Write;
}

/** Each with the label of the task whose result depends on timing. */
type Warnings = Map<string, string>;

/** A build in which no record has changed, and whose targets did the same, repeats the warnings of the last. */
export function timingWarnings({ history, errors }: RoundEnd, context: RoundContext): readonly string[] {
  const { state } = context;
  const targetHash = history.targets.map(hashOfOrder).join();
  if (errors.length === 0 && state.timing?.targetHash === targetHash) return state.timing.warnings;
  const warnings = [earlyReads(history, context), earlyPeeks(history)].flatMap((found) => [...found.keys()].sort());
  if (errors.length === 0) state.noteTiming({ targetHash, warnings });
  return warnings;
}

/** The labels of the tasks that those warnings are about. */
export function racingLabels({ history }: RoundEnd, context: RoundContext): Set<string> {
  return new Set([...earlyReads(history, context).values(), ...earlyPeeks(history).values()]);
}

/** The awaits at the end are left out: they come in any order, and nothing follows them. */
function hashOfOrder({ label, steps }: Actor): string {
  const ordering = steps.slice(0, steps.findLastIndex(({ kind }) => kind !== "use") + 1);
  return digest([label, ...ordering.map((step) => ("id" in step ? step.kind + step.id : ""))].join());
}

/** One warning for each pair of labels, as a mistake in one line may be made by thousands of tasks. */
function earlyReads(history: RoundHistory, context: RoundContext): Warnings {
  const written = new WrittenFiles(history.tasks, context);
  const races = withoutReadsOfSources(history, unorderedReads(history, written));
  const firstFiles = new Map<string, { reader: string; writer: string; path: string }>();
  for (const { read, write } of races) {
    const [reader, writer, path] = [read.actor.label, write.actor.label, write.output.path];
    const pair = JSON.stringify([reader, writer]);
    const known = firstFiles.get(pair);
    if (!known || path < known.path) firstFiles.set(pair, { reader, writer, path });
  }
  const warnings: Warnings = new Map();
  for (const { reader, writer, path } of firstFiles.values()) {
    const other = writer === reader ? `another ${writer}` : writer;
    const finding = `${reader} reads ${path} without having awaited ${other}, which writes it`;
    warnings.set(`${finding}, so its result depends on timing`, reader);
  }
  return warnings;
}

function unorderedReads(history: RoundHistory, written: WrittenFiles): Race[] {
  const order = new Order<Write>(history);
  /** Only for several writes, since a set for each of n files would take n² bits. */
  const sets = new Map<SeenWrites, Moments>();
  const mark = (seen: SeenWrites): Moments => {
    const [first, second] = seen.writes;
    if (first && !second) return order.mark(first);
    const set = sets.get(seen) ?? order.markAll(seen.writes);
    sets.set(seen, set);
    return set;
  };
  const questions = new Questions<SeenWrites>();
  for (const actor of history.tasks) {
    actor.steps.forEach((step, index) => {
      if (!isFileInput(step)) return;
      // A tool may be given a file that is yet to be written, and be run after that.
      const moment = { actor, index: step.kind === "local-path" ? actor.steps.length : index };
      for (const seen of written.seenBy(step)) {
        if (seen.writes.every((write) => write.actor === actor)) continue;
        questions.add(moment, seen);
        mark(seen);
      }
    });
  }

  const races: Race[] = [];
  /** By the reader's label, so that n tasks which list each other's outputs make n races and not n². */
  const found = new Map<string, Moments>();
  order.replay((actor, index, past) => {
    for (const seen of questions.at(actor, index)) {
      const needed = mark(seen);
      const met = needed & past;
      if (seen.needs === "any" ? met !== 0n : met === needed) continue;
      const known = found.get(actor.label) ?? 0n;
      const missed = order.momentsIn((needed ^ met) & ~known).filter((write) => write.actor !== actor);
      for (const write of missed) races.push({ read: { actor, index }, write });
      const outputs = missed.filter(({ isSource }) => !isSource);
      if (outputs.length > 0) found.set(actor.label, known | order.markAll(outputs));
    }
  });
  return races;
}

/** A source may also be read before it is rewritten, as by a task that then starts a formatter. */
function withoutReadsOfSources(history: RoundHistory, races: readonly Race[]): Race[] {
  const order = new Order(history);
  const questions = new Questions<Race>();
  for (const race of races) {
    if (!race.write.isSource) continue;
    order.mark(race.read);
    // A record has a source's write in the place of the writer's own read, so only the writer's end is sure to be later.
    questions.add(endOf(race.write.actor), race);
  }
  const left = new Set(races);
  order.replay((actor, index, past) => {
    for (const race of questions.at(actor, index)) if (past & order.mark(race.read)) left.delete(race);
  });
  return [...left];
}

function earlyPeeks(history: RoundHistory): Warnings {
  const order = new Order(history);
  const questions = new Questions<Moment>();
  for (const actor of [...history.targets, ...history.tasks]) {
    actor.steps.forEach((step, index) => {
      const asked = step.kind === "peek" && history.taskOf(step.id);
      if (!asked) return;
      order.mark(endOf(asked));
      questions.add({ actor, index }, endOf(asked));
    });
  }
  const warnings: Warnings = new Map();
  order.replay((actor, index, past) => {
    for (const end of questions.at(actor, index)) {
      if (past & order.mark(end)) continue;
      const question = `${actor.label} asks ifFinished() of ${end.actor.label}`;
      warnings.set(
        `${question}, which neither it nor a starter has awaited, so its result depends on timing`,
        actor.label,
      );
    }
  });
  return warnings;
}

/** What is to be asked at each moment of a replay. */
class Questions<Question> {
  readonly #byActor = new Map<Actor, Question[][]>();

  add({ actor, index }: Moment, question: Question): void {
    const byIndex = this.#byActor.get(actor) ?? [];
    (byIndex[index] ??= []).push(question);
    this.#byActor.set(actor, byIndex);
  }

  at(actor: Actor, index: number): readonly Question[] {
    return this.#byActor.get(actor)?.[index] ?? [];
  }
}

function isFileInput(step: TaskStep): step is FileInput {
  return step.kind === "listing" || ("path" in step && step.kind !== "output");
}

function endOf(actor: Actor): Moment {
  return { actor, index: actor.steps.length };
}
