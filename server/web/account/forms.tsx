// What the forms of the account pages share.
import type { VNode } from "preact";
import { messageOf } from "../../../bundle/errors.js";
import { confirmPassword, hasOwnPassword } from "../../accounts/own-password.js";
import { TooManyLogins } from "../../accounts/throttle.js";
import { statusOf } from "../../http/failures.js";
import { Field, Notice } from "../components.js";
import type { PageRequest } from "../page.js";

/** Why a form is shown again. */
export interface FormError {
  readonly status: number;
  readonly message: string;
}

/** Rethrows an error that the visitor cannot fix in the form. */
export function formErrorOf(error: unknown, { response }: PageRequest): FormError {
  const status = statusOf(error);
  if (status === undefined || status >= 500) throw error;
  if (error instanceof TooManyLogins) response.setHeader("Retry-After", error.retryAfterSeconds);
  return { status, message: `${messageOf(error)}.` };
}

export function FormErrorNotice({ error }: { error: FormError | undefined }): VNode | null {
  return error ? <Notice tone="danger">{error.message}</Notice> : null;
}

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
