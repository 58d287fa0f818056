import { NEW_RULE } from "../../../admin-requests.js";
import type { RuleName } from "../../../rules/rules.js";
import { Badge } from "../../components.js";
import { Select } from "../../forms/controls.js";
import type { PageRequest, View } from "../../page.js";
import { parameterOf } from "../../query.js";
import { adminForm, adminQuestion, ChangeButton } from "../changes.js";
import { NameField, optionsOf, TargetField } from "../fields.js";
import { listOf, parseFields, requiredText } from "../form-values.js";
import { framed } from "../frame.js";
import { PagedRows } from "../lists.js";

const MEANINGS: Record<RuleName, string> = {
  licenses: "The licence must be an allowed one, such as MIT or UNLICENSED.",
  "no-install-scripts": "Nothing may run when it is installed.",
  "no-secrets": "No file may hold a key or a token, but for the allowed paths, such as test/*.",
  "trusted-publisher": "Only a trusted CI job may publish.",
  resolvable: "Its dependencies must resolve here, but for the allowed names and scopes.",
};

export async function showRules(request: PageRequest): Promise<View> {
  return framed(
    { current: "Rules", lead: "Each publish is checked. Of each rule, the one set nearest to the name holds." },
    <>
      {await addRule.card(request)}
      <PagedRows
        label="Rules"
        items={await request.services.rules.list()}
        columns={{
          Target: ({ target }) => target,
          Rule: ({ rule }) => rule,
          Mode: ({ mode }) => <Badge tone={mode === "warn" ? "warning" : "danger"}>{mode}</Badge>,
          Allows: ({ allow }) => allow.join(", ") || <span class="muted">nothing</span>,
        }}
        actions={({ target, rule }) => (
          <ChangeButton change={removeRule} about={{ target, rule }} of={`${rule} for ${target}`} />
        )}
        empty="There are no rules."
      />
      <h2>What each rule asks</h2>
      <dl class="terms">{Object.entries(MEANINGS).map(([rule, meaning]) => [<dt>{rule}</dt>, <dd>{meaning}</dd>])}</dl>
    </>,
  );
}

export const addRule = adminForm({
  route: "rule-add",
  title: "Add or replace a rule",
  button: "Add rule",
  back: "rules",
  fields: () => (
    <>
      <TargetField />
      <Select label="Rule" name="rule">
        {optionsOf(Object.keys(MEANINGS))}
      </Select>
      <NameField label="Allow" name="allow" hint="The licences, paths or names that pass, with commas between." />
      <Select label="Mode" name="mode">
        <option value="refuse">Refuse the publish</option>
        <option value="warn">Warn, and publish</option>
      </Select>
    </>
  ),
  async run({ form, services }, actor) {
    // A path or a licence may have spaces.
    const allow = listOf(form, "allow", /[,\n]/);
    const terms = parseFields(NEW_RULE, { mode: parameterOf(form, "mode"), allow });
    const { rule, target, mode } = await services.rules.add(
      actor,
      requiredText(form, "target"),
      requiredText(form, "rule"),
      terms,
    );
    return `Set the rule ${rule} for ${target}. A publish that breaks it ${mode === "warn" ? "gets a warning" : "is refused"}.`;
  },
});

export const removeRule = adminQuestion({
  route: "rule-remove",
  button: "Remove",
  back: "rules",
  find: async ({ query, services }) =>
    (await services.rules.list()).find(
      ({ target, rule }) => target === query.get("target") && rule === query.get("rule"),
    ),
  gone: "The rule is removed already.",
  ask: ({ target, rule }) => ({
    title: `Remove the rule ${rule} for ${target}?`,
    lead: "Publishes there are no longer checked for it, unless a wider target has the same rule.",
  }),
  async run({ target, rule }, { services }, actor) {
    await services.rules.remove(actor, target, rule);
    return `Removed the rule ${rule} for ${target}.`;
  },
});
