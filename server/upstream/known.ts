// The catalog remembers its upstreams. So a server that starts without one still serves that one's cache, under the
// same names and to the same readers, and gc knows what could not be fetched again.
import { isDeepStrictEqual } from "node:util";
import type { UpstreamReaders } from "../access.js";
import type { Database, Tables } from "../catalog/schema.js";
import type { UpstreamContext } from "./context.js";
import type { UpstreamListing } from "./listing.js";
import { nameMatcher } from "./name-pattern.js";
import type { UpstreamSettings } from "./upstream.js";

type KnownRow = Tables["known_upstreams"];
/** The server's own settings for its upstreams. */
export type SharedTerms = Pick<UpstreamSettings, "readers" | "minimumAgeMs" | "block" | "keepWithdrawn">;

interface Terms extends SharedTerms, Pick<UpstreamSettings, "name" | "patterns"> {
  readonly audit?: boolean;
  readonly hadToken: boolean;
  readonly wasPrivate?: boolean;
  /** What the server's own settings were, which the upstream's may have overruled. */
  readonly shared?: SharedTerms;
}

interface PresentSettings {
  readonly upstreams: readonly UpstreamSettings[];
  readonly sharedTerms: SharedTerms;
  readonly private: boolean;
}

const ADMINISTRATORS: UpstreamReaders = { anyone: false, anyUser: false, users: [], groups: [] };

/** The configured upstreams, and after them the absent ones. It warns of each cache that is not served. */
export async function recallUpstreams(
  { database, log }: Pick<UpstreamContext, "database" | "log">,
  present: PresentSettings,
): Promise<UpstreamSettings[]> {
  const { upstreams: configured, sharedTerms } = present;
  const known = await readKnown(database);
  const caches = await database.selectFrom("upstream_bundles").select("registry").distinct().execute();
  const cached = caches.map(({ registry }) => registry);
  const unreplaced = known.filter((row) => !configured.some((each) => replaces(each, row)));
  // One with no cache stays too, or its names would pass to the next.
  const left = unreplaced.some(({ registry }) => cached.includes(registry)) ? unreplaced : [];
  // An earlier release kept no record, so only the operator can say who reads its cache.
  const [only] = configured.length + left.length === 0 && cached.length === 1 && sharedTerms.readers ? cached : [];
  const absent = [
    ...left.map((row) => absentUpstream(row.registry, termsOf(row), present)),
    ...(only ? [absentUpstream(only, { name: new URL(only).host, patterns: [], hadToken: true }, present)] : []),
  ];
  const upstreams = [...configured, ...absent];
  const rows = [
    ...(only ? absent : configured).map((each) => rowOf(each, present)),
    ...left.map((row) => ({ ...row, state: "absent" as const })),
  ].map((row, position) => ({ ...row, position }));
  if (!isDeepStrictEqual(rows, known)) await writeKnown(database, rows);

  const unserved = cached.filter((each) => !upstreams.some(({ url }) => url === each));
  for (const warning of [
    ...absent.map(absenceWarning),
    ...known.flatMap((row) => lostPatternWarning(row, configured) ?? []),
    ...unserved.map((registry) => unservedWarning(registry, upstreams.length > 0)),
  ]) {
    log.warn({}, warning);
  }
  return upstreams;
}

/** A registry that is still configured is not absent: the operator has chosen which names it keeps. */
function replaces({ url, patterns }: UpstreamSettings, row: KnownRow): boolean {
  return url === row.registry || patterns.length === 0 || isDeepStrictEqual(patterns, termsOf(row).patterns);
}

function absenceWarning({ name, readers }: UpstreamSettings): string {
  const audience = readers === ADMINISTRATORS ? ", and only to administrators until --upstream-readers is set" : "";
  return `The upstream ${name} is absent, so only its cache is served${audience}. \`rookery admin cache drop\` ends that.`;
}

/** Whoever can publish those names at the other registry would now supply them. */
function lostPatternWarning(row: KnownRow, configured: readonly UpstreamSettings[]): string | undefined {
  const general = configured.find(({ patterns }) => patterns.length === 0);
  if (!general || general.url === row.registry) return undefined;
  const { name, patterns } = termsOf(row);
  const isKept = nameMatcher(configured.flatMap((each) => each.patterns));
  const lost = patterns.filter((pattern) => !isKept(pattern));
  if (lost.length === 0) return undefined;
  return `The upstream ${name} no longer has ${lost.join(", ")}, so ${general.name} is now asked for those names.`;
}

function unservedWarning(registry: string, hasUpstream: boolean): string {
  const remedy = hasUpstream
    ? "If an upstream is that registry at another address, run `rookery admin cache move`."
    : "To serve it with no upstream, leave no other cache, and set --upstream-readers.";
  return `A cache of ${new URL(registry).host} is not served. ${remedy} \`rookery admin cache drop\` forgets it.`;
}

/** Those of the blobs that gc must leave, whatever their age: their upstream is absent, or has withdrawn them. */
export async function irreplaceableBlobs(database: Database, hashes: readonly string[]): Promise<Set<string>> {
  const kept = new Set<string>();
  if (hashes.length === 0) return kept;
  const upstreams = (await readKnown(database)).map((row) => {
    const { patterns, keepWithdrawn } = termsOf(row);
    return { ...row, keepWithdrawn, matches: patterns.length > 0 ? nameMatcher(patterns) : () => true };
  });
  const tarballs = await database.selectFrom("upstream_tarballs").selectAll().where("sha512", "in", hashes).execute();
  for (const { name, listed, sha512 } of tarballs) {
    const upstream = upstreams.find(({ matches }) => matches(name));
    if (upstream?.state === "absent") kept.add(sha512);
    else if (upstream?.keepWithdrawn && (await isWithdrawn(database, upstream.registry, name, listed)))
      kept.add(sha512);
  }
  return kept;
}

async function isWithdrawn(database: Database, registry: string, name: string, integrity: string): Promise<boolean> {
  const row = await database
    .selectFrom("upstream_bundles")
    .select("listing")
    .where("registry", "=", registry)
    .where("name", "=", name)
    // Most have none, and need not be parsed.
    .where("listing", "not like", '%"withdrawn":[]%')
    .executeTakeFirst();
  const withdrawn = row ? (JSON.parse(row.listing) as UpstreamListing).withdrawn : [];
  return withdrawn.some(({ record }) => record.integrity === integrity);
}

/** The server's settings apply where they have changed since, but do not open one with a pattern to other readers. */
function absentUpstream(url: string, terms: Terms, present: PresentSettings): UpstreamSettings {
  const { name, patterns, hadToken, audit = true } = terms;
  const { sharedTerms } = present;
  const newest = <Key extends keyof SharedTerms>(key: Key): SharedTerms[Key] =>
    isDeepStrictEqual(sharedTerms[key], terms.shared?.[key]) ? terms[key] : (sharedTerms[key] ?? terms[key]);
  const readers = patterns.length > 0 ? (terms.readers ?? sharedTerms.readers) : newest("readers");
  // Only --private kept what the token had read from the public.
  const isExposed = hadToken && terms.wasPrivate && !present.private;
  return {
    name,
    patterns,
    url,
    absent: { hadToken },
    audit,
    readers: readers ?? (isExposed ? ADMINISTRATORS : undefined),
    minimumAgeMs: newest("minimumAgeMs"),
    block: [...new Set([...(sharedTerms.block ?? []), ...(terms.block ?? [])])],
    keepWithdrawn: newest("keepWithdrawn"),
  };
}

function rowOf(settings: UpstreamSettings, present: PresentSettings): Omit<KnownRow, "position"> {
  const { url, absent, token, name, patterns, readers, minimumAgeMs, block, keepWithdrawn, audit } = settings;
  const hadToken = absent?.hadToken ?? token !== undefined;
  const ofServer = { wasPrivate: present.private, shared: present.sharedTerms };
  const terms: Terms = { name, patterns, readers, minimumAgeMs, block, keepWithdrawn, audit, hadToken, ...ofServer };
  return { registry: url, state: absent ? "absent" : "configured", terms: JSON.stringify(terms) };
}

function termsOf({ terms }: KnownRow): Terms {
  return JSON.parse(terms) as Terms;
}

function readKnown(database: Database): Promise<KnownRow[]> {
  return database.selectFrom("known_upstreams").selectAll().orderBy("position").execute();
}

function writeKnown(database: Database, rows: readonly KnownRow[]): Promise<void> {
  return database.transaction().execute(async (transaction) => {
    await transaction.deleteFrom("known_upstreams").execute();
    if (rows.length > 0) await transaction.insertInto("known_upstreams").values(rows).execute();
  });
}
