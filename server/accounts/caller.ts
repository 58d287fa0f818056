import { RookeryError } from "../../bundle/errors.js";

/** Who sent a request, and what their credentials allow. */
export interface Caller {
  readonly user: string | undefined;
  /** Never true under a limited token. */
  readonly isAdmin: boolean;
  readonly groups: ReadonlySet<string>;
  readonly readOnly: boolean;
  /** Names and `@scopes`. */
  readonly limitedTo: readonly string[] | undefined;
  /** When the token ends, in milliseconds since the epoch. */
  readonly expiresAt?: number | undefined;
}

export const NOBODY: Caller = {
  user: undefined,
  isAdmin: false,
  groups: new Set(),
  readOnly: true,
  limitedTo: undefined,
};

/** The user behind a request that has passed a gate. */
export function userOf({ user }: Caller): string {
  if (user === undefined) throw new RookeryError("UNAUTHORIZED", "This needs a token");
  return user;
}

/** Whether the caller's token reaches a name, or a whole `@scope`. */
export function tokenCovers({ limitedTo }: Caller, name: string): boolean {
  return limitedTo?.some((limit) => name === limit || name.startsWith(`${limit}/`)) ?? true;
}
