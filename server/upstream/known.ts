// The catalog remembers its upstreams. So a server that starts without one still serves that one's cache, under the
// same names and to the same readers, and gc knows what could not be fetched again.
import { isDeepStrictEqual } from "node:util";
import type { Database, Tables } from "../catalog/schema.js";
import type { UpstreamContext } from "./context.js";
import type { UpstreamListing } from "./listing.js";
import { nameMatcher } from "./name-pattern.js";
import type { UpstreamSettings } from "./upstream.js";

type KnownRow = Tables["known_upstreams"];
type Terms = Pick<UpstreamSettings, "name" | "patterns" | "readers" | "minimumAgeMs" | "block" | "keepWithdrawn"> & {
  readonly hadToken: boolean;
};

/** The server's own settings for its upstreams. */
export type SharedTerms = Pick<UpstreamSettings, "readers" | "minimumAgeMs" | "block" | "keepWithdrawn">;

/** The configured upstreams, and after them the absent ones. It warns of each cache that is not served. */
export async function recallUpstreams(
  { database, log }: Pick<UpstreamContext, "database" | "log">,
  configured: readonly UpstreamSettings[],
  shared: SharedTerms,
): Promise<UpstreamSettings[]> {
  const known = await readKnown(database);
  const caches = await database.selectFrom("upstream_bundles").select("registry").distinct().execute();
  const cached = caches.map(({ registry }) => registry);
  const isReplaced = ({ patterns }: Terms): boolean =>
    configured.some((each) => each.patterns.length === 0 || isDeepStrictEqual(each.patterns, patterns));
  const unreplaced = known.filter((row) => !isReplaced(termsOf(row)));
  // One with no cache stays too, or its names would pass to the next.
  const left = unreplaced.some(({ registry }) => cached.includes(registry)) ? unreplaced : [];
  // An earlier release kept no record, so only the operator can say who reads its cache.
  const [only] = configured.length + left.length === 0 && cached.length === 1 && shared.readers ? cached : [];
  const absent = [
    ...left.map((row) => absentUpstream(row.registry, termsOf(row), shared)),
    ...(only ? [absentUpstream(only, { name: new URL(only).host, patterns: [], hadToken: true }, shared)] : []),
  ];
  const upstreams = [...configured, ...absent];
  const rows = [
    ...(only ? absent : configured).map(rowOf),
    ...left.map((row) => ({ ...row, state: "absent" as const })),
  ].map((row, position) => ({ ...row, position }));
  if (!isDeepStrictEqual(rows, known)) await writeKnown(database, rows);

  for (const { name } of absent) log.warn({}, `The upstream ${name} is absent, so only its cache is served.`);
  for (const registry of cached.filter((each) => !upstreams.some(({ url }) => url === each))) {
    const remedy =
      upstreams.length > 0
        ? "If an upstream is that registry at another address, run `rookery admin cache move`."
        : "To serve it with no upstream, leave no other cache, and set --upstream-readers.";
    log.warn(
      {},
      `A cache of ${new URL(registry).host} is not served. ${remedy} \`rookery admin cache drop\` forgets it.`,
    );
  }
  return upstreams;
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

/** Today's settings apply too, but do not open an upstream with a pattern to other readers. */
function absentUpstream(url: string, { hadToken, ...terms }: Terms, shared: SharedTerms): UpstreamSettings {
  return {
    ...terms,
    url,
    absent: { hadToken },
    audit: true,
    readers: terms.patterns.length > 0 ? (terms.readers ?? shared.readers) : (shared.readers ?? terms.readers),
    minimumAgeMs: shared.minimumAgeMs ?? terms.minimumAgeMs,
    block: [...(shared.block ?? []), ...(terms.block ?? [])],
    keepWithdrawn: shared.keepWithdrawn ?? terms.keepWithdrawn,
  };
}

function rowOf(settings: UpstreamSettings): Omit<KnownRow, "position"> {
  const { url, absent, token, name, patterns, readers, minimumAgeMs, block, keepWithdrawn } = settings;
  const hadToken = absent?.hadToken ?? token !== undefined;
  const terms: Terms = { name, patterns, readers, minimumAgeMs, block, keepWithdrawn, hadToken };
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
