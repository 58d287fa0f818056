import { RookeryError } from "../../bundle/errors.js";
import type { TrustedJob } from "../catalog/records.js";
import type { Credential } from "./audit/credential.js";

/** Who sent a request, and what their credentials allow. */
export interface Caller {
  readonly user: string | undefined;
  /** Always false for a token that has `limitedTo`. */
  readonly isAdmin: boolean;
  readonly groups: ReadonlySet<string>;
  readonly readOnly: boolean;
  /** The bundle names and `@scopes` that the token is limited to, in writing and in reading what is restricted. */
  readonly limitedTo: readonly string[] | undefined;
  /** Whether `limitedTo` holds for all reading. */
  readonly limitReads?: boolean | undefined;
  /** When the token expires, in milliseconds since the epoch. */
  readonly expiresAt?: number | undefined;
  /** How the token is listed. Undefined for a password. */
  readonly token?: { readonly key: string; readonly label: string } | undefined;
  /** What the audit log says that the caller acted with. */
  readonly credential?: Credential;
  /** Whether this is a CI job, with the token that it got for its identity. Its `user` is no account. */
  readonly isTrustedPublisher?: boolean;
  /** Which job that is. */
  readonly job?: TrustedJob;
  /** The name or `@scope` for which the job could get other tokens. */
  readonly trustTarget?: string;
}

export const NOBODY: Caller = {
  user: undefined,
  isAdmin: false,
  groups: new Set(),
  readOnly: true,
  limitedTo: undefined,
};

/** The caller's user name, for a route whose access check requires one. */
export function userOf({ user }: Caller): string {
  if (user === undefined) throw new RookeryError("UNAUTHORIZED", "This needs a token");
  return user;
}

/** Whether the limits of the caller's token allow a bundle's name, or a whole `@scope`. */
export function tokenCovers({ limitedTo }: Caller, name: string): boolean {
  return limitedTo?.some((limit) => limitCovers(limit, name)) ?? true;
}

/** `limit` is a bundle's name or a `@scope`. */
export function limitCovers(limit: string, name: string): boolean {
  return name === limit || name.startsWith(`${limit}/`);
}
