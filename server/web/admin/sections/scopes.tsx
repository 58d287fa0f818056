import { Notice } from "../../components.js";
import { Select } from "../../forms/controls.js";
import type { PageRequest, View } from "../../page.js";
import { adminForm, adminQuestion, ChangeButton } from "../changes.js";
import { NameField, optionsOf } from "../fields.js";
import { requiredText } from "../form-values.js";
import { framed } from "../frame.js";
import { PagedRows } from "../lists.js";

export async function showScopes(request: PageRequest): Promise<View> {
  const { links, services } = request;
  return framed(
    { current: "Scopes", lead: "A reserved scope is kept for its group, and no upstream is asked for its names." },
    <>
      {await reserveScope.card(request)}
      <PagedRows
        label="Scopes"
        items={await services.accounts.groups.reservations()}
        columns={{
          Scope: ({ scope }) => scope,
          Group: ({ group }) => <a href={links.admin(`groups/${group}`)}>{group}</a>,
        }}
        actions={({ scope }) => <ChangeButton change={releaseScope} about={{ scope }} of={scope} />}
        empty="No scope is reserved."
      />
    </>,
  );
}

export const reserveScope = adminForm({
  route: "scope-reserve",
  title: "Reserve a scope",
  button: "Reserve scope",
  back: "scopes",
  async fields({ links, services }) {
    const groups = (await services.accounts.groups.list()).map(({ name }) => name);
    return (
      <>
        <NameField label="Scope" name="scope" hint="Such as @acme." required />
        {groups.length > 0 ? (
          <Select label="Group" name="group">
            <option value="">Choose one</option>
            {optionsOf(groups)}
          </Select>
        ) : (
          <Notice>
            A scope belongs to a group, so <a href={links.admin("groups")}>add a group</a> first.
          </Notice>
        )}
      </>
    );
  },
  async run({ form, services }, actor) {
    const [scope, group] = [requiredText(form, "scope"), requiredText(form, "group")];
    await services.accounts.groups.reserve(actor, scope, group);
    return `Reserved ${scope} for ${group}.`;
  },
});

export const releaseScope = adminQuestion({
  route: "scope-release",
  button: "Release",
  back: "scopes",
  find: async ({ query, services }) =>
    (await services.accounts.groups.reservations()).find(({ scope }) => scope === query.get("scope")),
  gone: "The scope is released already.",
  ask: ({ scope, group }) => ({
    title: `Release ${scope}?`,
    lead: `It is no longer kept for ${group}: any user can publish new names in it, and the upstream is asked for the others.`,
  }),
  async run({ scope }, { services }, actor) {
    await services.accounts.groups.release(actor, scope);
    return `Released ${scope}.`;
  },
});
