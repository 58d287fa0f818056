import { NEW_IDENTITY } from "../../../admin-requests.js";
import { Badge, Notice, Time } from "../../components.js";
import type { PageRequest, View } from "../../page.js";
import { adminQuestion, ChangeButton, IfOffered } from "../changes.js";
import { NameField } from "../fields.js";
import { parseFields, textsOf } from "../form-values.js";
import { framed } from "../frame.js";
import { PagedRows, QueryForm, UserLink } from "../lists.js";
import { findUser, NO_SUCH_USER } from "./user.js";

export async function showIdentities({ services }: PageRequest): Promise<View> {
  return framed(
    { current: "Identities", lead: "Who each user is to the provider of single sign-on." },
    <>
      {services.signOn ? (
        <IfOffered change={linkIdentity}>
          <QueryForm path={linkIdentity.route} button={linkIdentity.button}>
            <NameField label="User" name="user" required />
          </QueryForm>
        </IfOffered>
      ) : (
        <Notice>This server has no single sign-on, so no user can be linked.</Notice>
      )}
      <PagedRows
        label="Identities"
        items={await services.identities.list()}
        columns={{
          User: ({ user, state }) => (state === "removed" ? user : <UserLink name={user} />),
          Subject: ({ subject, issuer }) => (
            <>
              <bdi>{subject}</bdi> <small>{issuer}</small>
            </>
          ),
          State: ({ state }) => <Badge>{state}</Badge>,
          Confirmed: ({ confirmed }) => confirmed && <Time at={confirmed} exact />,
          "Logins end": ({ ends }) => ends && <Time at={ends} exact />,
        }}
        actions={({ user }) => <ChangeButton change={unlinkIdentity} about={{ user }} of={user} />}
        empty="No user has an identity."
      />
    </>,
  );
}

export const linkIdentity = adminQuestion({
  route: "identity-link",
  button: "Link identity",
  back: "identities",
  givesAccess: true,
  find: findUser,
  gone: NO_SUCH_USER,
  ask: (user) => ({
    title: `Link ${user} to an identity?`,
    lead: `That person then signs on as ${user}, who loses their password.`,
    details: <NameField label="Subject" name="subject" hint="The provider's claim sub for that person." required />,
  }),
  async run(user, { form, services }, actor) {
    const { subject } = parseFields(NEW_IDENTITY, textsOf(form, "subject"));
    await services.identities.link(actor, user, subject);
    return `Linked ${user} to ${subject}.`;
  },
});

export const unlinkIdentity = adminQuestion({
  route: "identity-unlink",
  button: "Unlink",
  back: "identities",
  find: async ({ query, services }) =>
    (await services.identities.list()).find(({ user }) => user === query.get("user")),
  gone: "That user has no identity.",
  ask: ({ user }) => ({
    title: `Unlink ${user}?`,
    lead: "They can no longer sign on as this user, and their logins end. Their role and their groups stay.",
  }),
  async run({ user }, { services }, actor) {
    await services.identities.unlink(actor, user);
    return `Unlinked ${user}.`;
  },
});
