import { quote } from "../../../../bundle/errors.js";
import { NEW_TRUST, trustTermsOf } from "../../../admin-requests.js";
import { invalidRequest } from "../../../parse-request.js";
import { audienceOf, type Trust } from "../../../trust/terms.js";
import type { PageRequest, View } from "../../page.js";
import { adminForm, adminQuestion, ChangeButton } from "../changes.js";
import { LinesField, NameField } from "../fields.js";
import { parseFields, textsOf } from "../form-values.js";
import { framed } from "../frame.js";
import { Added, PagedRows } from "../lists.js";

export async function showTrusts(request: PageRequest): Promise<View> {
  return framed(
    { current: "Trusted publishers", lead: "CI jobs that publish with their identity token, and no stored secret." },
    <>
      {await addTrust.card(request)}
      <PagedRows
        label="Trusted publishers"
        items={await request.services.trusts.list()}
        columns={{
          Target: ({ target, id }) => (
            <>
              {target} <small>{id}</small>
            </>
          ),
          Issuer: ({ issuer, audience }) => (
            <>
              {issuer} <small>for {audience}</small>
            </>
          ),
          Claims: (trust) => claimsOf(trust).map((claim) => <div>{claim}</div>),
          Added: ({ added, addedBy }) => <Added at={added} by={addedBy} />,
        }}
        actions={({ id, target }) => <ChangeButton change={removeTrust} about={{ id }} of={`${target} (${id})`} />}
        empty="No job is trusted."
      />
    </>,
  );
}

function claimsOf({ claims }: Trust): string[] {
  return Object.entries(claims).map(([key, value]) => `${key}=${value}`);
}

function readClaims(text = ""): Trust["claims"] {
  const claims = new Map<string, string>();
  for (const line of text.match(/\S.*/g) ?? []) {
    const [, key, value = ""] = /^([^=]+)=(.*)$/.exec(line)?.map((part) => part.trim()) ?? [];
    // Two claims on one line would make one that no job has.
    if (key === undefined || /\s[\w.-]+=/.test(value)) {
      throw invalidRequest(`Claims: write one KEY=VALUE on each line, which ${quote(line)} is not`);
    }
    if (claims.has(key)) throw invalidRequest(`Claims: ${quote(key)} has two values. Add a publisher for each`);
    claims.set(key, value);
  }
  return Object.fromEntries(claims);
}

export const addTrust = adminForm({
  route: "trust-add",
  title: "Add a trusted publisher",
  button: "Add trusted publisher",
  back: "trusts",
  fields: ({ base }) => (
    <>
      <NameField label="Target" name="target" hint="A bundle's name or a @scope." required />
      <NameField label="Issuer" name="issuer" hint="Such as https://token.actions.githubusercontent.com." required />
      <NameField label="Audience" name="audience" hint={`Empty for ${audienceOf(base)}.`} />
      <LinesField
        label="Claims"
        name="claims"
        hint="One on each line, such as repository=acme/widgets. All must hold. A value may end in *."
      />
    </>
  ),
  async run({ form, base, services }, actor) {
    const { claims, ...texts } = textsOf(form, "target", "issuer", "audience", "claims");
    const asked = parseFields(NEW_TRUST, { ...texts, claims: readClaims(claims) });
    const { target, audience } = await services.trusts.add(actor, trustTermsOf(asked, base));
    return `Those jobs may now publish ${target}, with a token for the audience ${audience}.`;
  },
});

export const removeTrust = adminQuestion({
  route: "trust-remove",
  button: "Remove",
  back: "trusts",
  find: async ({ query, services }) => (await services.trusts.list()).find(({ id }) => id === query.get("id")),
  gone: "The trusted publisher is removed already.",
  ask: (trust) => ({
    title: "Remove this trusted publisher?",
    lead: `Jobs with ${claimsOf(trust).join(", ")} can no longer publish ${trust.target}, and their tokens end at once.`,
  }),
  async run({ id, target }, { services }, actor) {
    await services.trusts.remove(actor, id);
    return `Removed the trusted publisher of ${target}.`;
  },
});
