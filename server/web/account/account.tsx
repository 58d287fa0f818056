import type { VNode } from "preact";
import { RookeryError } from "../../../bundle/errors.js";
import { userOf } from "../../accounts/caller.js";
import { changeOwnPassword, maySetPassword } from "../../accounts/own-password.js";
import { type NewToken, termsWithin } from "../../accounts/tokens.js";
import { Button, Card, Field, Notice, PageHeading, PostForm } from "../components.js";
import { usePageRequest } from "../context.js";
import type { PageReply, PageRequest, View } from "../page.js";
import {
  checkPasswordForToken,
  CurrentPassword,
  type FormError,
  FormErrorNotice,
  formErrorOf,
  tokensNeedPassword,
} from "./forms.js";
import { mayRevoke, NewTokenNotice, readTerms, TokenForm, TokenList } from "./tokens.js";

/** The message for each value of `?done=`, which a redirect sets after a form has succeeded. */
const DONE_MESSAGES = new Map([
  ["password", "Your password is changed. Your other browsers and your terminals are logged out."],
  ["revoke", "The token is revoked."],
]);

interface FormOutcome {
  readonly newToken?: NewToken;
  readonly formError?: FormError;
}

export async function changePassword(request: PageRequest): Promise<PageReply> {
  const { form, caller, session, links, services } = request;
  const [current = "", next = "", again] = ["current", "new", "again"].map((name) => form.get(name) ?? "");
  try {
    if (next !== again) throw new RookeryError("INVALID_REQUEST", "The two new passwords differ");
    await changeOwnPassword(services.accounts, request, current, next);
  } catch (error) {
    return showAccount(request, { formError: formErrorOf(error, request) });
  }
  // The change has ended every session, this one too.
  await session.begin(userOf(caller));
  return { redirect: links.page("/account", { done: "password" }) };
}

/** Renders the page directly. A redirect would require storing the new token somewhere. */
export async function createToken(request: PageRequest): Promise<PageReply> {
  const { form, caller, services } = request;
  const user = userOf(caller);
  try {
    const terms = termsWithin(caller, readTerms(form));
    await checkPasswordForToken(request, "Making a token");
    return await showAccount(request, {
      newToken: await services.accounts.tokens.create(user, user, terms, "created"),
    });
  } catch (error) {
    return showAccount(request, { formError: formErrorOf(error, request) });
  }
}

export async function revokeToken({ form, caller, links, services }: PageRequest): Promise<PageReply> {
  if (!mayRevoke(caller)) throw new RookeryError("FORBIDDEN", "A limited token cannot revoke tokens");
  const user = userOf(caller);
  await services.accounts.tokens.revoke(user, form.get("key") ?? "", user);
  return { redirect: links.page("/account", { done: "revoke" }) };
}

export async function showAccount(request: PageRequest, { newToken, formError }: FormOutcome = {}): Promise<View> {
  const { caller, query, form, links, session, services } = request;
  const { accounts } = services;
  const [tokens, user] = await Promise.all([accounts.tokens.list(userOf(caller)), accounts.users.find(userOf(caller))]);
  const doneMessage = DONE_MESSAGES.get(query.get("done") ?? "");
  const groups = [...caller.groups].sort().join(", ");
  const body = (
    <>
      <div class="account-heading">
        <PageHeading title="Account">
          Logged in as <strong>{caller.user}</strong>
          {caller.isAdmin && ", an administrator"}
          {session.holder?.token && ", with a token whose limits apply here"}.{groups && ` Member of ${groups}.`}
        </PageHeading>
        <PostForm action={links.logout()}>
          <Button>Log out</Button>
        </PostForm>
      </div>
      <FormErrorNotice error={formError} />
      {doneMessage && <Notice tone="success">{doneMessage}</Notice>}
      {newToken && <NewTokenNotice {...newToken} />}
      <h2>Tokens</h2>
      <TokenList tokens={tokens} isAdmin={user?.role === "admin"} />
      <div class="account-forms">
        <Card title="New token">
          <TokenForm
            typed={formError ? form : new URLSearchParams()}
            asksPassword={await tokensNeedPassword(request)}
          />
        </Card>
        {(await accounts.users.mayHavePassword(userOf(caller))) && (
          <Card title="Password">
            <PasswordForm hasPassword={Boolean(user?.password_hash)} />
          </Card>
        )}
      </div>
    </>
  );
  return { title: "Account", body, status: formError?.status };
}

function PasswordForm({ hasPassword }: { hasPassword: boolean }): VNode {
  const { caller, links } = usePageRequest();
  if (!maySetPassword(caller, hasPassword)) {
    return <p class="muted">You logged in with a token that has limits, and it cannot set a password.</p>;
  }
  return (
    <PostForm action={links.page("/account/password")}>
      {/* Tells a password manager whose password this is. */}
      <input hidden autocomplete="username" value={caller.user} />
      {hasPassword ? (
        <CurrentPassword label="Current password" name="current" />
      ) : (
        <p class="muted">You have none yet, so you can log in only with a token.</p>
      )}
      <Field
        label="New password"
        name="new"
        type="password"
        autocomplete="new-password"
        minlength={8}
        hint="At least 8 characters."
        required
      />
      <Field label="Repeat it" name="again" type="password" autocomplete="new-password" required />
      <p>
        <small>This logs out your other browsers and your terminals. Tokens that you created stay.</small>
      </p>
      <Button kind="primary">{hasPassword ? "Change password" : "Set password"}</Button>
    </PostForm>
  );
}
