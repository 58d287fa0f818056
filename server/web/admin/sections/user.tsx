// The page of one user.
import type { VNode } from "preact";
import { RookeryError } from "../../../../bundle/errors.js";
import type { Holdings } from "../../../accounts/holdings.js";
import { counted, Time } from "../../components.js";
import { useLinks } from "../../context.js";
import { Checkbox } from "../../forms/controls.js";
import type { PageRequest, View } from "../../page.js";
import { parameterOf } from "../../query.js";
import { adminQuestion, ChangeButton } from "../changes.js";
import { NameField } from "../fields.js";
import { framed } from "../frame.js";
import { Names, PagedRows } from "../lists.js";
import { choosePassword, doneWithPassword, NewPasswordField } from "./passwords.js";
import { createToken, TokenRows } from "./tokens.js";
import { Role } from "./users.js";

export async function showUser(request: PageRequest): Promise<View> {
  const { params, caller, links, services } = request;
  const { users, groups, tokens } = services.accounts;
  const { user: name = "" } = params;
  const holdings = await users.holdings(name);
  const user = await users.find(name);
  const lead = user && (
    <>
      <Role isAdmin={user.role === "admin"} /> {user.email && `${user.email}. `}
      Added <Time at={user.created_at} />. Groups: <Names of={[...(await groups.of(name))].sort()} />.
    </>
  );
  const about = { user: name };
  const password =
    name === caller.user ? (
      <a class="button" href={links.account()}>
        Change your password
      </a>
    ) : (
      <ChangeButton change={resetPassword} about={about} />
    );
  return framed(
    { current: "Users", title: name, lead },
    <>
      <div class="row">
        <a class="button" href={links.audit({ user: name, exact: "on" })}>
          What they did
        </a>
        {(await users.mayHavePassword(name)) && password}
        <ChangeButton change={removeUser} about={about} />
      </div>
      <h2>Tokens</h2>
      <TokenRows label="Tokens" tokens={await tokens.list(name)} owner={name} />
      {await createToken.card(request, about)}
      <HoldingLists {...holdings} />
    </>,
  );
}

function HoldingLists({ bundles, tokens, trusts, webhooks }: Holdings): VNode {
  const links = useLinks();
  const added = [
    ...trusts.map(({ id, target }) => ({ id, what: `A trusted publisher of ${target}`, path: "trusts" })),
    ...webhooks.map(({ id, origin }) => ({ id, what: `A webhook to ${origin}`, path: "webhooks" })),
  ];
  return (
    <>
      <h2>Bundles</h2>
      <PagedRows
        label="Bundles"
        parameter="bundles"
        items={bundles}
        columns={{
          Bundle: ({ name }) => <a href={links.bundle(name)}>{name}</a>,
          Owners: ({ owners }) => <Names of={owners} />,
        }}
        empty="They own no bundle."
      />
      <h2>Tokens made for others</h2>
      <TokenRows label="Tokens made for others" parameter="made" tokens={tokens} />
      <h2>Trusted publishers and webhooks</h2>
      <PagedRows
        label="Trusted publishers and webhooks"
        parameter="added"
        items={added}
        columns={{
          Added: ({ what, path }) => <a href={links.admin(path)}>{what}</a>,
          Id: ({ id }) => <code>{id}</code>,
        }}
        empty="They have added none."
      />
    </>
  );
}

export const NO_SUCH_USER = "There is no such user. They may have been removed.";

/** The name in the query, if that user exists. */
export async function findUser({ query, services }: PageRequest): Promise<string | undefined> {
  return (await services.accounts.users.find(parameterOf(query, "user") ?? ""))?.name;
}

export const resetPassword = adminQuestion({
  route: "user-password",
  button: "Reset password",
  back: ({ query }) => `users/${encodeURIComponent(query.get("user") ?? "")}`,
  givesAccess: true,
  find: findUser,
  gone: NO_SUCH_USER,
  ask: (name) => ({
    title: `Reset the password of ${name}?`,
    lead: "Their password stops working, and their browsers and terminals are logged out. Tokens that were created stay.",
    details: <NewPasswordField label="New password" />,
  }),
  async run(name, { form, services }, actor) {
    // That page asks for the current one, and keeps an expiring token from setting a first one.
    if (name === actor) throw new RookeryError("FORBIDDEN", "Change your own password on your account's page");
    const choice = choosePassword(form);
    await services.accounts.users.setPassword(actor, name, choice.password);
    return doneWithPassword(choice, `The password of ${name} is reset.`);
  },
});

export const removeUser = adminQuestion({
  route: "user-remove",
  button: "Remove user",
  back: "users",
  find: findUser,
  gone: NO_SUCH_USER,
  async ask(name, { caller, services }) {
    const { bundles, tokens, trusts, webhooks } = await services.accounts.users.holdings(name);
    const heir = name === caller.user ? "another administrator gets" : "you get";
    const hint = `A user's name. They own ${counted(bundles.length, "bundle")}. If it is empty, ${heir} those with no other owner.`;
    const details = (
      <>
        <NameField label="Give their bundles to" name="to" hint={hint} />
        <Checkbox name="revoke-tokens">Also revoke the tokens that they made for others ({tokens.length})</Checkbox>
        {trusts.length + webhooks.length > 0 && (
          <p>
            They added {counted(trusts.length, "trusted publisher")} and {counted(webhooks.length, "webhook")}, which
            stay in force.
          </p>
        )}
      </>
    );
    const lead = "Their tokens, logins and memberships end at once, and the name cannot be used again.";
    return { title: name === caller.user ? `Remove ${name}, your own user?` : `Remove ${name}?`, lead, details };
  },
  async run(name, { form, services }, actor) {
    const terms = { to: parameterOf(form, "to"), revokeTokens: form.has("revoke-tokens") };
    const { bundles, tokens } = await services.accounts.users.remove(actor, name, terms);
    const made = `Tokens made for others that ${terms.revokeTokens ? "are revoked" : "still work"}: ${tokens.length}.`;
    return `Removed ${name}, and passed on ${counted(bundles.length, "bundle")}. ${tokens.length > 0 ? made : ""}`;
  },
});
