import type { VNode } from "preact";
import { RookeryError } from "../../../bundle/errors.js";
import type { Caller } from "../../accounts/caller.js";
import { reachOf } from "../../accounts/token-limits.js";
import { MAX_TOKEN_DAYS, MAX_TOKEN_LABEL_LENGTH, type TokenInfo, type TokenTerms } from "../../accounts/tokens.js";
import { DAY_MS } from "../../durations.js";
import { Badge, Empty, Time } from "../components.js";
import { usePageRequest } from "../context.js";
import { Button, Checkbox, Field, PostForm } from "../forms/controls.js";
import { NumberedPager } from "../pager.js";
import { pageNumberOf } from "../query.js";
import { CurrentPassword } from "./current-password.js";

const TOKENS_PER_PAGE = 25;

/** Reads the fields of `TokenForm`. The new token inherits each empty field from the session. */
export function readTerms(form: URLSearchParams): TokenTerms {
  const [label = "", only = "", days = ""] = ["label", "only", "days"].map((name) => form.get(name)?.trim());
  if (label.length > MAX_TOKEN_LABEL_LENGTH || /\p{Cc}/u.test(label)) {
    throw new RookeryError("INVALID_REQUEST", `A label is one line of up to ${MAX_TOKEN_LABEL_LENGTH} characters`);
  }
  if (days !== "" && !(/^\d+$/.test(days) && Number(days) >= 1 && Number(days) <= MAX_TOKEN_DAYS)) {
    throw new RookeryError("INVALID_REQUEST", `A token expires after 1 to ${MAX_TOKEN_DAYS} whole days`);
  }
  return {
    label: label || undefined,
    readOnly: form.has("read-only") || undefined,
    limitedTo: only === "" ? undefined : (only.match(/[^\s,]+/g) ?? []),
    limitReads: form.has("limit-reads") || undefined,
    expiresAt: days === "" ? undefined : Date.now() + Number(days) * DAY_MS,
  };
}

/** A limit of the session's own token is forced, since every token that it makes inherits it. */
export function TokenForm({ asksPassword }: { asksPassword: boolean }): VNode {
  const { links, caller } = usePageRequest();
  // Without `autocomplete`, Back fills in a fresh form, which then looks as if it had not been sent.
  return (
    <PostForm action={links.page("/account/tokens")} autocomplete="off">
      <Field label="Label" name="label" maxlength={MAX_TOKEN_LABEL_LENGTH} hint="What it is for." />
      <Field
        label="Limit to"
        name="only"
        autocapitalize="none"
        spellcheck={false}
        hint="Bundle names or @scopes, with spaces between. It writes no others, and reads no others that are restricted. Empty for all that you reach."
      />
      <Checkbox name="limit-reads" isForced={caller.limitReads}>
        Read no other bundle at all
      </Checkbox>
      <Field
        label="Expires in days"
        name="days"
        type="number"
        min={1}
        max={MAX_TOKEN_DAYS}
        hint={
          caller.expiresAt === undefined ? "Empty for never." : "At the latest with the token that you logged in with."
        }
      />
      <Checkbox name="read-only" isForced={caller.readOnly}>
        Read-only
      </Checkbox>
      {asksPassword && <CurrentPassword />}
      <Button kind="primary">Create token</Button>
    </PostForm>
  );
}

/** As in the API, a limited or read-only token cannot revoke tokens, which may have more rights than it has. */
export function mayRevoke({ readOnly, limitedTo }: Caller): boolean {
  return !readOnly && !limitedTo;
}

/** `tokens` is oldest first, and is shown newest first. `isAdmin` is the user's role, ignoring the session's limits. */
export function TokenList({ tokens, isAdmin }: { tokens: readonly TokenInfo[]; isAdmin: boolean }): VNode {
  const { query, links } = usePageRequest();
  if (tokens.length === 0) return <Empty>You have no tokens. Running npm login makes one.</Empty>;
  const pages = Math.ceil(tokens.length / TOKENS_PER_PAGE);
  const page = Math.min(pageNumberOf(query), pages);
  const shown = [...tokens].reverse().slice((page - 1) * TOKENS_PER_PAGE, page * TOKENS_PER_PAGE);
  return (
    <>
      <ul class="tokens">
        {shown.map((token) => (
          <TokenItem token={token} isAdmin={isAdmin} />
        ))}
      </ul>
      <NumberedPager page={page} pages={pages} linkTo={(page) => links.page("/account", { page })} />
    </>
  );
}

function TokenItem({ token, isAdmin }: { token: TokenInfo; isAdmin: boolean }): VNode {
  const { links, caller, session, services } = usePageRequest();
  const { key, label, origin, created, expires, lastUsed, readOnly, limitedTo, limitReads } = token;
  return (
    <li>
      <div>
        <strong>
          <bdi>{label}</bdi>
        </strong>{" "}
        <code class="muted nowrap">{key}</code> {origin === "login" && <Badge>terminal</Badge>}{" "}
        {session.holder?.token?.key === key && <Badge tone="accent">this session</Badge>}
        {expires !== undefined && Date.parse(expires) <= Date.now() && <Badge tone="warning">expired</Badge>}
        <small>
          <Rights readOnly={readOnly} limitedTo={limitedTo} limitReads={limitReads} isAdmin={isAdmin && !limitedTo} />.
          From <Time at={created} exact />
          {expires === undefined ? ", with no end" : " until "}
          {expires !== undefined && <Time at={expires} />}.
          {lastUsed === undefined ? " No use is on record" : " Last used "}
          {lastUsed !== undefined && <Time at={lastUsed} exact />}.
        </small>
      </div>
      {mayRevoke(caller) && !services.settings.readOnly && (
        <form action={links.page("/account/tokens/revoke")}>
          <input type="hidden" name="key" value={key} />
          <Button kind="danger" aria-label={`Revoke ${label} (${key})`}>
            Revoke
          </Button>
        </form>
      )}
    </li>
  );
}

export function Rights(terms: Pick<Caller, "readOnly" | "limitedTo" | "limitReads" | "isAdmin">): VNode {
  const { reads, writes } = reachOf(terms);
  return (
    <>
      Read {reads}. Write {writes}
      {terms.isAdmin && !terms.readOnly && ", and administer"}
    </>
  );
}
