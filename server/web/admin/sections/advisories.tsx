import { rankOf, SEVERITIES } from "../../../../storage/advisories/severity.js";
import { NEW_ADVISORY } from "../../../admin-requests.js";
import { Badge } from "../../components.js";
import { Field, Select } from "../../forms/controls.js";
import type { PageRequest, View } from "../../page.js";
import { adminForm, adminQuestion, ChangeButton } from "../changes.js";
import { NameField, optionsOf, SpecField } from "../fields.js";
import { parseFields, textsOf } from "../form-values.js";
import { framed } from "../frame.js";
import { Added, PagedRows } from "../lists.js";
import { AffectedLink } from "./affected.js";

export async function showAdvisories(request: PageRequest): Promise<View> {
  return framed(
    { current: "Advisories", lead: "Every client's audit reports these. Their versions can still be installed." },
    <>
      {await addAdvisory.card(request)}
      <PagedRows
        label="Advisories"
        items={await request.services.advisories.list()}
        columns={{
          Advisory: ({ spec, id }) => (
            <>
              {spec} <small>{id}</small>
            </>
          ),
          Severity: ({ severity }) => (
            <Badge tone={rankOf(severity) >= rankOf("high") ? "danger" : "warning"}>{severity}</Badge>
          ),
          Title: ({ title, url }) =>
            url === undefined ? (
              <bdi>{title}</bdi>
            ) : (
              <a href={url} rel="noreferrer" dir="auto">
                {title}
              </a>
            ),
          Added: ({ created, user }) => <Added at={created} by={user} />,
        }}
        actions={({ id, spec }) => (
          <>
            <AffectedLink spec={spec} />
            <ChangeButton change={removeAdvisory} about={{ id: String(id) }} of={`${spec} (${id})`} />
          </>
        )}
        empty="This server has no advisories of its own."
      />
    </>,
  );
}

export const addAdvisory = adminForm({
  route: "advisory-add",
  title: "Add an advisory",
  button: "Add advisory",
  back: "advisories",
  fields: () => (
    <>
      <SpecField />
      <Field label="Title" name="title" maxlength={500} hint="What is wrong." required />
      <Select label="Severity" name="severity" value="high">
        {optionsOf(SEVERITIES)}
      </Select>
      <NameField label="URL" name="url" type="url" hint="Where to read more. Empty for the bundle's page." />
    </>
  ),
  async run({ form, services }, actor) {
    const asked = parseFields(NEW_ADVISORY, textsOf(form, "spec", "severity", "title", "url"));
    const { id, spec } = await services.advisories.add(actor, asked);
    return `Audits now report ${spec}, as the advisory ${id}.`;
  },
});

export const removeAdvisory = adminQuestion({
  route: "advisory-remove",
  button: "Remove",
  back: "advisories",
  find: async ({ query, services }) =>
    (await services.advisories.list()).find(({ id }) => String(id) === query.get("id")),
  gone: "The advisory is removed already.",
  ask: ({ spec, title }) => ({
    title: "Remove this advisory?",
    lead: `Audits no longer report "${title}" for ${spec}.`,
  }),
  async run({ id, spec }, { services }, actor) {
    await services.advisories.remove(actor, String(id));
    return `Removed the advisory ${id} of ${spec}.`;
  },
});
