import type { VNode } from "preact";
import { messageOf } from "../../../bundle/errors.js";
import { hasOwnPassword } from "../../accounts/own-password.js";
import { TooManyLogins } from "../../accounts/throttle.js";
import { statusOf } from "../../http/failures.js";
import { Field, Notice, type Parent } from "../components/index.js";
import { useVisit } from "../context.js";
import type { PageRequest } from "../page.js";

/** Why a form is shown again. */
export interface FormError {
  readonly status: number;
  readonly message: string;
}

/** Throws again what the visitor cannot mend in the form. */
export function refusalOf(error: unknown, { response }: PageRequest): FormError {
  const status = statusOf(error);
  if (status === undefined || status >= 500) throw error;
  if (error instanceof TooManyLogins) response.setHeader("Retry-After", error.retryAfterSeconds);
  return { status, message: `${messageOf(error)}.` };
}

export function PostForm({ action, children }: Parent & { action: string }): VNode {
  return (
    <form method="post" action={action}>
      {useVisit().session.field()}
      {children}
    </form>
  );
}

export function Refused({ refusal }: { refusal: FormError | undefined }): VNode | null {
  return refusal ? <Notice tone="danger">{refusal.message}</Notice> : null;
}

/** A token alone makes no other token through the API, and logging in with it must not be a way around that. */
export async function tokensNeedPassword({ session, caller, services }: PageRequest): Promise<boolean> {
  return session.holder?.token !== undefined && hasOwnPassword(services.accounts, caller);
}

export function CurrentPassword({ label = "Your password", name = "password" }): VNode {
  return <Field label={label} name={name} type="password" autocomplete="current-password" required />;
}
