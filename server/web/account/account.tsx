import type { VNode } from "preact";
import { RookeryError } from "../../../bundle/errors.js";
import { userOf } from "../../accounts/caller.js";
import { changeOwnPassword, confirmPassword, maySetPassword } from "../../accounts/own-password.js";
import { type NewToken, termsWithin } from "../../accounts/tokens.js";
import { Button, Card, Field, Notice, PageHeading } from "../components/index.js";
import { useVisit } from "../context.js";
import type { Page, PageReply, PageRequest, View } from "../page.js";
import { CurrentPassword, type FormError, PostForm, refusalOf, Refused, tokensNeedPassword } from "./forms.js";
import { FreshToken, mayRevoke, readTerms, TokenForm, TokenList } from "./tokens.js";

export const accountPages: Page[] = [
  { name: "page-account", method: "get", path: "/account", gate: "user", handle: (visit) => accountView(visit) },
  { name: "page-password", method: "post", path: "/account/password", gate: "write", handle: changePassword },
  { name: "page-token-create", method: "post", path: "/account/tokens", gate: "user", handle: createToken },
  { name: "page-token-revoke", method: "post", path: "/account/tokens/revoke", gate: "write", handle: revokeToken },
];

/** What the query's `done` stands for. */
const NEWS = new Map([
  ["password", "Your password is changed. Your other browsers and your terminals are logged out."],
  ["revoke", "The token is revoked."],
]);

interface Outcome {
  readonly made?: NewToken;
  readonly refusal?: FormError;
}

async function changePassword(visit: PageRequest): Promise<PageReply> {
  const { form, caller, session, links, services } = visit;
  const [current = "", next = "", again] = ["current", "new", "again"].map((name) => form.get(name) ?? "");
  try {
    if (next !== again) throw new RookeryError("INVALID_REQUEST", "The two new passwords differ");
    await changeOwnPassword(services.accounts, visit, current, next);
  } catch (error) {
    return accountView(visit, { refusal: refusalOf(error, visit) });
  }
  // The change has ended every session, this one too.
  await session.begin(userOf(caller));
  return { redirect: links.page("/account", { done: "password" }) };
}

/** Answers with the page itself, since a redirect would need the token kept somewhere. */
async function createToken(visit: PageRequest): Promise<PageReply> {
  const { form, caller, services } = visit;
  const { accounts } = services;
  const user = userOf(caller);
  try {
    const terms = termsWithin(caller, readTerms(form));
    if (await tokensNeedPassword(visit))
      await confirmPassword(accounts, visit, form.get("password") ?? "", "Making a token");
    return await accountView(visit, { made: await accounts.tokens.create(user, user, terms, "created") });
  } catch (error) {
    return accountView(visit, { refusal: refusalOf(error, visit) });
  }
}

async function revokeToken({ form, caller, links, services }: PageRequest): Promise<PageReply> {
  if (!mayRevoke(caller)) throw new RookeryError("FORBIDDEN", "A limited token cannot revoke tokens");
  const user = userOf(caller);
  await services.accounts.tokens.revoke(user, form.get("key") ?? "", user);
  return { redirect: links.page("/account", { done: "revoke" }) };
}

async function accountView(visit: PageRequest, { made, refusal }: Outcome = {}): Promise<View> {
  const { caller, query, form, links, session, services } = visit;
  const { accounts } = services;
  const [tokens, user] = await Promise.all([accounts.tokens.list(userOf(caller)), accounts.users.find(userOf(caller))]);
  const news = NEWS.get(query.get("done") ?? "");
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
      <Refused refusal={refusal} />
      {news && <Notice tone="success">{news}</Notice>}
      {made && <FreshToken {...made} />}
      <h2>Tokens</h2>
      <TokenList tokens={tokens} isAdmin={user?.role === "admin"} />
      <div class="account-forms">
        <Card title="New token">
          <TokenForm typed={refusal ? form : new URLSearchParams()} asksPassword={await tokensNeedPassword(visit)} />
        </Card>
        <Card title="Password">
          <PasswordForm hasPassword={Boolean(user?.password_hash)} />
        </Card>
      </div>
    </>
  );
  return { title: "Account", body, status: refusal?.status ?? 200 };
}

function PasswordForm({ hasPassword }: { hasPassword: boolean }): VNode {
  const { caller, links } = useVisit();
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
