// What the main thread and a page worker say to each other. A worker has one job at a time.
import type { JobName } from "./jobs.js";

export type ToWorker =
  | { readonly kind: "start"; readonly job: JobName; readonly input: unknown }
  /** Undefined at the end of the tarball. */
  | { readonly kind: "chunk"; readonly bytes: Uint8Array | undefined };

export type Verdict =
  /** The result as V8 serializes it, which tells the cache its size. */
  | { readonly kind: "done"; readonly result: Uint8Array }
  /** The same input would be refused again. */
  | { readonly kind: "refused"; readonly note: string }
  | { readonly kind: "failed"; readonly error: unknown };

export type FromWorker = { readonly kind: "more" } | Verdict;
