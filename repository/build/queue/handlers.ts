import type { JobHandler } from "./transport.js";

/** What a worker does for each kind of job. */
export const JOB_HANDLERS: Readonly<Record<string, () => Promise<JobHandler>>> = {
  task: async () => (await import("../moving/task-job.js")).runTaskJob,
  command: async () => (await import("../remote/command-handler.js")).runCommandJob,
};
