// The password that an administrator gives to another user.
import { randomBytes } from "node:crypto";
import type { VNode } from "preact";
import { Field } from "../../forms/controls.js";
import type { FormDone } from "../../page.js";

interface ChosenPassword {
  readonly password: string;
  readonly isMadeUp: boolean;
}

export function NewPasswordField({ label }: { label: string }): VNode {
  const hint = "At least 8 characters. Empty to have one made up.";
  return <Field label={label} name="new" type="password" autocomplete="new-password" minlength={8} hint={hint} />;
}

export function choosePassword(form: URLSearchParams): ChosenPassword {
  const typed = form.get("new");
  return typed ? { password: typed, isMadeUp: false } : { password: randomBytes(16).toString("hex"), isMadeUp: true };
}

/** Only a password that was made up is shown. */
export function doneWithPassword({ password, isMadeUp }: ChosenPassword, message: string): FormDone {
  return isMadeUp
    ? { message: `${message} Copy the password now. It is not shown again.`, secret: password }
    : { message };
}
