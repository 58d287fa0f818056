import type { Limits } from "../bundle/limits.js";
import { Accounts } from "./accounts/accounts.js";
import { AuditLog } from "./accounts/audit-log.js";
import { AuditReader } from "./auditing/reader.js";
import { BuildCache } from "./build-cache/build-cache.js";
import { Catalog } from "./catalog/catalog.js";
import { ChangeFeed } from "./catalog/changes.js";
import { Downloads } from "./downloads.js";
import { OwnAdvisories } from "./incidents/advisories.js";
import { Affected } from "./incidents/affected.js";
import { Blocks } from "./incidents/blocks.js";
import { Downloaders } from "./incidents/downloaders.js";
import type { Log } from "./log.js";
import { ServedBundles } from "./metadata/bundles.js";
import type { Metrics } from "./metrics.js";
import { ResolverService } from "./resolving/service.js";
import { Retention } from "./rules/retention.js";
import { PublishRules } from "./rules/rules.js";
import type { Settings } from "./settings/settings.js";
import { Identities } from "./sign-on/identities.js";
import type { SignOn } from "./sign-on/sign-on.js";
import { SigningKeys } from "./signing/keys.js";
import type { ServerState } from "./state.js";
import { Trusts } from "./trust/trusts.js";
import { CacheIndex } from "./upstream/cache-index.js";
import { UpstreamCaches } from "./upstream/caches.js";
import { recallUpstreams } from "./upstream/known.js";
import { Upstreams } from "./upstream/upstreams.js";
import { PageWorkers } from "./web/work/page-workers.js";
import { Webhooks } from "./webhooks/webhooks.js";

/** The parts of a running server, which its routes call. */
export interface Services extends Omit<ServerState, "close"> {
  readonly catalog: Catalog;
  readonly changes: ChangeFeed;
  readonly accounts: Accounts;
  readonly identities: Identities;
  readonly signOn: SignOn | undefined;
  readonly trusts: Trusts;
  readonly audit: AuditLog;
  readonly keys: SigningKeys;
  readonly bundles: ServedBundles;
  readonly blocks: Blocks;
  readonly advisories: OwnAdvisories;
  readonly downloaders: Downloaders;
  readonly affected: Affected;
  readonly downloads: Downloads;
  readonly upstreams: Upstreams;
  readonly caches: UpstreamCaches;
  readonly cacheIndex: CacheIndex;
  readonly resolver: ResolverService;
  readonly rules: PublishRules;
  readonly retention: Retention;
  readonly auditReader: AuditReader;
  readonly pageWorkers: PageWorkers;
  readonly webhooks: Webhooks;
  readonly buildCache: BuildCache;
  readonly limits: Limits;
  readonly settings: Settings;
  readonly metrics: Metrics;
  readonly log: Log;
}

/** The state stays the caller's to close, since it outlives a reload. */
export async function openServices(
  { database, blobs }: ServerState,
  settings: Settings,
  log: Log,
  metrics: Metrics,
): Promise<Services> {
  const { limits } = settings;
  const changes = new ChangeFeed(database);
  const identities = new Identities(database, changes, settings.signOn);
  const signOnModule = settings.signOn && (await import("./sign-on/sign-on.js"));
  const upstreams = await recallUpstreams({ database, log }, settings);
  const sources = {
    blobs,
    changes,
    catalog: new Catalog(database),
    blocks: new Blocks(database, changes),
    downloaders: await Downloaders.open(database, settings.recordDownloads, log),
    accounts: new Accounts(database, changes, {
      log,
      takesPasswords: !settings.signOn?.isOnly,
      hasSignOn: settings.signOn !== undefined,
    }),
    keys: await SigningKeys.open(database, changes),
    upstreams: new Upstreams(upstreams, { database, changes, blobs, limits, metrics, log }),
  };
  return {
    database,
    ...sources,
    identities,
    signOn: settings.signOn && signOnModule?.startSignOn(settings.signOn, { database, identities, log }),
    trusts: new Trusts(database, changes),
    audit: new AuditLog(database),
    bundles: new ServedBundles(sources),
    caches: new UpstreamCaches(database, changes, sources.upstreams),
    cacheIndex: new CacheIndex({ ...sources, database, log }),
    downloads: new Downloads(database, log),
    advisories: new OwnAdvisories(database, sources.catalog),
    affected: new Affected({ database, ...sources }),
    resolver: new ResolverService(),
    rules: new PublishRules(database),
    retention: new Retention(database, sources),
    auditReader: new AuditReader(),
    pageWorkers: new PageWorkers(),
    webhooks: Webhooks.start({ database, changes, metrics, log }),
    buildCache: new BuildCache({ database, blobs, settings, metrics, log }),
    metrics,
    limits,
    settings,
    log,
  };
}

export async function closeServices(services: Services): Promise<void> {
  const { auditReader, downloads, pageWorkers, resolver, upstreams } = services;
  await Promise.all([
    services.accounts.close(),
    services.signOn?.close(),
    services.cacheIndex.close(),
    services.affected.close(),
    services.downloaders.close(),
    downloads.close(),
    resolver.close(),
    services.trusts.close(),
    auditReader.close(),
    pageWorkers.close(),
    services.webhooks.close(),
    services.buildCache.close(),
    upstreams.close(),
  ]);
}
