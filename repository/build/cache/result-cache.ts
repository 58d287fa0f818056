// Restores tasks from the local cache or the server's, and keeps runs in both.
import { messageOf } from "../../../bundle/errors.js";
import type { TaskCode } from "../code/task-code.js";
import { taskOf } from "../command/command.js";
import { specInKey } from "../command/identity.js";
import { stepOfShape } from "../command/outputs/shape.js";
import { fingerprintOfRun } from "../engine/fingerprint.js";
import { FreshnessCheck } from "../engine/freshness-check.js";
import { successOf, type TaskRecord } from "../engine/record.js";
import type { FinishedRun, Restored, Scheduler } from "../engine/round-context.js";
import type { TaskNode } from "../engine/task-node.js";
import type { BuildFiles } from "../files/build-files.js";
import { Checkout } from "./checkout.js";
import { markBuilt, unbuiltSinceClean } from "./clean-mark.js";
import { trailOf } from "./keep.js";
import { LocalCache } from "./local-cache.js";
import type { ResultCacheOptions } from "./options.js";
import { packsFolderOf } from "./packs.js";
import { firstKeyOf } from "./questions.js";
import { faultOf, hasRoomFor, outputOf, writeFiles } from "./restore.js";
import { type FoundRun, EntrySearch } from "./search.js";
import type { ServerCache } from "./server-cache.js";
import { filesApart, type Trail } from "./trail.js";

interface Wanted {
  readonly scheduler: Scheduler;
  readonly node: TaskNode;
  readonly code: TaskCode;
  readonly writes: boolean;
}

export class ResultCache {
  readonly #local: LocalCache;
  readonly #checkout: Checkout;
  readonly #unbuilt: readonly string[];
  readonly #kept: Trail[] = [];
  /** What an earlier build on this machine made, and this one restored. The server may never have got it. */
  readonly #restored: FoundRun[] = [];
  /** Most builds have none, and need not load what talks to one. */
  readonly #mayHaveServer: boolean;
  #server: Promise<ServerCache | undefined> | undefined;

  constructor(private readonly options: ResultCacheOptions) {
    const { project, folder, stateFolder, targets, onWarning } = options;
    this.#unbuilt = unbuiltSinceClean(stateFolder, targets);
    const { mode, servers } = project.configuration.sharedCache;
    this.#mayHaveServer =
      mode !== "off" && servers.some((each) => !each.offline && (each.isForCache || each.authorization !== undefined));
    this.#checkout = new Checkout(folder, project.home);
    this.#local = new LocalCache(packsFolderOf(project.home), project.configuration.buildCacheSize, onWarning);
  }

  get local(): LocalCache {
    return this.#local;
  }

  async restore(wanted: Wanted): Promise<Restored | undefined> {
    const { scheduler, node, code } = wanted;
    // `--clean` has removed all records, so a task with a finished one has run since.
    if (this.#unbuilt.length > 0 && !scheduler.context.state.records.get(node.id)?.fingerprint) return undefined;
    const key = firstKeyOf(node.id, fingerprintOfRun(code));
    const isKnown = this.#local.has(key);
    if ((!isKnown && !this.#mayHaveServer) || (await optsOut(code))) return undefined;
    const restored = isKnown ? await this.#restoreFrom(undefined, key, wanted) : undefined;
    if (restored) return restored;
    const server = await this.#openServer();
    return server && this.#restoreFrom(server, key, wanted);
  }

  noteBuilt(): void {
    if (!this.options.isFiltered) markBuilt(this.options.stateFolder, this.#unbuilt);
  }

  keep(runs: readonly FinishedRun[], files: BuildFiles): void {
    const { scriptImportsInstalled } = this.options;
    const context = { files, local: this.#local, checkout: this.#checkout, scriptImportsInstalled };
    for (const run of runs) {
      const trail = trailOf(run, context);
      if (!trail) continue;
      this.#local.keep(trail);
      this.#kept.push(trail);
    }
  }

  /** Sends the server what was kept, and what it lacks of that which was restored. */
  async close(): Promise<void> {
    this.#local.close();
    const isSending = this.#kept.length + this.#restored.length > 0 && !this.options.signal.aborted;
    const server = await (isSending ? this.#openServer() : this.#server);
    try {
      if (isSending) await server?.keep(this.#kept, this.#restored);
    } finally {
      await server?.close();
    }
  }

  async #restoreFrom(server: ServerCache | undefined, key: string, wanted: Wanted): Promise<Restored | undefined> {
    const { scheduler, node, code, writes } = wanted;
    const cache = server ?? this.#local;
    const first = await cache.entry(key);
    if (!first) return undefined;
    const check = new FreshnessCheck(scheduler, node);
    const search = new EntrySearch(scheduler, check, this.#checkout);
    const found = await check.lead(() => search.from(key, first, (next) => cache.entry(next)));
    if (!found) return undefined;
    const subject = `The entry for ${node.fullLabel} in ${server ? "the server's" : "the build"} cache`;
    const endSpan = scheduler.context.profile?.restoring(node.runLabel);
    try {
      const fault = faultOf(found.cached, specInKey(code.key));
      if (fault !== undefined) this.options.onWarning(`${subject} ${fault}, so the task runs`);
      if (fault !== undefined || !(await this.#canPlace(found, wanted, server))) return undefined;
      if (writes && !(await this.#place(found, wanted))) return undefined;
    } catch (error) {
      if (!this.options.signal.aborted) this.options.onWarning(`${subject} cannot be restored: ${messageOf(error)}`);
      return undefined;
    } finally {
      endSpan?.();
    }
    if (server && writes) this.#local.keep(found.trail({ isFetched: true }));
    // What came from a server is never sent on, or it would outlive the clearing of a poisoned cache.
    if (!server && writes && !found.isFetched && this.#mayHaveServer) this.#restored.push(found);
    return { record: this.#recordOf(found, code), from: server ? "server" : "local" };
  }

  /** No file is written before all are here and verified. */
  async #canPlace({ cached }: FoundRun, wanted: Wanted, server: ServerCache | undefined): Promise<boolean> {
    const { scheduler, node, code, writes } = wanted;
    const local = this.#local;
    const hashes = [...new Set(filesApart(cached.files).map(({ hash }) => hash))];
    const lacking = hashes.filter((hash) => !(writes ? local.hasWholeFile(hash) : local.has(hash)));
    if (lacking.length > 0 && (writes || !server)) {
      await server?.fetch(lacking);
      if (!lacking.every((hash) => local.has(hash))) return false;
    }
    return hasRoomFor(scheduler.context, node, cached.files, specInKey(code.key) !== undefined);
  }

  async #place({ steps, cached }: FoundRun, { scheduler, node, code }: Wanted): Promise<boolean> {
    const { context } = scheduler;
    for (const step of steps) if (step.kind === "content") context.ownership.noteRead(step.path);
    const write = (): Promise<void> => writeFiles(context, node, cached.files, this.#local);
    const spec = specInKey(code.key);
    if (!spec) return write().then(() => true);
    const { restoreCommand } = await import("./restore-command.js");
    const place = { spec, node, scheduler, earlier: context.state.records.get(node.id), fingerprint: code.fingerprint };
    return restoreCommand(place, cached, write);
  }

  #recordOf({ steps, cached }: FoundRun, code: TaskCode): TaskRecord {
    return {
      ...successOf(cached.result),
      fingerprint: fingerprintOfRun(code),
      steps: [...steps, ...cached.files.map(outputOf), ...(cached.shape ? [stepOfShape(cached.shape)] : [])],
      printed: cached.printed?.map(([stream, text]) => [stream, this.#checkout.showIn(text)]),
      warning: cached.warning,
    };
  }

  #openServer(): Promise<ServerCache | undefined> | undefined {
    if (!this.#mayHaveServer) return undefined;
    this.#server ??= import("./server-cache.js").then(({ ServerCache }) => ServerCache.open(this.#local, this.options));
    return this.#server;
  }
}

/** A bundle's task is not loaded for this. Its fingerprint covers its `cache`, so if that is false it has no entry. */
async function optsOut(code: TaskCode): Promise<boolean> {
  const command = specInKey(code.key);
  if (command) return taskOf(command).cache === false;
  return code.captured?.opaque !== undefined || (code.key.startsWith("##") && (await code.load())?.cache === false);
}
