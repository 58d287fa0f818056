// A copy selects at the source, compares each name with the target, and sends what that lacks.
import { RookeryError } from "../../bundle/errors.js";
import type { Limits } from "../../bundle/limits.js";
import type { Configuration } from "../../configuration/configuration.js";
import { groupedBy } from "../../resolver/model/graph.js";
import { forEachConcurrently } from "../layout/contents.js";
import { stepReporter } from "../progress.js";
import { checkOptions } from "../project/options.js";
import { type LabelChange, NameComparison } from "./comparison.js";
import { lockedWishes } from "./locked.js";
import { inWaves, type OrderedShipment } from "./order.js";
import { CopyOutcome } from "./outcome.js";
import { type CopySource, type CopyTarget, idOf } from "./place.js";
import { openSource, openTarget } from "./places.js";
import type { CopyOptions, CopyReport } from "./report.js";
import { readSpecs, select, type SelectedName, wishesForAll } from "./selection.js";
import { withSpooled } from "./tarballs.js";

interface CopyRun {
  readonly source: CopySource;
  readonly target: CopyTarget;
  readonly options: CopyOptions;
  readonly limits: Limits;
  readonly outcome: CopyOutcome;
}

const NAMES_IN_A_WARNING = 5;

export async function copy(
  specs: readonly string[],
  options: CopyOptions,
  configuration: Configuration,
): Promise<CopyReport> {
  checkCopyOptions(options);
  const { lock, signal, dryRun = false } = options;
  const { limits } = configuration;
  const outcome = new CopyOutcome(signal);
  const { scopes, wishes: named } = readSpecs(specs, limits.rangeDepth);
  const wishes = [named, lock === undefined ? [] : lockedWishes(lock, options, configuration, outcome)];
  const [source, target] = [openSource(options, configuration, outcome), openTarget(options, configuration, outcome)];
  if (source.label === target.label)
    throw new RookeryError("INVALID_REQUEST", `${source.label} is both the source and the target`);

  const close = (): Promise<unknown> => Promise.all([source, target].map(async (place) => place.close()));
  const stop = (): void => void close();
  signal?.addEventListener("abort", stop);
  try {
    if (specs.length === 0 && lock === undefined) wishes.push(await wishesForAll(source, undefined));
    await target.check();
    for (const scope of scopes)
      await outcome.attempt(scope, async () => void wishes.push(await wishesForAll(source, scope)));
    const selected = await select(wishes.flat(), source, options, outcome);
    const send = (): Promise<void> => sendAll(selected, { source, target, options, limits, outcome });
    await (dryRun || selected.length === 0 ? send() : target.whileWriting(send, signal));
  } finally {
    signal?.removeEventListener("abort", stop);
    await close();
  }
  const { copied, bytes, present, changes } = outcome;
  const failures = [...outcome.failures.values()].sort((a, b) => (a.subject < b.subject ? -1 : 1));
  const warnings = [...outcome.warnings].sort();
  return {
    from: source.label,
    to: target.label,
    dryRun,
    copied,
    bytes,
    present,
    changes: changes.sort(),
    failures,
    warnings,
  };
}

function checkCopyOptions({ lock, platforms = [], omit = [], dryRun, assumePublic = false }: CopyOptions): void {
  checkOptions({ omit, dryRun });
  const invalid = (message: string): RookeryError => new RookeryError("INVALID_CONFIGURATION", message);
  if (typeof (lock ?? "") !== "string") throw invalid("lock must be a path");
  if (typeof assumePublic !== "boolean") throw invalid("assumePublic must be true or false");
  if (!Array.isArray(platforms)) throw invalid("platforms must be a list");
  if (lock === undefined && platforms.length + omit.length > 0)
    throw invalid("A platform, --prod and --omit pick a part of a lock, so they need --lock");
}

async function sendAll(selected: readonly SelectedName[], run: CopyRun): Promise<void> {
  const { target, options, outcome } = run;
  const { signal, assumePublic = false } = options;
  const compared = new Map<SelectedName, NameComparison>();
  await forEachConcurrently(selected, signal, (each) =>
    outcome.attempt(each.name, async () => {
      const comparison = new NameComparison(each, target, outcome);
      await comparison.compare(assumePublic);
      // If that fails, nothing of the name is sent.
      if (comparison.narrowing) await change(comparison.narrowing, run);
      compared.set(each, comparison);
    }),
  );
  const comparisons = selected.flatMap((each) => compared.get(each) ?? []);

  const shipments = comparisons.flatMap((comparison) => [...comparison.shipments.values()]);
  const report = stepReporter(options, target.needsLatest ? "publishing" : "fetching");
  for (const wave of inWaves(shipments)) {
    await forEachConcurrently([...groupedBy(wave, ({ held }) => held.name).values()], signal, async (versions) => {
      for (const shipment of versions) {
        report(idOf(shipment.held));
        await outcome.attempt(idOf(shipment.held), () => ship(shipment, run));
      }
    });
  }

  await forEachConcurrently(comparisons, signal, async ({ changes }) => {
    for (const each of changes)
      if (!outcome.failures.has(each.needs ?? "")) await outcome.attempt(each.subject, () => change(each, run));
  });
  warnOfDoubts(
    selected.filter((each) => compared.get(each)?.isRestrictedInDoubt),
    outcome,
  );
}

async function ship({ held, audience, tags, companions }: OrderedShipment, run: CopyRun): Promise<void> {
  const { source, target, options, limits, outcome } = run;
  const id = idOf(held);
  for (const name of held.family.keys()) {
    const member = idOf({ name, version: held.version });
    const failure = outcome.failures.get(member) ?? outcome.failures.get(name);
    if (failure)
      throw new RookeryError(failure.code, `${id} is held back, since ${member} of its family was not copied`);
  }
  if (options.dryRun) return void outcome.copied.push(id);
  const provenance = held.hasProvenance ? await source.provenance(held) : undefined;
  if (held.hasProvenance && !provenance)
    outcome.warnings.add(`${source.label} lists a provenance of ${id}, but does not serve it`);
  await withSpooled(await source.open(held), { held, folder: target.spool, limits }, async (tarball) => {
    if (await target.add({ held, tarball, provenance, audience, tags, companions })) {
      outcome.copied.push(id);
      outcome.bytes += tarball.bytes;
    } else outcome.present++;
  });
}

async function change({ words, apply }: LabelChange, { options, outcome }: CopyRun): Promise<void> {
  if (!options.dryRun) await apply();
  outcome.changes.push(words);
}

function warnOfDoubts(doubtful: readonly SelectedName[], { warnings }: CopyOutcome): void {
  if (doubtful.length === 0) return;
  const names = doubtful.slice(0, NAMES_IN_A_WARNING).map(({ name }) => name);
  const more = doubtful.length > names.length ? ` and ${doubtful.length - names.length} more` : "";
  warnings.add(
    `The source shows ${names.join(", ")}${more} only after a login, so a server restricts them unless it first gets them with --assume-public`,
  );
}
