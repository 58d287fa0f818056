// The slow work of pages, which runs in the threads of `PageWorkers`. Inputs and results are plain data.
import { serialize } from "node:v8";
import type { Chunks } from "../../../bundle/archive/walk.js";
import type { ThreadJobContext } from "../../../concurrency/thread-worker.js";

type PageJob = (input: never, tarball: Chunks, olderTarball: Chunks) => unknown;

/** Each job loads its libraries when it is first run. */
const JOBS = {
  index: async () => (await import("../content/archive.js")).indexArchive,
  heads: async () => (await import("../content/archive.js")).readHeads,
  inspect: async () => (await import("../content/archive.js")).summarizeInspection,
  readme: async () => (await import("../content/readme/render.js")).renderReadme,
  declarations: async () => (await import("../content/diff/summary/declarations.js")).readDeclarations,
  moves: async () => (await import("../content/diff/moves.js")).findMoves,
  diff: async () => (await import("../content/diff/compare.js")).compareFiles,
  rows: async () => (await import("../content/diff/render.js")).renderRows,
  source: async () => (await import("../content/source/render.js")).renderSource,
  graph: async () => (await import("../graph/answer.js")).answer,
} satisfies Record<string, () => Promise<PageJob>>;

export type PageJobs = { [Name in keyof typeof JOBS]: Awaited<ReturnType<(typeof JOBS)[Name]>> };

export interface PageJobHost {
  /** Undefined at the end of the tarball, which is 0, or 1 for the older one. */
  nextChunk(tarball: number): Promise<Uint8Array | undefined>;
}

/** The result is serialized here, as its length tells the cache its size. */
export async function runPageJob(
  { name, input }: { name: keyof PageJobs; input: unknown },
  { host }: ThreadJobContext<PageJobHost>,
): Promise<Uint8Array> {
  // One chunk at a time, so that no more of a tarball is in memory than its reader holds.
  async function* tarball(number: number): AsyncGenerator<Uint8Array, void> {
    for (let chunk; (chunk = await host.call("nextChunk", number));) yield chunk;
  }
  const job: PageJob = await JOBS[name]();
  // `PageWorkers.run` has matched the input to the name.
  return serialize(await job(input as never, tarball(0), tarball(1)));
}
