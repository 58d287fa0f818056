import { paginate } from "../../size-limits.js";
import type { JobOptions, JobOutcome } from "../../work/page-workers.js";
import type { VersionFiles } from "../version-files.js";
import { changedFiles, type FileChange, hasLines, textBytesOf, withMoves } from "./changes.js";
import type { ChangesRequest, FileDiff } from "./compare.js";
import type { DiffPart } from "./layout.js";
import type { RenderedRow } from "./render.js";

const MiB = 1024 * 1024;
/** How much one job compares, so that it ends in time. A larger file has a job to itself. */
const BATCH_LIMITS = { items: 5000, bytes: 16 * MiB, bytesOf: textBytesOf };
/** A page waits for no more jobs than this. Each file that is left can be compared by itself. */
const MAX_BATCHES = 24;
const JOBS_AT_ONCE = 2;

export interface Compared<Value> {
  readonly value: Value;
  /** Why a part of the value is missing. */
  readonly note: string | undefined;
}

/** Compares two versions in the page workers. */
export class VersionComparison {
  constructor(
    readonly from: VersionFiles,
    readonly to: VersionFiles,
  ) {}

  /** Sorted by path. If moves cannot be looked for, there is a note, and they count as removed and added. */
  async changes(): Promise<JobOutcome<Compared<FileChange[]>>> {
    const [older, newer] = await Promise.all([this.from.index(), this.to.index()]);
    if (older.note !== undefined) return older;
    if (newer.note !== undefined) return newer;
    const changes = changedFiles(older.value.files, newer.value.files);
    const lone = changes.filter(({ before, after }) => !before || !after);
    if (new Set(lone.map(({ kind }) => kind)).size < 2) return { value: { value: changes, note: undefined } };
    const { value: moves, note } = await this.to.workers.run("moves", this.#request(lone), this.#jobOptions([]));
    return { value: { value: moves ? withMoves(changes, moves) : changes, note } };
  }

  /** By path. */
  async diffs(changes: readonly FileChange[]): Promise<Compared<Map<string, FileDiff>>> {
    const batches = paginate(changes.filter(hasLines), BATCH_LIMITS).slice(0, MAX_BATCHES).values();
    const diffs = new Map<string, FileDiff>();
    let note: string | undefined;
    const work = async (): Promise<void> => {
      for (const batch of batches) {
        const options = this.#jobOptions(batch.map(({ path, before }) => [path, before?.path]));
        const outcome = await this.to.workers.run("diff", this.#request(batch), options);
        for (const [path, diff] of outcome.value ?? []) diffs.set(path, diff);
        note ??= outcome.note;
      }
    };
    await Promise.all(Array.from({ length: JOBS_AT_ONCE }, work));
    return { value: diffs, note };
  }

  /** By path. */
  async rows(parts: readonly DiffPart[]): Promise<JobOutcome<ReadonlyMap<string, readonly RenderedRow[]>>> {
    const wanted = parts.flatMap(({ change, diff, start, end }) =>
      diff && end > start ? { ...change, edits: diff.edits, start, end } : [],
    );
    if (wanted.length === 0) return { value: new Map() };
    const places = wanted.map(({ path, before, start, end }) => [path, before?.path, start, end]);
    const render = (highlighted: boolean): ReturnType<VersionComparison["rows"]> =>
      this.to.workers.run("rows", { ...this.#request(wanted), highlighted }, this.#jobOptions([highlighted, places]));
    const highlighted = await render(true);
    return highlighted.value ? highlighted : render(false);
  }

  #request<Change>(changes: readonly Change[]): ChangesRequest<Change> {
    return { archives: [this.from.archive, this.to.archive], changes };
  }

  #jobOptions(subject: readonly unknown[]): JobOptions {
    const { from, to } = this;
    return {
      key: JSON.stringify([from.key, to.key, subject]),
      tarball: () => to.open(),
      olderTarball: () => from.open(),
    };
  }
}
