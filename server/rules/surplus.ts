// Decides what retention takes, as a collector of garbage does: all that is beyond a policy's count starts as surplus, and
// whatever stays then spares every version that its ranges admit. Any of those may be in a lock, or be the only one that
// fits a peer. The surplus only ever shrinks, so the decision can follow later writes by reading just what they changed.
import { setImmediate } from "node:timers/promises";
import type { JsonObject } from "../../bundle/json.js";
import { compareVersions, isPrerelease } from "../../bundle/versions/version.js";
import { stronglyConnected } from "../../resolver/model/graph.js";
import { publishedVersions, readTags } from "../catalog/reading.js";
import type { Database, Tables } from "../catalog/schema.js";
import { DAY_MS } from "../durations.js";
import { PatternIndex, VersionPattern } from "../upstream/block-list.js";
import { repairTags } from "../upstream/policy.js";
import { needsOf, type VersionsNeeded } from "./needs.js";
import { nearestTo, targetsOf } from "./targets.js";

export type RetentionPolicy = Tables["retention_rules"];

/** A version beyond its policy's count that stays all the same. */
export interface SparedVersion {
  readonly id: string;
  readonly reason: string;
}

type BlockTest = (name: string, version: string) => boolean;

const MANIFESTS_PER_QUERY = 200;

export class Surplus {
  readonly spared: SparedVersion[] = [];
  /** By name and version, with what each needs as far as that is read. */
  readonly #versions = new Map<string, Map<string, readonly VersionsNeeded[]>>();
  /** The needs that have spared all that they can. Thousands of versions may state the same one. */
  readonly #met = new Set<string>();

  private constructor(
    private lastChange: number,
    private isBlocked: BlockTest,
  ) {}

  /** `only` narrows it to one target. */
  static async find(database: Database, only: string | undefined): Promise<Surplus> {
    const last = await database.selectFrom("changes").select("number").orderBy("number", "desc").limit(1).execute();
    const surplus = new Surplus(last[0]?.number ?? 0, await readBlocks(database));
    const policies = await readPolicies(database);
    const names = await allNames(database);
    for (const name of names.filter((each) => only === undefined || targetsOf(each).includes(only))) {
      const versions = await versionsBeyond(database, name, nearestTo(name, policies), surplus.isBlocked);
      if (versions.length > 0) surplus.#versions.set(name, new Map(versions.map((version) => [version, []])));
    }
    for (const name of surplus.#versions.size > 0 ? names : []) await surplus.#read(database, name);
    return surplus;
  }

  /** Oldest first. */
  of(name: string): string[] {
    return [...(this.#versions.get(name)?.keys() ?? [])];
  }

  /** Call this for the names that are dealt with. */
  forget(names: readonly string[]): void {
    for (const name of names) this.#versions.delete(name);
  }

  /**
   * The names, in the order of removing: a dependent comes before what it needs, and those that need each other are one
   * group. So whatever is still there at any moment is whole, and may be tagged or depended on.
   */
  groups(): string[][] {
    const hasSurplus = (name: string): boolean => Boolean(this.#versions.get(name)?.size);
    const neededBy = (name: string): Set<string> => {
      const needs = [...(this.#versions.get(name)?.values() ?? [])].flat();
      return new Set(needs.map((need) => need.name).filter(hasSurplus));
    };
    return stronglyConnected([...this.#versions.keys()].filter(hasSurplus), neededBy).reverse();
  }

  /** Follows the writes since the last reading, and the policies of `names`. Under the write lock, it is then exact. */
  async catchUp(database: Database, names: readonly string[] = []): Promise<void> {
    const query = database.selectFrom("changes").select(["number", "topic", "name"]);
    const changes = await query.where("number", ">", this.lastChange).orderBy("number").execute();
    const bundles = changes.filter(({ topic }) => topic === "bundle").map(({ name }) => name);
    // The catalog keeps only the latest changes.
    const isComplete = (changes[0]?.number ?? 0) <= this.lastChange + 1 && !bundles.includes(null);
    const mayAllDiffer = !isComplete || changes.some(({ topic }) => topic === "blocks");
    if (mayAllDiffer) this.isBlocked = await readBlocks(database);
    const changed = mayAllDiffer ? await allNames(database) : bundles.filter((name) => name !== null);
    this.lastChange = changes.at(-1)?.number ?? this.lastChange;

    const policies = await readPolicies(database);
    for (const name of new Set([...changed, ...names])) {
      const versions = this.#versions.get(name);
      if (versions?.size) {
        const beyond = new Set(await versionsBeyond(database, name, nearestTo(name, policies), this.isBlocked));
        for (const version of versions.keys()) if (!beyond.has(version)) versions.delete(version);
      }
      await this.#read(database, name);
    }
  }

  /** Notes what the surplus of a name needs, and spares what its other versions need. */
  async #read(database: Database, name: string): Promise<void> {
    const tags = this.#versions.has(name) ? await tagsOf(database, name, this.isBlocked) : [];
    for (const [tag, version] of tags) this.#spare(name, version, `tagged ${tag}`);
    for await (const { version, manifest } of manifestsOf(database, name)) {
      const all = needsOf(name, version, JSON.parse(manifest) as JsonObject);
      const needs = all.filter((need) => this.#versions.has(need.name));
      const versions = this.#versions.get(name);
      if (versions?.has(version)) versions.set(version, needs);
      else this.#meet(`${name}@${version}`, needs);
    }
  }

  /** Spares all that the needs lead to, however indirectly. */
  #meet(dependent: string, needs: readonly VersionsNeeded[]): void {
    const queue = [{ dependent, needs }];
    for (const next of queue) {
      for (const { name, range } of next.needs) {
        const key = `${name} ${range.toNpm()}`;
        if (this.#met.has(key)) continue;
        this.#met.add(key);
        for (const version of this.of(name).filter((each) => range.includes(each))) {
          queue.push({
            dependent: `${name}@${version}`,
            needs: this.#spare(name, version, `needed by ${next.dependent}`),
          });
        }
      }
    }
  }

  /** Gives what the version is known to need. */
  #spare(name: string, version: string, reason: string): readonly VersionsNeeded[] {
    const versions = this.#versions.get(name);
    const needs = versions?.get(version);
    if (versions?.delete(version)) this.spared.push({ id: `${name}@${version}`, reason });
    return needs ?? [];
  }
}

export function readPolicies(database: Database): Promise<RetentionPolicy[]> {
  return database.selectFrom("retention_rules").selectAll().orderBy("target").execute();
}

async function allNames(database: Database): Promise<string[]> {
  const rows = await database
    .selectFrom("bundles")
    .select("name")
    .where("latest", "is not", null)
    .orderBy("name")
    .execute();
  return rows.map(({ name }) => name);
}

/** From the catalog and not from this process's memory, so that it is exact under the write lock. */
async function readBlocks(database: Database): Promise<BlockTest> {
  const rows = await database.selectFrom("blocks").select("spec").execute();
  const index = new PatternIndex(rows.map(({ spec }) => ({ pattern: new VersionPattern(spec) })));
  return (name, version) => index.on(name).some(({ pattern }) => pattern.coversVersion(version));
}

/** With `latest`, which clients are given even if nobody has set it, and with what a blocked version's tag falls back to. */
async function tagsOf(database: Database, name: string, isBlocked: BlockTest): Promise<[string, string][]> {
  const bundle = await database.selectFrom("bundles").select("latest").where("name", "=", name).executeTakeFirst();
  const tags = await readTags(database, name);
  if (bundle?.latest) tags.set("latest", bundle.latest);
  if (![...tags.values()].some((version) => isBlocked(name, version))) return [...tags];
  const rows = await publishedVersions(database, name).select("version").execute();
  const offered = rows.map(({ version }) => version).filter((version) => !isBlocked(name, version));
  return [...tags, ...repairTags(Object.fromEntries(tags), offered)];
}

/** The versions that are neither among the last of their kind to arrive, nor too young. Blocked ones do not count. */
async function versionsBeyond(
  database: Database,
  name: string,
  policy: RetentionPolicy | undefined,
  isBlocked: BlockTest,
): Promise<string[]> {
  if (!policy) return [];
  const rows = await publishedVersions(database, name).select(["version", "revision", "published_at"]).execute();
  rows.sort((a, b) => a.revision - b.revision || compareVersions(a.version, b.version));
  const oldest = (ofPrereleases: boolean, kept: number | null): typeof rows => {
    const kind = rows.filter(({ version }) => isPrerelease(version) === ofPrereleases);
    if (kept === null) return [];
    if (kept === 0) return kind;
    const firstKept = kind.filter(({ version }) => !isBlocked(name, version)).at(-kept);
    return firstKept ? kind.slice(0, kind.indexOf(firstKept)) : [];
  };
  const isOldEnough = (time: string): boolean =>
    policy.days === 0 || Date.parse(time) < Date.now() - policy.days * DAY_MS;
  return [...oldest(true, policy.prereleases), ...oldest(false, policy.releases)]
    .filter((row) => isOldEnough(row.published_at))
    .map(({ version }) => version);
}

async function* manifestsOf(database: Database, name: string): AsyncGenerator<{ version: string; manifest: string }> {
  const query = publishedVersions(database, name).clearOrderBy().orderBy("version").select(["version", "manifest"]);
  for (let after: string | undefined = ""; after !== undefined;) {
    // SQLite answers without a turn of the event loop, and the server must go on serving.
    await setImmediate();
    const page: { version: string; manifest: string }[] = await query
      .where("version", ">", after)
      .limit(MANIFESTS_PER_QUERY)
      .execute();
    yield* page;
    after = page[MANIFESTS_PER_QUERY - 1]?.version;
  }
}
