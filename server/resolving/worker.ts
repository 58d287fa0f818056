// The entry point of the resolver's thread. Its jobs take turns, as a search gives way every few milliseconds.
import { parentPort } from "node:worker_threads";
import { LRUCache } from "lru-cache";
import { RookeryError } from "../../bundle/errors.js";
import { metadataPath } from "../../http/address.js";
import { DependencyUtils } from "../../resolver/dependency-utils.js";
import { UnsatisfiableError } from "../../resolver/explain/unsatisfiable.js";
import type { Candidate, Listing } from "../../resolver/model/source.js";
import type { Resolution } from "../../resolver/result/resolution.js";
import { Packument } from "../../storage/server/packument.js";
import { outlinedParts, type PackumentParts, type Preview } from "../../storage/server/packument-parts.js";
import type { FromResolver, ResolverResult, ToResolver } from "./messages.js";
import { outlineOf } from "./outline.js";

type Start = Extract<ToResolver, { kind: "start" }>;
type Delivery = Extract<ToResolver, { name: string }>;

interface Outlined {
  readonly etag: string;
  readonly parts: PackumentParts | undefined;
}

const OUTLINED_BYTES = 64 * 1024 * 1024;
/** About what an outline takes for each version. */
const BYTES_PER_ENTRY = 256;

class Unavailable extends Error {
  constructor(readonly packageName: string) {
    super(`The metadata of ${packageName} is unavailable`);
  }
}

/** The documents that searches have read, already outlined. The main thread still judges each use of one. */
const outlined = new LRUCache<string, Outlined>({ maxSize: OUTLINED_BYTES });

class Job {
  readonly stopping = new AbortController();
  readonly awaited = new Map<string, (delivery: Delivery) => void>();
  readonly #previews = new Map<string, Preview>();

  constructor(private readonly start: Start) {}

  async run(): Promise<ResolverResult> {
    const { root, ...options } = this.start.request;
    try {
      const resolution = await DependencyUtils.satisfyDependencyDomain(
        root,
        { list: (name: string) => this.#list(name) },
        { ...options, limits: this.start.limits, signal: this.stopping.signal },
      );
      return { kind: "resolved", json: JSON.stringify(this.#shaped(resolution)) };
    } catch (error) {
      return verdictOn(error);
    }
  }

  #shaped(resolution: Resolution): unknown {
    if (this.start.shape === "outline") return outlineOf(resolution);
    if (this.start.shape === "lock") return resolution;
    return { ...resolution.toJSON(), previews: Object.fromEntries(this.#previews) };
  }

  async #list(name: string): Promise<Listing | undefined> {
    const { base, limits } = this.start;
    const url = new URL(metadataPath(name), `${base}/`);
    const parts = await this.#partsOf(name, url);
    if (!parts) return undefined;
    // The client's own reader, so that both come to the same candidates.
    const listed = new Packument(parts, { packageName: name, url, limits, signatures: undefined, download });
    const manifests: Record<string, unknown> = {};
    const { versions, tags } = listed;
    this.#previews.set(name, { versions, tags, manifests });
    const candidate = (version: string): Candidate => {
      manifests[version] = listed.fullManifest(version);
      return listed.bundle(version);
    };
    return { versions, tags, storage: "server", candidate };
  }

  async #partsOf(name: string, url: URL): Promise<PackumentParts | undefined> {
    const held = outlined.get(name);
    const delivery = await new Promise<Delivery>((resolve) => {
      this.awaited.set(name, resolve);
      send({ job: this.start.job, kind: "ask", name, etag: held?.etag });
    });
    if (delivery.kind === "unavailable") throw new Unavailable(name);
    if (delivery.kind !== "document") return delivery.kind === "unchanged" ? held?.parts : undefined;
    const { buffer, byteOffset, byteLength } = delivery.body;
    const parts = outlinedParts(Buffer.from(buffer, byteOffset, byteLength), url);
    const size = byteLength + BYTES_PER_ENTRY * (1 + (parts?.versions.length ?? 0));
    outlined.set(name, { etag: delivery.etag, parts }, { size });
    return parts;
  }
}

function download(): Promise<never> {
  return Promise.reject(new Error("Resolving reads no tarball"));
}

function verdictOn(error: unknown): ResolverResult {
  if (error instanceof Unavailable) return { kind: "lacked", name: error.packageName };
  if (!(error instanceof RookeryError)) return { kind: "crashed", error };
  const explanation = error instanceof UnsatisfiableError && { proof: error.proof, suggestions: error.suggestions };
  return { kind: "refused", refusal: { error: error.message, code: error.code, hint: error.hint, ...explanation } };
}

function send(message: FromResolver): void {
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

parentPort?.on("message", (message: ToResolver) => {
  if (message.kind === "start") void begin(message);
  else if (message.kind === "stop") jobs.get(message.job)?.stopping.abort();
  else jobs.get(message.job)?.awaited.get(message.name)?.(message);
});
