import type { Readable } from "node:stream";
import type { ArchiveOptions } from "../../../bundle/archive/walk.js";
import type { BundleRecord, VersionRecord } from "../../catalog/records.js";
import type { Services } from "../../services.js";
import type { JobOptions, JobOutcome, PageWorkers } from "../work/page-workers.js";
import type { IndexedFile, InspectionSummary } from "./archive.js";
import type { Declarations } from "./diff/summary/declarations.js";
import { HEAD_BYTES } from "./file-type.js";

/** Neighbouring files are read in batches of about this size, so that the next click finds its file in the cache. */
const BATCH_BYTES = 4 * HEAD_BYTES;

/** Reads one version's tarball in the page workers. The caller must have checked that the visitor may read it. */
export class VersionFiles {
  readonly archive: ArchiveOptions;
  /**
   * The cache key of the content. The hash alone would not do: an upstream could claim the hash of a restricted bundle,
   * and be served that bundle's files.
   */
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
    return this.workers.run("inspect", this.archive, this.#jobOptions());
  }

  index(): Promise<JobOutcome<readonly IndexedFile[]>> {
    return this.workers.run("index", this.archive, this.#jobOptions());
  }

  declarations(): Promise<JobOutcome<Declarations>> {
    return this.workers.run("declarations", this.archive, this.#jobOptions());
  }

  heads(paths: readonly string[]): Promise<JobOutcome<ReadonlyMap<string, Uint8Array>>> {
    return this.workers.run("heads", { ...this.archive, paths }, this.#jobOptions(paths));
  }

  /** The first `HEAD_BYTES` of a file of the index. */
  async head(index: readonly IndexedFile[], file: IndexedFile): Promise<JobOutcome<Uint8Array>> {
    const heads = await this.heads(batchAround(index, file));
    return heads.note === undefined ? { value: heads.value.get(file.path) ?? new Uint8Array() } : heads;
  }

  #jobOptions(paths: readonly string[] = []): JobOptions {
    return { key: [this.key, ...paths].join("\0"), tarball: () => this.open() };
  }
}

function batchAround(index: readonly IndexedFile[], wanted: IndexedFile): string[] {
  let batch: string[] = [];
  let bytes = 0;
  for (const { path, size } of index) {
    if (bytes >= BATCH_BYTES) {
      if (path > wanted.path) break;
      batch = [];
      bytes = 0;
    }
    batch.push(path);
    bytes += Math.min(size, HEAD_BYTES);
  }
  return batch;
}
