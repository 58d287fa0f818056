// What users do with their own password: confirm a sensitive action with it, and change it.
import { RookeryError } from "../../bundle/errors.js";
import type { Accounts } from "./accounts.js";
import { type Caller, userOf } from "./caller.js";

interface AccountRequester {
  readonly caller: Caller;
  readonly address: string;
  readonly attemptId?: string;
}

export async function hasOwnPassword({ users }: Accounts, caller: Caller): Promise<boolean> {
  return users.takesPasswords && Boolean((await users.find(userOf(caller)))?.password_hash);
}

/**
 * Demands the password for `action`, so that a stolen token or browser is not enough. A user with no password passes.
 */
export async function confirmPassword(
  accounts: Accounts,
  requester: AccountRequester,
  password: string,
  action: string,
): Promise<void> {
  const user = userOf(requester.caller);
  if (!(await hasOwnPassword(accounts, requester.caller))) return;
  if (await accounts.checkPassword(user, password, requester.address, requester.attemptId)) return;
  throw new RookeryError("UNAUTHORIZED", `${action} needs the password of ${user}, and that is not it`);
}

/** A password gives full rights, so a read-only or limited token may not set one, nor an expiring token a first one. */
export function maySetPassword({ readOnly, limitedTo, expiresAt }: Caller, hasPassword: boolean): boolean {
  return !readOnly && !limitedTo && (hasPassword || expiresAt === undefined);
}

export async function changeOwnPassword(
  accounts: Accounts,
  requester: AccountRequester,
  current: string,
  next: string,
): Promise<void> {
  const { caller } = requester;
  if (!maySetPassword(caller, await hasOwnPassword(accounts, caller))) {
    throw new RookeryError("FORBIDDEN", "A token with limits cannot set a password");
  }
  await confirmPassword(accounts, requester, current, "Changing the password");
  await accounts.users.setPassword(userOf(caller), userOf(caller), next);
}
