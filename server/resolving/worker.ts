// The entry point of the resolver's thread. Its jobs take turns, as a search gives way every few milliseconds.
import { parentPort } from "node:worker_threads";
import { RookeryError } from "../../bundle/errors.js";
import { DependencyUtils } from "../../resolver/dependency-utils.js";
import { UnsatisfiableError } from "../../resolver/report/unsatisfiable.js";
import type { Listing } from "../../resolver/source.js";
import { metadataPath } from "../../storage/server/address.js";
import { readPackument } from "../../storage/server/packument.js";
import type { FromWorker, ToWorker, Verdict } from "./messages.js";
import { outlineOf } from "./outline.js";

type Start = Extract<ToWorker, { kind: "start" }>;
type Delivery = Extract<ToWorker, { name: string }>;

class Unavailable extends Error {
  constructor(readonly packageName: string) {
    super(`The metadata of ${packageName} is unavailable`);
  }
}

class Job {
  readonly stopping = new AbortController();
  readonly awaited = new Map<string, (delivery: Delivery) => void>();

  constructor(private readonly start: Start) {}

  async run(): Promise<Verdict> {
    const { root, ...options } = this.start.request;
    try {
      const resolution = await DependencyUtils.satisfyDependencyDomain(
        root,
        { list: (name: string) => this.#list(name) },
        { ...options, limits: this.start.limits, signal: this.stopping.signal },
      );
      return {
        kind: "resolved",
        json: JSON.stringify(this.start.shape === "outline" ? outlineOf(resolution) : resolution),
      };
    } catch (error) {
      return verdictOn(error);
    }
  }

  async #list(name: string): Promise<Listing | undefined> {
    const { job, base, limits } = this.start;
    const delivery = await new Promise<Delivery>((resolve) => {
      this.awaited.set(name, resolve);
      send({ job, kind: "ask", name });
    });
    if (delivery.kind === "unavailable") throw new Unavailable(name);
    if (!delivery.body) return undefined;
    const { buffer, byteOffset, byteLength } = delivery.body;
    // The client's own reader, so that both come to the same candidates.
    const listed = readPackument(Buffer.from(buffer, byteOffset, byteLength), {
      packageName: name,
      url: new URL(metadataPath(name), `${base}/`),
      limits,
      signatures: undefined,
      download: () => Promise.reject(new Error("Resolving reads no tarball")),
    });
    if (!listed) return undefined;
    const { versions, tags } = listed;
    return { versions, tags, storage: "server", candidate: (version) => listed.bundle(version) };
  }
}

function verdictOn(error: unknown): Verdict {
  if (error instanceof Unavailable) return { kind: "lacked", name: error.packageName };
  if (!(error instanceof RookeryError)) return { kind: "crashed", error };
  const explanation = error instanceof UnsatisfiableError && { proof: error.proof, suggestions: error.suggestions };
  return { kind: "refused", refusal: { error: error.message, code: error.code, hint: error.hint, ...explanation } };
}

function send(message: FromWorker): void {
  parentPort?.postMessage(message);
}

const jobs = new Map<number, Job>();

async function begin(start: Start): Promise<void> {
  const job = new Job(start);
  jobs.set(start.job, job);
  const verdict = await job.run();
  jobs.delete(start.job);
  send({ job: start.job, ...verdict });
}

parentPort?.on("message", (message: ToWorker) => {
  if (message.kind === "start") void begin(message);
  else if (message.kind === "stop") jobs.get(message.job)?.stopping.abort();
  else jobs.get(message.job)?.awaited.get(message.name)?.(message);
});
