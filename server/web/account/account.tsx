import type { VNode } from "preact";
import { RookeryError } from "../../../bundle/errors.js";
import { userOf } from "../../accounts/caller.js";
import { changeOwnPassword, maySetPassword } from "../../accounts/own-password.js";
import { termsWithin } from "../../accounts/tokens.js";
import { Card, Notice, PageHeading } from "../components.js";
import { usePageRequest } from "../context.js";
import { Button, Field, PostForm } from "../forms/controls.js";
import type { PageReply, PageRequest, View } from "../page.js";
import { checkPasswordForToken, CurrentPassword, tokensNeedPassword } from "./current-password.js";
import { readTerms, TokenForm, TokenList } from "./tokens.js";

export async function changePassword(request: PageRequest): Promise<PageReply> {
  const { form, caller, session, links, services } = request;
  const [current = "", next = "", again] = ["current", "new", "again"].map((name) => form.get(name) ?? "");
  if (next !== again) throw new RookeryError("INVALID_REQUEST", "The two new passwords differ");
  await changeOwnPassword(services.accounts, request, current, next);
  // The change has ended every session, this one too.
  await session.begin(userOf(caller));
  const message = "Your password is changed. Your other browsers and your terminals are logged out.";
  return { redirect: links.account(), done: { message } };
}

export async function createToken(request: PageRequest): Promise<PageReply> {
  const { form, caller, links, services } = request;
  const user = userOf(caller);
  const terms = termsWithin(caller, readTerms(form));
  await checkPasswordForToken(request, "Making a token");
  const { token } = await services.accounts.tokens.create(user, user, terms, "created");
  return {
    redirect: links.account(),
    done: { message: "Copy your new token now. It is not shown again.", secret: token },
  };
}

export async function showAccount(request: PageRequest): Promise<View> {
  const { caller, links, session, services } = request;
  const { accounts } = services;
  const [tokens, user] = await Promise.all([accounts.tokens.list(userOf(caller)), accounts.users.find(userOf(caller))]);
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
      <h2>Tokens</h2>
      <TokenList tokens={tokens} isAdmin={user?.role === "admin"} />
      {services.settings.readOnly ? (
        <Notice>This server is read-only, so tokens and passwords cannot be changed here.</Notice>
      ) : (
        <div class="account-forms">
          <Card title="New token">
            <TokenForm asksPassword={await tokensNeedPassword(request)} />
          </Card>
          {(await accounts.users.mayHavePassword(userOf(caller))) && (
            <Card title="Password">
              <PasswordForm hasPassword={Boolean(user?.password_hash)} />
            </Card>
          )}
        </div>
      )}
    </>
  );
  return { title: "Account", body };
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
