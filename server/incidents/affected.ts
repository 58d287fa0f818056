import { setImmediate } from "node:timers/promises";
import { RookeryError } from "../../bundle/errors.js";
import { isPackageName, splitAtVersion } from "../../bundle/identifier.js";
import { Semaphore } from "../../concurrency/semaphore.js";
import { ThreadEndedError, ThreadPool } from "../../concurrency/thread-pool.js";
import type { Accounts } from "../accounts/accounts.js";
import type { Database } from "../catalog/schema.js";
import { pagesOf } from "../operations/batches.js";
import { READS_AT_ONCE } from "../resolving/messages.js";
import { withTimeout } from "../timeout.js";
import type { Upstreams } from "../upstream/upstreams.js";
import type { Blocks } from "./blocks.js";
import type { Downloaders, DownloadHistory } from "./downloaders.js";
import type { KnownName, KnownVersion, Reached, ReachHost } from "./messages.js";
import { readSpec } from "./spec.js";
import type * as worker from "./worker.js";

export interface AffectedBundle {
  readonly name: string;
  readonly version: string;
  /** A fresh resolution holds the spec `today`, or would if that were not `blocked`, or its ranges make it `possible`. */
  readonly reach: "today" | "blocked" | "possible";
  /** Whether the resolver had no time to tell `possible` from the others. */
  readonly estimated: boolean;
  readonly path: readonly string[];
}

/** An upstream that did not answer for some names, so that bundles may be missing. */
export interface UpstreamGap {
  readonly upstream: string;
  /** What they depend on is not known. */
  readonly unknown: string[];
  /** They were read from the cache, and may have newer versions. */
  readonly stale: string[];
}

export interface AffectedReport extends DownloadHistory {
  readonly spec: string;
  readonly bundles: readonly AffectedBundle[];
  readonly outages: readonly UpstreamGap[];
}

interface AffectedSources {
  readonly database: Database;
  readonly accounts: Accounts;
  readonly blocks: Blocks;
  readonly downloaders: Downloaders;
  readonly upstreams: Upstreams;
}

const RESOLVER_MS = 4000;
/** For all lookups together. A client waits 60 s for the reply. */
const UPSTREAM_MS = 40_000;

/** Says who is affected by some versions. The search has a thread of its own, which starts on first use. */
export class Affected {
  readonly #pool = new ThreadPool<typeof worker>({
    module: "server/incidents/worker.js",
    threads: 1,
    idleMs: 5000,
    heapMiB: 2048,
  });

  constructor(private readonly sources: AffectedSources) {}

  /** It shows restricted bundles too, so it is for administrators. */
  async by(written: string): Promise<AffectedReport> {
    const pattern = readSpec(written);
    const reader = new NameReader(this.sources);
    const host = (): ReachHost => ({ nextLocal: () => reader.nextLocal(), upstream: (name) => reader.upstream(name) });
    const reached = await this.#pool
      .run("reach", { spec: pattern.text, resolverMs: RESOLVER_MS }, { host })
      .catch(explain);
    return {
      spec: pattern.text,
      bundles: reached.map((each) => this.#describe(each)),
      outages: [...reader.gaps.values()],
      ...(await this.sources.downloaders.of(pattern)),
    };
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  #describe({ name, version, resolves, isEstimate, path }: Reached): AffectedBundle {
    const isBlocked = (id: string): boolean => {
      const [step, stepVersion = ""] = splitAtVersion(id);
      return this.sources.blocks.among(step, [stepVersion]) !== undefined;
    };
    const reach = !resolves ? "possible" : isBlocked(path.at(-1) ?? "") ? "blocked" : "today";
    return { name, version, reach, estimated: isEstimate, path };
  }
}

/** Reads what one search asks for, in small steps. */
class NameReader {
  readonly gaps = new Map<string, UpstreamGap>();
  readonly #pages;
  readonly #lookups = new Semaphore(READS_AT_ONCE);
  #deadline: number | undefined;

  constructor(private readonly sources: AffectedSources) {
    const versions = sources.database.selectFrom("versions");
    const columns = versions.select(["name", "version", "manifest", "deprecated", "unpublished_at"]);
    this.#pages = pagesOf(columns, ["name", "version"], 500);
  }

  /** A name whose versions were all unpublished comes too, so that no upstream hears of it. */
  async nextLocal(): Promise<KnownName[]> {
    const page = await this.#pages.next();
    if (page.done) return [];
    const { database } = this.sources;
    const names = [...new Set(page.value.map(({ name }) => name))];
    const heads = await database.selectFrom("bundles").select(["name", "latest"]).where("name", "in", names).execute();
    const tags = await database.selectFrom("tags").selectAll().where("name", "in", names).execute();
    const known = new Map(
      names.map((name) => [name, { name, tags: new Array<[string, string]>(), versions: new Array<KnownVersion>() }]),
    );
    for (const { name, latest } of heads) if (latest !== null) known.get(name)?.tags.push(["latest", latest]);
    for (const { name, tag, version } of tags) known.get(name)?.tags.push([tag, version]);
    for (const { name, version, manifest, deprecated, unpublished_at } of page.value) {
      if (unpublished_at !== null) continue;
      known.get(name)?.versions.push({ version, manifest, isDeprecated: Boolean(deprecated), isOffered: true });
    }
    return Array.from(known.values(), (each) => ({ ...each, tags: Object.fromEntries(each.tags) }));
  }

  async upstream(name: string): Promise<KnownName | undefined> {
    const { accounts, database, upstreams } = this.sources;
    const upstream = isPackageName(name) ? upstreams.of(name) : undefined;
    if (!upstream || (await accounts.groupOfName(name)) !== undefined) return undefined;
    const deadline = (this.#deadline ??= performance.now() + UPSTREAM_MS);
    const note = (kind: "unknown" | "stale"): void => {
      const gap = this.gaps.get(upstream.settings.name) ?? { upstream: upstream.settings.name, unknown: [], stale: [] };
      this.gaps.set(upstream.settings.name, gap);
      gap[kind].push(name);
    };
    return this.#lookups.run(async () => {
      // SQLite answers without a turn of the event loop.
      await setImmediate();
      // It may have been published since its page was read.
      if (await database.selectFrom("bundles").select("name").where("name", "=", name).executeTakeFirst())
        return undefined;
      const leftMs = deadline - performance.now();
      const asking = leftMs > 0 ? withTimeout("The upstream", leftMs, upstream.history(name)) : undefined;
      // The log has the cause.
      const history = await asking?.catch(() => undefined);
      if (!history?.isCurrent) note(history ? "stale" : "unknown");
      if (!history?.versions.length) return undefined;
      const versions = history.versions.map(({ record: { version, manifest, deprecated }, isOffered }) => {
        const isDeprecated = Boolean(deprecated ?? /"deprecated":(?:true|"[^"])/.test(manifest));
        return { version, manifest, isDeprecated, isOffered };
      });
      return { name, versions, tags: history.tags };
    });
  }
}

function explain(error: unknown): never {
  const reason = error instanceof ThreadEndedError ? error.reason : undefined;
  if (reason === "memory") throw new RookeryError("SERVER_UNAVAILABLE", "The search ran out of memory");
  throw reason === "closed" ? new RookeryError("SERVER_UNAVAILABLE", "The server is stopping") : error;
}
