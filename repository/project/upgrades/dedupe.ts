// `dedupe`. The ranges say which versions of a name could serve all its dependents. The resolver then tries that with
// all others refused, since only it knows what those versions need in turn.
import { RookeryError } from "../../../bundle/errors.js";
import { breadthFirst } from "../../../resolver/model/graph.js";
import type { Refuse } from "../../../resolver/model/locked-edges.js";
import type { ResolvedNode } from "../../../resolver/model/node.js";
import type { ProjectContext } from "../context.js";
import { type InstallCommand, installWorkspace } from "../install.js";
import type { InstallOptions, InstallReport } from "../options.js";
import { movedEdges } from "../resolve/compare.js";
import { offerInHalves } from "../resolve/halving.js";
import { isFromStorage, LockTrial, nodesBelow } from "../resolve/trial.js";
import { type Duplicate, duplicatesIn } from "./duplicates.js";

export interface DedupeOptions extends InstallOptions {
  /** The same as `dryRun`. There is nothing to gain if the report is `upToDate`. */
  readonly check?: boolean | undefined;
}

/** After this many failures for a name, only the versions that the lock has are tried. */
const MAX_FAILURES = 12;

/** The versions of one name that are to remain. */
interface Merge {
  readonly duplicate: Duplicate;
  readonly versions: readonly string[];
}

export async function dedupe(
  context: ProjectContext,
  { check = false, ...given }: DedupeOptions,
): Promise<InstallReport> {
  if (typeof check !== "boolean") throw new RookeryError("INVALID_CONFIGURATION", "check must be true or false");
  const options = check ? { ...given, dryRun: true } : given;
  const plan: InstallCommand["plan"] = async (open, selection) => {
    const first = await LockTrial.of(open, {}, options);
    const members = options.filter?.length ? selection : undefined;
    const names = members && new Set(Array.from(nodesBelow(members, first.resolution), ({ id }) => id.packageName));
    // What failed in one pass may work after the merges that came later.
    for (let trial = first; ;) {
      const pass = new Pass(trial, names);
      await pass.run();
      if (pass.trial === trial) return { ...(trial !== first && trial.intent), warnings: pass.warnings };
      trial = pass.trial;
    }
  };
  return installWorkspace(context, { plan }, options);
}

/** Merges until nothing is left to try. */
class Pass {
  /** By name, the versions that have failed together. */
  readonly #failures = new Map<string, (readonly string[])[]>();
  readonly #givenUp = new Set<string>();

  constructor(
    public trial: LockTrial,
    private readonly names: ReadonlySet<string> | undefined,
  ) {}

  get warnings(): string[] {
    return Array.from(
      this.#givenUp,
      (name) => `fewer versions of ${name} may be possible: the search for them was cut short`,
    );
  }

  async run(): Promise<void> {
    for (let merges; (merges = await this.#merges()).length > 0;) {
      // Nearly all merges work, so they are tried together.
      const offered = this.#independent(merges);
      const taken = await offerInHalves(offered, (some) => this.#take(some));
      for (const merge of offered) if (!taken.includes(merge)) this.#noteFailure(merge);
    }
  }

  async #merges(): Promise<Merge[]> {
    const merges: Merge[] = [];
    for (const duplicate of duplicatesIn(this.trial).filter(({ name }) => this.names?.has(name) ?? true)) {
      const failures = this.#failures.get(duplicate.name) ?? [];
      const lockedOnly = failures.length >= MAX_FAILURES;
      const versions = await duplicate.fewest(failures, lockedOnly);
      if (Array.isArray(versions)) merges.push({ duplicate, versions });
      else if (versions === "gave up" || lockedOnly) this.#givenUp.add(duplicate.name);
    }
    return merges;
  }

  /** A name waits while one of its dependents may yet go, or it would step back for the sake of a range that is gone. */
  #independent(merges: readonly Merge[]): Merge[] {
    const refuse = refusalFor(merges);
    const stays = (node: ResolvedNode): boolean =>
      !isFromStorage(node) || refuse(node.id.packageName, node.manifest.version) === undefined;
    const staying = breadthFirst<ResolvedNode>([this.trial.resolution.root], ({ dependencies }) =>
      Array.from(dependencies.values(), ({ node }) => node).filter(stays),
    );
    const ready = merges.filter(({ duplicate }) => duplicate.ties.every(({ owner }) => staying.has(owner)));
    return ready.length > 0 ? ready : merges.slice(0, 1);
  }

  async #take(merges: readonly Merge[]): Promise<boolean> {
    const refuse = refusalFor(merges);
    const next = await this.trial.after({ refuse });
    // A dependent must not move for it: the resolver would go back as far as a version without that dependency.
    if (next instanceof LockTrial && movedEdges(next.resolution, refuse).length === 0 && isSmaller(next, this.trial))
      this.trial = next;
    return this.trial === next;
  }

  #noteFailure({ duplicate, versions }: Merge): void {
    const added = versions.filter((version) => !duplicate.versions.includes(version));
    const failures = this.#failures.get(duplicate.name) ?? [];
    this.#failures.set(duplicate.name, [...failures, added.length > 0 ? added : versions]);
  }
}

function refusalFor(merges: readonly Merge[]): Refuse {
  const remaining = new Map(merges.map(({ duplicate, versions }) => [duplicate.name, versions]));
  return (name, version) => (remaining.get(name)?.includes(version) === false ? "it would be a duplicate" : undefined);
}

/** Fewer versions in all, or as many with fewer duplicates among them. So merging comes to an end. */
function isSmaller(next: LockTrial, last: LockTrial): boolean {
  const [after, before] = [countsOf(next), countsOf(last)];
  return after.versions < before.versions || (after.versions === before.versions && after.names > before.names);
}

function countsOf({ resolution }: LockTrial): { versions: number; names: number } {
  const ids = [...resolution.nodes.values()].filter(isFromStorage).map(({ id }) => id);
  return { versions: new Set(ids.map(String)).size, names: new Set(ids.map((id) => id.packageName)).size };
}
