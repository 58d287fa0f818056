import { NEW_BLOCK } from "../../../admin-requests.js";
import { Field } from "../../forms/controls.js";
import type { PageRequest, View } from "../../page.js";
import { adminForm, adminQuestion, ChangeButton } from "../changes.js";
import { SpecField } from "../fields.js";
import { parseFields, textsOf } from "../form-values.js";
import { framed } from "../frame.js";
import { Added, PagedRows } from "../lists.js";
import { AffectedLink } from "./affected.js";

export async function showBlocks(request: PageRequest): Promise<View> {
  return framed(
    { current: "Blocks", lead: "A blocked version is refused at once, be it published here or an upstream's." },
    <>
      {await addBlock.card(request)}
      <PagedRows
        label="Blocks"
        items={await request.services.blocks.list()}
        columns={{
          Blocked: ({ spec }) => spec,
          Reason: ({ reason }) => <bdi>{reason}</bdi>,
          Added: ({ created, user }) => <Added at={created} by={user} />,
        }}
        actions={({ spec }) => (
          <>
            <AffectedLink spec={spec} />
            <ChangeButton change={removeBlock} about={{ spec }} of={spec} />
          </>
        )}
        empty="Nothing is blocked."
      />
    </>,
  );
}

export const addBlock = adminForm({
  route: "block-add",
  title: "Add a block",
  button: "Block",
  back: "blocks",
  fields: () => (
    <>
      <SpecField />
      <Field label="Reason" name="reason" maxlength={500} hint="Whoever tries to install it is told this." required />
    </>
  ),
  async run({ form, services }, actor) {
    const { spec, reason } = parseFields(NEW_BLOCK, textsOf(form, "spec", "reason"));
    return `Blocked ${(await services.blocks.add(actor, spec, reason)).spec}.`;
  },
});

export const removeBlock = adminQuestion({
  route: "block-remove",
  button: "Remove",
  back: "blocks",
  find: async ({ query, services }) => (await services.blocks.list()).find(({ spec }) => spec === query.get("spec")),
  gone: "The block is removed already.",
  ask: ({ spec, reason }) => ({
    title: `Remove the block of ${spec}?`,
    lead: `Those versions can be installed again at once. The reason for the block was: ${reason}`,
  }),
  async run({ spec }, { services }, actor) {
    await services.blocks.remove(actor, spec);
    return `Removed the block of ${spec}.`;
  },
});
