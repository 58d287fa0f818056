import type { VNode } from "preact";
import { duration } from "../../../../configuration/kinds.js";
import { findByKey, MAX_TOKEN_LABEL_LENGTH, type TokenInfo } from "../../../accounts/tokens.js";
import { createAskedToken, NEW_TOKEN } from "../../../admin-requests.js";
import { invalidRequest } from "../../../parse-request.js";
import { Badge, Time } from "../../components.js";
import { Checkbox, Field } from "../../forms/controls.js";
import type { PageRequest, View } from "../../page.js";
import { parameterOf } from "../../query.js";
import { shortText } from "../../size-limits.js";
import { adminForm, adminQuestion, ChangeButton } from "../changes.js";
import { NameField } from "../fields.js";
import { listOf, parseFields } from "../form-values.js";
import { framed } from "../frame.js";
import { PagedRows, QueryForm, UserLink } from "../lists.js";

const MAX_RIGHTS_LENGTH = 300;

export async function showTokens(request: PageRequest): Promise<View> {
  const tokens = await request.services.accounts.tokens.list(parameterOf(request.query, "of"));
  return framed(
    { current: "Tokens", lead: "The tokens of every user, the newest first." },
    <>
      {await createToken.card(request)}
      <QueryForm path="tokens" button="Filter">
        <NameField label="Only those of" name="of" placeholder="A user's name" />
      </QueryForm>
      <TokenRows label="Tokens" tokens={tokens} />
    </>,
  );
}

interface TokenRowsProps {
  readonly label: string;
  readonly parameter?: string;
  /** Oldest first. */
  readonly tokens: readonly TokenInfo[];
  /** The user whose page this is, if all are theirs. */
  readonly owner?: string;
}

export function TokenRows({ tokens, owner, ...list }: TokenRowsProps): VNode {
  return (
    <PagedRows
      {...list}
      items={tokens.toReversed()}
      columns={{
        Token: ({ label, key }) => (
          <>
            <bdi>{label}</bdi> <small class="nowrap">{key}</small>
          </>
        ),
        ...(owner === undefined && { User: ({ user }: TokenInfo) => <UserLink name={user} /> }),
        Rights: rightsOf,
        Expires: ({ expires }) => <Expiry at={expires} />,
        "Last used": ({ lastUsed }) => (lastUsed ? <Time at={lastUsed} /> : <span class="muted">not on record</span>),
      }}
      actions={({ key, label }) => (
        <ChangeButton change={revokeToken} about={{ key, ...(owner && { user: owner }) }} of={`${label} (${key})`} />
      )}
      empty="There are none."
    />
  );
}

function Expiry({ at }: { at: string | undefined }): VNode {
  if (at === undefined) return <span class="muted">never</span>;
  return Date.parse(at) > Date.now() ? <Time at={at} /> : <Badge tone="warning">expired</Badge>;
}

function rightsOf({ reads, writes }: TokenInfo): string {
  return `Read ${shortText(reads, MAX_RIGHTS_LENGTH)}. Write ${shortText(writes, MAX_RIGHTS_LENGTH)}.`;
}

/** A form on a user's page has that user in its query. */
function back({ query }: PageRequest): string {
  const user = parameterOf(query, "user");
  return user === undefined ? "tokens" : `users/${encodeURIComponent(user)}`;
}

export const createToken = adminForm({
  route: "token-create",
  title: "New token",
  button: "Create token",
  back,
  givesAccess: true,
  fields: ({ query, caller }) => (
    <>
      <NameField label="User" name="user" value={query.get("user") ?? ""} hint="Whose rights it has." required />
      <Field label="Label" name="label" maxlength={MAX_TOKEN_LABEL_LENGTH} hint="What it is for, such as deploys." />
      <NameField label="Limit to" name="only" hint="Such as @acme left-pad. Empty for all." />
      <NameField
        label="Expires in"
        name="expires"
        hint={`Such as 90d or 12h. Empty for ${caller.expiresAt === undefined ? "never" : "the end of your own token"}.`}
      />
      <div class="row">
        <Checkbox name="read-only">Read-only</Checkbox>
        <Checkbox name="limit-reads">Read no other bundle at all</Checkbox>
      </div>
    </>
  ),
  async run({ form, caller, services }) {
    const asked = parseFields(NEW_TOKEN, {
      user: parameterOf(form, "user"),
      label: parameterOf(form, "label"),
      readOnly: form.has("read-only"),
      limitedTo: listOf(form, "only"),
      limitReads: form.has("limit-reads"),
      expiresInSeconds: secondsOf(parameterOf(form, "expires")),
    });
    const { user, token } = await createAskedToken(services.accounts.tokens, caller, asked);
    return { message: `Copy the new token of ${user} now. It is not shown again.`, secret: token };
  },
});

/** A bare number is days, as on the account page. */
function secondsOf(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  try {
    const value = /^\d+$/.test(text) ? `${text}d` : text;
    return duration.read({ key: "expires", value, origin: "flags", base: "" }) / 1000;
  } catch {
    throw invalidRequest("Expires in: write a number and its unit, such as 90d, 12h or 30m");
  }
}

export const revokeToken = adminQuestion({
  route: "token-revoke",
  button: "Revoke",
  back,
  find: ({ query, services }) => findByKey(services.database, query.get("key") ?? ""),
  gone: "The token is revoked already.",
  ask: ({ label, key, user }, { session }) => ({
    title: "Revoke this token?",
    lead: `Whatever uses the token "${label}" (${key}) of ${user} stops working at once.`,
    details: session.holder?.token?.key === key && <p>You logged in with it, so this logs you out.</p>,
  }),
  async run({ label, key, user }, { services }, actor) {
    await services.accounts.tokens.revoke(actor, key);
    return `The token "${label}" of ${user} is revoked.`;
  },
});
