import { codeOf, type ErrorCode, RookeryError } from "../../../bundle/errors.js";

export interface Omission {
  /** Such as `acme.a@1.0.0`, `tag next of acme.a` or `user admin`. */
  readonly subject: string;
  readonly reason: string;
}

/** What an import did or, in a dry run, would do. */
export interface ImportReport {
  readonly dryRun: boolean;
  /** The file that users were read from. Null if none was found. */
  readonly htpasswd: string | null;
  /** The group that may publish the imported bundles. Null if there is none. */
  readonly group: string | null;
  /** What is new or changed in this run. */
  readonly imported: { bundles: number; versions: number; tags: number; deprecations: number; users: number };
  /** What an earlier run imported, even if it has been removed since. */
  readonly alreadyHere: { versions: number; users: number };
  /** Names that Verdaccio only cached from an uplink. They are skipped, which is not an error. */
  readonly cached: string[];
  readonly leftOut: Omission[];
}

/** The failures that one item of the source can cause. Any other, such as an outage, ends the import. */
const ITEM_FAULTS: readonly ErrorCode[] = [
  "CONFLICT",
  "INTEGRITY",
  "INVALID_BUNDLE",
  "INVALID_IDENTIFIER",
  "INVALID_MANIFEST",
  "INVALID_REQUEST",
  "INVALID_IMPORT",
  "VERSION_TAKEN",
];

/** Runs one step of the import. If the item is faulty, this adds it to `leftOut` and resolves to undefined. */
export async function attempt<Result>(
  { leftOut }: Pick<ImportReport, "leftOut">,
  subject: string,
  step: () => Promise<Result> | Result,
): Promise<Result | undefined> {
  try {
    return await step();
  } catch (error) {
    if (!(error instanceof RookeryError && ITEM_FAULTS.includes(error.code))) throw error;
    leftOut.push({ subject, reason: error.message });
    return undefined;
  }
}

export function invalidSource(message: string, hint?: string): RookeryError {
  return new RookeryError("INVALID_IMPORT", message, { hint });
}

/** Turns a file system error into `INVALID_IMPORT`. Other errors stay as they are. */
export function asUnreadable(cause: unknown, path: string): unknown {
  if (!(cause instanceof Error && "syscall" in cause)) return cause;
  return invalidSource(codeOf(cause) === "ENOENT" ? `${path} is missing` : `Cannot read ${path}: ${cause.message}`);
}
