// A build may have hundreds of jobs out at once, which share one connection to the server.
import { type FoundSharedCache, openSharedCache } from "../../../storage/build-cache/open.js";
import type { ProjectContext } from "../../project/context.js";

interface Lease {
  readonly opened: Promise<FoundSharedCache>;
  users: number;
}

const leases = new WeakMap<AbortSignal, Lease>();

/** Calls with one `signal` must be of one project. The last of them to end closes the cache. */
export async function withServer<Result>(
  { configuration: { home, sharedCache } }: ProjectContext,
  options: { readonly signal: AbortSignal; readonly onWarning: (message: string) => void },
  work: (found: FoundSharedCache) => Promise<Result>,
): Promise<Result> {
  const lease = leases.get(options.signal) ?? {
    // That setting is about results, and none is read or written here.
    opened: openSharedCache({ home, sharedCache: { ...sharedCache, mode: "read" } }, options),
    users: 0,
  };
  leases.set(options.signal, lease);
  lease.users++;
  let found: FoundSharedCache | undefined;
  try {
    return await work((found = await lease.opened));
  } finally {
    if (--lease.users === 0) {
      leases.delete(options.signal);
      await found?.cache?.close();
    }
  }
}
