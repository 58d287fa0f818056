import { codeOf, RookeryError } from "../../../bundle/errors.js";
import { type Caller, userOf } from "../../accounts/caller.js";
import { findByKey } from "../../accounts/tokens.js";
import { Notice, Time } from "../components.js";
import { confirmation, Dialog } from "../forms/dialog.js";
import type { PageReply, PageRequest, View } from "../page.js";
import { mayRevoke } from "./tokens.js";

export async function askToRevoke({ query, caller, links, session, services }: PageRequest): Promise<View> {
  checkMayRevoke(caller);
  const token = (await services.accounts.tokens.list(userOf(caller))).find(({ key }) => key === query.get("key"));
  if (!token) {
    const body = (
      <Dialog title="Nothing to revoke" lead="This token is revoked already, or was never yours.">
        <a class="button" href={links.account()}>
          Back to your account
        </a>
      </Dialog>
    );
    return { title: "Nothing to revoke", body };
  }
  const { key, label, created, lastUsed } = token;
  const details = (
    <>
      <dl class="terms">
        <dt>Label</dt>
        <dd>
          <bdi>{label}</bdi>
        </dd>
        <dt>Key</dt>
        <dd>
          <code>{key}</code>
        </dd>
        <dt>Made</dt>
        <dd>
          <Time at={created} exact />
        </dd>
        <dt>Last used</dt>
        <dd>{lastUsed === undefined ? "No use is on record" : <Time at={lastUsed} exact />}</dd>
      </dl>
      {session.holder?.token?.key === key && (
        <Notice tone="warning">You logged in with this token, so this logs you out.</Notice>
      )}
    </>
  );
  return confirmation({
    title: "Revoke this token?",
    lead: "Whatever uses it, or has logged in with it, loses access at once. This cannot be undone.",
    details,
    action: links.page("/account/tokens/revoke"),
    fields: { key },
    button: "Revoke token",
    cancel: links.account(),
  });
}

export async function revokeToken({ form, caller, links, services }: PageRequest): Promise<PageReply> {
  checkMayRevoke(caller);
  const [user, key] = [userOf(caller), form.get("key") ?? ""];
  try {
    await services.accounts.tokens.revoke(user, key, user);
  } catch (error) {
    // A token that is gone is what the user wants. Only another's is refused.
    if (codeOf(error) !== "NOT_FOUND" || (await findByKey(services.database, key))) throw error;
  }
  return { redirect: links.account(), done: { message: "The token is revoked." } };
}

function checkMayRevoke(caller: Caller): void {
  if (!mayRevoke(caller)) throw new RookeryError("FORBIDDEN", "A limited token cannot revoke tokens");
}
