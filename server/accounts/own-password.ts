import { RookeryError } from "../../bundle/errors.js";
import type { Accounts } from "./accounts.js";
import { type Caller, userOf } from "./caller.js";

interface PasswordChanger {
  readonly caller: Caller;
  readonly address: string;
}

export async function hasOwnPassword({ users }: Accounts, caller: Caller): Promise<boolean> {
  return Boolean((await users.find(userOf(caller)))?.password_hash);
}

/** Keeps a stolen token or an unattended browser from `deed`. A user who has no password passes. */
export async function confirmPassword(
  accounts: Accounts,
  asker: PasswordChanger,
  password: string,
  deed: string,
): Promise<void> {
  const user = userOf(asker.caller);
  if (!(await hasOwnPassword(accounts, asker.caller))) return;
  if (await accounts.checkPassword(user, password, asker.address)) return;
  throw new RookeryError("UNAUTHORIZED", `${deed} needs the password of ${user}, and that is not it`);
}

/** A password has no limits, so a token that has some must not lead to one. */
export function maySetPassword({ readOnly, limitedTo, expiresAt }: Caller, hasPassword: boolean): boolean {
  return !readOnly && !limitedTo && (hasPassword || expiresAt === undefined);
}

export async function changeOwnPassword(
  accounts: Accounts,
  asker: PasswordChanger,
  current: string,
  next: string,
): Promise<void> {
  const { caller } = asker;
  if (!maySetPassword(caller, await hasOwnPassword(accounts, caller))) {
    throw new RookeryError("FORBIDDEN", "A token with limits cannot set a password");
  }
  await confirmPassword(accounts, asker, current, "Changing the password");
  await accounts.users.setPassword(userOf(caller), userOf(caller), next);
}
