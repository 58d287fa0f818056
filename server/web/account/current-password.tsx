// Asking for the password again, which the account's forms share.
import type { VNode } from "preact";
import { confirmPassword, hasOwnPassword } from "../../accounts/own-password.js";
import { Field } from "../forms/controls.js";
import type { PageRequest } from "../page.js";

/** The API lets no token create another without the password, and logging in with a token must not bypass that. */
export async function tokensNeedPassword({ session, caller, services }: PageRequest): Promise<boolean> {
  return session.holder?.token !== undefined && hasOwnPassword(services.accounts, caller);
}

/** Checks the form's `password` if `tokensNeedPassword`. `action` starts the message of the error. */
export async function checkPasswordForToken(request: PageRequest, action: string): Promise<void> {
  if (!(await tokensNeedPassword(request))) return;
  await confirmPassword(request.services.accounts, request, request.form.get("password") ?? "", action);
}

export function CurrentPassword({ label = "Your password", name = "password" }): VNode {
  return <Field label={label} name={name} type="password" autocomplete="current-password" required />;
}
