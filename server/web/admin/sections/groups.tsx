import { quote, RookeryError } from "../../../../bundle/errors.js";
import type { Group } from "../../../accounts/groups.js";
import { counted } from "../../components.js";
import type { PageRequest, View } from "../../page.js";
import { adminForm, adminQuestion, ChangeButton } from "../changes.js";
import { NameField } from "../fields.js";
import { requiredText } from "../form-values.js";
import { framed } from "../frame.js";
import { Names, PagedRows, UserLink } from "../lists.js";

export async function showGroups(request: PageRequest): Promise<View> {
  const { links, services } = request;
  return framed(
    { current: "Groups", lead: "A group can hold a scope, and be granted bundles. Its name leads to its members." },
    <>
      {await addGroup.card(request)}
      <PagedRows
        label="Groups"
        items={await services.accounts.groups.list()}
        columns={{
          Group: ({ name }) => <a href={links.admin(`groups/${name}`)}>{name}</a>,
          Members: ({ members }) => <Names of={members} />,
        }}
        actions={({ name: group }) => (
          <>
            <ChangeButton change={joinGroup} about={{ group }} of={`to ${group}`} />
            <ChangeButton change={removeGroup} about={{ group }} of={group} />
          </>
        )}
        empty="There are no groups."
      />
    </>,
  );
}

export async function showGroup(request: PageRequest): Promise<View> {
  const { group = "" } = request.params;
  const found = await findGroup(request, group);
  if (!found) throw new RookeryError("NOT_FOUND", `There is no group ${quote(group)}`);
  return framed(
    { current: "Groups", title: group, lead: `A group with ${counted(found.members.length, "member")}.` },
    <>
      {await joinGroup.card(request, { group })}
      <PagedRows
        label="Members"
        items={found.members}
        columns={{ Member: (user) => <UserLink name={user} /> }}
        actions={(user) => <ChangeButton change={leaveGroup} about={{ group, user }} of={user} />}
        empty="It has no members."
      />
    </>,
  );
}

async function findGroup({ services, query }: PageRequest, wanted = query.get("group")): Promise<Group | undefined> {
  return (await services.accounts.groups.list()).find(({ name }) => name === wanted);
}

function pageOfGroup({ query }: PageRequest): string {
  return `groups/${encodeURIComponent(query.get("group") ?? "")}`;
}

export const addGroup = adminForm({
  route: "group-add",
  title: "Add a group",
  button: "Add group",
  back: "groups",
  fields: () => <NameField label="Name" name="name" maxlength={64} hint="In lower case, such as web." required />,
  async run({ form, services }, actor) {
    const name = requiredText(form, "name");
    await services.accounts.groups.add(actor, name);
    return `Added the group ${name}.`;
  },
});

export const joinGroup = adminForm({
  route: "group-join",
  title: "Add a member",
  button: "Add member",
  back: pageOfGroup,
  fields: ({ query }) => (
    <NameField label="User" name="user" hint={`The name of the user who joins ${query.get("group") ?? ""}.`} required />
  ),
  async run({ form, query, services }, actor) {
    const [group, user] = [requiredText(query, "group"), requiredText(form, "user")];
    await services.accounts.groups.join(actor, group, user);
    return `${user} is now in ${group}.`;
  },
});

export const leaveGroup = adminQuestion({
  route: "group-leave",
  button: "Remove",
  back: pageOfGroup,
  async find(request) {
    const [group, user] = [await findGroup(request), request.query.get("user") ?? ""];
    return group?.members.includes(user) ? { group: group.name, user } : undefined;
  },
  gone: "That user has left the group already.",
  ask: ({ group, user }) => ({
    title: `Remove ${user} from ${group}?`,
    lead: "They lose what the group may read and publish.",
  }),
  async run({ group, user }, { services }, actor) {
    await services.accounts.groups.leave(actor, group, user);
    return `${user} has left ${group}.`;
  },
});

export const removeGroup = adminQuestion({
  route: "group-remove",
  button: "Remove",
  back: "groups",
  find: findGroup,
  gone: "The group is removed already.",
  ask: ({ name, members }) => ({
    title: `Remove the group ${name}?`,
    lead: `It has ${counted(members.length, "member")}, who lose what it may read and publish. The name cannot be used again.`,
  }),
  async run({ name }, { services }, actor) {
    await services.accounts.groups.remove(actor, name);
    return `Removed the group ${name}.`;
  },
});
