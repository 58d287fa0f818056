import type { Limits } from "../bundle/limits.js";
import { Accounts } from "./accounts/accounts.js";
import { AuditLog } from "./accounts/audit-log.js";
import { AuditReader } from "./auditing/reader.js";
import { Catalog } from "./catalog/catalog.js";
import { ChangeFeed } from "./catalog/changes.js";
import { weakModeWarning } from "./catalog/libpq/tls.js";
import { Downloads } from "./downloads.js";
import type { Log } from "./log.js";
import { ServedBundles } from "./metadata/bundles.js";
import { Metrics } from "./metrics.js";
import { ResolverService } from "./resolving/service.js";
import type { Settings } from "./settings/settings.js";
import { SigningKeys } from "./signing/keys.js";
import { openState, type ServerState } from "./state.js";
import { Upstreams } from "./upstream/upstreams.js";
import { PageWorkers } from "./web/work/page-workers.js";

/** The parts of a running server, which its routes call. */
export interface Services extends ServerState {
  readonly catalog: Catalog;
  readonly changes: ChangeFeed;
  readonly accounts: Accounts;
  readonly audit: AuditLog;
  readonly keys: SigningKeys;
  readonly bundles: ServedBundles;
  readonly downloads: Downloads;
  readonly upstreams: Upstreams;
  readonly resolver: ResolverService;
  readonly auditReader: AuditReader;
  readonly pageWorkers: PageWorkers;
  readonly limits: Limits;
  readonly settings: Settings;
  readonly metrics: Metrics;
  readonly log: Log;
}

export async function openServices(settings: Settings, log: Log, metrics = new Metrics()): Promise<Services> {
  const databaseWarning = weakModeWarning(settings.database);
  if (databaseWarning) log.warn(databaseWarning);
  const state = await openState(settings, { create: true, onWarning: (message) => log.warn(message) });
  const { database, blobs } = state;
  try {
    const { limits } = settings;
    const changes = new ChangeFeed(database);
    const sources = {
      blobs,
      changes,
      catalog: new Catalog(database),
      accounts: new Accounts(database, changes, log),
      keys: await SigningKeys.open(database, changes),
      upstreams: new Upstreams(settings.upstreams, { database, changes, blobs, limits, log }),
    };
    return {
      ...state,
      ...sources,
      audit: new AuditLog(database),
      bundles: new ServedBundles(sources),
      downloads: new Downloads(database, log),
      resolver: new ResolverService(),
      auditReader: new AuditReader(),
      pageWorkers: new PageWorkers(),
      metrics,
      limits,
      settings,
      log,
    };
  } catch (error) {
    await state.close();
    throw error;
  }
}

export async function closeServices(services: Services): Promise<void> {
  const { auditReader, downloads, pageWorkers, resolver, upstreams } = services;
  try {
    await Promise.all([
      services.accounts.close(),
      downloads.close(),
      resolver.close(),
      auditReader.close(),
      pageWorkers.close(),
      upstreams.close(),
    ]);
  } finally {
    await services.close();
  }
}
