import type { Command } from "commander";
import { clientCommand, type ClientOptions, withRepository } from "../options/client.js";
import { wholeNumberFrom } from "../options/parsers.js";
import { print, printWarning } from "../output.js";
import { stopSignal } from "../stop-signal.js";

interface Options extends ClientOptions {
  readonly queue: string;
  readonly jobs?: number;
}

export function addWorkerCommand(program: Command): void {
  clientCommand(program, "worker")
    .description("run the tasks that `build --queue` sends; whoever can write to the queue can run code here")
    .requiredOption("--queue <url>", "the Valkey or Redis that the builds use, as redis://HOST:PORT")
    .option("--jobs <number>", "how many tasks work at once (default: the number of cores)", wholeNumberFrom(1))
    .action(work);
}

async function work(options: Options): Promise<void> {
  const stop = new AbortController();
  void stopSignal().then(() => stop.abort());
  const tell = (event: object, text: string): void => print(options.json ? JSON.stringify(event) : text);
  await withRepository(options, (repository) =>
    repository.runWorker({
      queue: options.queue,
      jobs: options.jobs,
      signal: stop.signal,
      onReady: (worker) => {
        const { name, queue, platform, jobs } = worker;
        const room = `${jobs} ${jobs === 1 ? "job" : "jobs"}`;
        tell({ event: "ready", ...worker }, `The worker ${name} is ready at ${queue}, for ${room} on ${platform}`);
      },
      onJob: (job) =>
        tell({ event: "job", ...job }, `${job.outcome} ${job.label} (${Math.round(job.milliseconds)} ms)`),
      onWarning: printWarning,
    }),
  );
}
