// What a write was made with, which the audit log records beside who made it.
import { AsyncLocalStorage } from "node:async_hooks";
import type { Tables } from "../../catalog/schema.js";

export interface Credential {
  /** `machine` is no request at all: the server itself, or a command that opens its catalog. */
  readonly via: NonNullable<Tables["audit_log"]["via"]>;
  /** A session has one if it began with a token. A job's label is the subject of its identity. */
  readonly token?: { readonly key: string; readonly label: string } | undefined;
}

const inUse = new AsyncLocalStorage<Credential>();
let running = 0;

/** Each audit entry that `work` makes has this credential, so no write needs to pass it on, and none can forget to. */
export async function actingWith<Result>(
  credential: Credential | undefined,
  work: () => Result | Promise<Result>,
): Promise<Result> {
  if (!credential) return work();
  running++;
  try {
    return await inUse.run(credential, work);
  } finally {
    // Before Node 24, a storage that is enabled slows every promise of the process.
    if (--running === 0) inUse.disable();
  }
}

export function credentialInUse(): Credential {
  return inUse.getStore() ?? { via: "machine" };
}
