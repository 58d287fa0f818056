import type { Readable } from "node:stream";
import type { ArchiveOptions } from "../../../bundle/archive/walk.js";
import type { BundleRecord, VersionRecord } from "../../catalog/catalog.js";
import type { Services } from "../../services.js";
import type { JobOptions, JobOutcome, PageWorkers } from "../work/page-workers.js";
import type { ArchiveIndex, IndexedFile, InspectionSummary } from "./archive.js";
import { HEAD_BYTES } from "./bytes.js";

/** Files are read in runs of about this size, so that a click on a neighbour finds it in the cache. */
const RUN_BYTES = 4 * HEAD_BYTES;

/** What is in one version's tarball. Whoever makes one has checked that the caller may read the bundle. */
export class VersionFiles {
  readonly archive: ArchiveOptions;
  /** Names the content. An upstream may claim any hash, so that alone would give away a restricted bundle's files. */
  readonly key: string;
  readonly workers: PageWorkers;

  constructor(
    private readonly services: Services,
    readonly bundle: BundleRecord,
    readonly record: VersionRecord,
  ) {
    this.workers = services.pageWorkers;
    this.archive = { origin: `${bundle.name}@${record.version}`, limits: services.limits };
    this.key = `${bundle.origin} ${this.archive.origin} ${record.integrity}`;
  }

  open(): Promise<Readable> {
    return this.services.bundles.tarball(this.bundle, this.record);
  }

  inspection(): Promise<JobOutcome<InspectionSummary>> {
    return this.workers.run("inspect", this.archive, this.#reading());
  }

  index(): Promise<JobOutcome<ArchiveIndex>> {
    return this.workers.run("index", this.archive, this.#reading());
  }

  heads(paths: readonly string[]): Promise<JobOutcome<ReadonlyMap<string, Uint8Array>>> {
    return this.workers.run("heads", { ...this.archive, paths }, this.#reading(paths));
  }

  /** The start of a file of the index, which is all of it unless it is huge. */
  async head(index: readonly IndexedFile[], file: IndexedFile): Promise<JobOutcome<Uint8Array>> {
    const heads = await this.heads(runAround(index, file));
    return heads.note === undefined ? { value: heads.value.get(file.path) ?? new Uint8Array() } : heads;
  }

  #reading(paths: readonly string[] = []): JobOptions {
    return { key: [this.key, ...paths].join("\0"), tarball: () => this.open() };
  }
}

function runAround(index: readonly IndexedFile[], wanted: IndexedFile): string[] {
  let run: string[] = [];
  let bytes = 0;
  for (const { path, size } of index) {
    if (bytes >= RUN_BYTES) {
      if (path > wanted.path) break;
      [run, bytes] = [[], 0];
    }
    run.push(path);
    bytes += Math.min(size, HEAD_BYTES);
  }
  return run;
}
