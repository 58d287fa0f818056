// The slow work of pages. Each job loads its libraries when it is first run. Inputs and results are plain data.
import type { Chunks } from "../../../bundle/archive/walk.js";

export const JOBS = {
  index: async () => (await import("../content/archive.js")).indexArchive,
  heads: async () => (await import("../content/archive.js")).readHeads,
  inspect: async () => (await import("../content/archive.js")).summarizeInspection,
  readme: async () => (await import("../content/readme/render.js")).renderReadme,
  diff: async () => (await import("../content/diff/hunks.js")).compareFiles,
  source: async () => (await import("../content/highlight.js")).renderSource,
  graph: async () => (await import("../graph/draw.js")).draw,
} satisfies Record<string, () => Promise<(input: never, tarball: Chunks) => unknown>>;

export type JobName = keyof typeof JOBS;

type Job<Name extends JobName> = Awaited<ReturnType<(typeof JOBS)[Name]>>;

export type InputOf<Name extends JobName> = Parameters<Job<Name>>[0];
export type ResultOf<Name extends JobName> = Awaited<ReturnType<Job<Name>>>;
