import type { ErrorCode } from "../../bundle/errors.js";
import type { Platform } from "../../bundle/platform.js";
import type { ProgressOptions } from "../progress.js";
import type { InstallOptions } from "../project/options.js";

export interface CopyOptions extends ProgressOptions, Pick<InstallOptions, "omit"> {
  /** A registry's URL, the name of a server storage, or a folder that an earlier copy wrote. */
  readonly from: string;
  /** A Rookery server's URL, the name of its storage, or a folder. */
  readonly to: string;
  /** For the source alone. By default `ROOKERY_FROM_TOKEN`, or the login that is configured for its address. */
  readonly fromToken?: string | undefined;
  /** For the target alone. By default `ROOKERY_TO_TOKEN`, or the login that is configured for its address. */
  readonly toToken?: string | undefined;
  /** The path of a `rookery.lock`, whose bundles are copied too. */
  readonly lock?: string | undefined;
  /** Those that the lock is to be installed on, each by the parts that differ from this process's. */
  readonly platforms?: readonly Partial<Pick<Platform, "os" | "cpu" | "libc">>[] | undefined;
  /** Takes for public what the source shows only after a login, unless it says that it is restricted. */
  readonly assumePublic?: boolean | undefined;
  /** Compares the two places, and writes to neither. */
  readonly dryRun?: boolean | undefined;
  readonly signal?: AbortSignal | undefined;
}

export interface CopyFailure {
  /** An identifier, a name, a spec or a file. */
  readonly subject: string;
  readonly code: ErrorCode;
  readonly message: string;
  readonly hint: string | undefined;
}

export interface CopyReport {
  /** A URL or an absolute path. */
  readonly from: string;
  readonly to: string;
  readonly dryRun: boolean;
  /** The identifiers that were new to the target, each after its dependencies. */
  readonly copied: readonly string[];
  /** The size of their tarballs. A dry run reads none, and gives 0. */
  readonly bytes: number;
  /** How many versions the target had already. */
  readonly present: number;
  /** The tags, deprecations and restrictions that changed on what the target had already, in words. */
  readonly changes: readonly string[];
  /** What was not copied. The rest was. */
  readonly failures: readonly CopyFailure[];
  readonly warnings: readonly string[];
}
