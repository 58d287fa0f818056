import { paginate } from "../../size-limits.js";
import type { JobOptions, JobOutcome } from "../../work/page-workers.js";
import type { IndexedFile } from "../archive.js";
import type { VersionFiles } from "../version-files.js";
import { changedFiles, comparedBytesOf, type FileChange, hasLines, withMoves } from "./changes.js";
import type { FileDiff } from "./compare.js";
import type { PanelRows } from "./layout.js";
import type { ChangesRequest } from "./read-sides.js";
import type { RenderedRow } from "./render.js";

/** How much one job compares, so that it ends in time. A larger file has a job to itself. */
const BATCH_LIMITS = { items: 5000, bytes: 16 * 1024 * 1024, bytesOf: comparedBytesOf };

/** Compares two versions in the page workers. */
export class VersionComparison {
  constructor(
    readonly from: VersionFiles,
    readonly to: VersionFiles,
  ) {}

  /** Sorted by path. If moves cannot be looked for, `note` says why, and they count as removed and added. */
  async changes(
    older: readonly IndexedFile[],
    newer: readonly IndexedFile[],
  ): Promise<{ changes: FileChange[]; note?: string }> {
    const changes = changedFiles(older, newer);
    const lone = changes.filter(({ before, after }) => !before || !after);
    if (!lone.some(({ before }) => before) || !lone.some(({ after }) => after)) return { changes };
    const moves = await this.to.workers.run("moves", this.#request(lone), this.#jobOptions([]));
    return moves.note === undefined ? { changes: withMoves(changes, moves.value) } : { changes, note: moves.note };
  }

  /** By path. `note` says why some are missing. */
  async diffs(changes: readonly FileChange[]): Promise<{ diffs: Map<string, FileDiff>; note: string | undefined }> {
    const diffs = new Map<string, FileDiff>();
    let note: string | undefined;
    // One job at a time, which leaves a thread for other pages.
    for (const batch of paginate(changes.filter(hasLines), BATCH_LIMITS)) {
      const options = this.#jobOptions(batch.map(keyOf));
      const outcome = await this.to.workers.run("diff", this.#request(batch), options);
      for (const [path, diff] of outcome.value ?? []) diffs.set(path, diff);
      note ??= outcome.note;
    }
    return { diffs, note };
  }

  /** By path. */
  async rows(panels: readonly PanelRows[]): Promise<JobOutcome<ReadonlyMap<string, readonly RenderedRow[]>>> {
    const wanted = panels.flatMap(({ change, diff, start, end }) =>
      diff && end > start ? { ...change, edits: diff.edits, start, end } : [],
    );
    if (wanted.length === 0) return { value: new Map() };
    const places = wanted.map((rows) => [keyOf(rows), rows.start, rows.end]);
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

function keyOf({ before, after }: FileChange): unknown[] {
  return [before?.path, before?.charset, after?.path, after?.charset];
}
