import type { VNode } from "preact";
import { RookeryError } from "../../../../bundle/errors.js";
import { hashOf } from "../../../accounts/tokens.js";
import { NEW_RETENTION } from "../../../admin-requests.js";
import { invalidRequest } from "../../../parse-request.js";
import type { RetentionReport } from "../../../rules/retention.js";
import { counted } from "../../components.js";
import { Field } from "../../forms/controls.js";
import type { PageRequest, View } from "../../page.js";
import { parameterOf } from "../../query.js";
import { answerOf } from "../answer.js";
import { adminForm, adminQuestion, ChangeButton } from "../changes.js";
import { NameField, TargetField } from "../fields.js";
import { parseFields, requiredText } from "../form-values.js";
import { framed } from "../frame.js";
import { Names, PagedRows, QueryForm } from "../lists.js";

export async function showRetention(request: PageRequest): Promise<View> {
  return framed(
    { current: "Retention", lead: "How many old versions stay. Nothing is taken until you run it, after a dry run." },
    <>
      {await addRetention.card(request)}
      <PagedRows
        label="Retention"
        items={await request.services.retention.list()}
        columns={{
          Target: ({ target }) => target,
          Prereleases: ({ prereleases }) => prereleases ?? "all",
          Releases: ({ releases }) => releases ?? "all",
          Days: ({ days }) => days,
        }}
        actions={({ target }) => <ChangeButton change={removeRetention} about={{ target }} of={target} />}
        empty="Every version stays."
      />
      <h2>What would go</h2>
      <DryRunForm />
    </>,
  );
}

export async function showDryRun(request: PageRequest): Promise<View> {
  const target = parameterOf(request.query, "only");
  const { answer, status } = await answerOf(async () => (
    <Forecast {...await applyRetention(request, { dryRun: true })} only={target} />
  ));
  const view = framed({ current: "Retention", title: "Dry run", lead: "Nothing has been taken." }, [
    <DryRunForm />,
    answer,
  ]);
  return { ...view, status };
}

function DryRunForm(): VNode {
  return (
    <QueryForm path="retention/dry-run" button="Dry run">
      <NameField label="Only for" name="only" placeholder="A name or @scope" />
    </QueryForm>
  );
}

function Forecast({ removed, spared, only = "" }: RetentionReport & { only: string | undefined }): VNode {
  return (
    <>
      <h2>{counted(removed.length, "version")} would be unpublished</h2>
      <PagedRows label="To unpublish" items={removed} columns={{ Version: (id) => id }} empty="Nothing would go." />
      {removed.length > 0 && <ChangeButton change={runRetention} about={{ only }} />}
      <h2>{counted(spared.length, "version")} would stay as tagged or needed</h2>
      <PagedRows
        label="To keep"
        parameter="kept"
        items={spared}
        columns={{ Version: ({ id }) => id, Reason: ({ reason }) => reason }}
        empty="None needs to be spared."
      />
    </>
  );
}

function applyRetention(
  { query, caller, services }: PageRequest,
  { dryRun }: { dryRun: boolean },
): Promise<RetentionReport> {
  return services.retention.run(caller, { target: parameterOf(query, "only"), dryRun });
}

/** The question carries it, so that no version goes that the administrator was not shown. */
function digestOf(ids: readonly string[]): string {
  return hashOf(ids.toSorted().join());
}

export const addRetention = adminForm({
  route: "retention-add",
  title: "Add or replace a retention",
  button: "Add retention",
  back: "retention",
  fields: () => (
    <>
      <TargetField />
      <Field
        label="Prereleases"
        name="prereleases"
        type="number"
        min={0}
        hint="Keep the last so many. Empty for all."
      />
      <Field label="Releases" name="releases" type="number" min={0} hint="Keep the last so many. Empty for all." />
      <Field label="Days" name="days" type="number" min={0} hint="Also keep all of the last so many days." />
    </>
  ),
  async run({ form, services }, actor) {
    const [prereleases, releases, days] = ["prereleases", "releases", "days"].map((name) => {
      const text = parameterOf(form, name);
      return text === undefined ? undefined : Number(text);
    });
    if ((prereleases ?? releases) === undefined) throw invalidRequest("Prereleases or Releases: say how many stay");
    const terms = parseFields(NEW_RETENTION, { prereleases, releases, days });
    const { target } = await services.retention.add(actor, { target: requiredText(form, "target"), ...terms });
    return `Set the retention for ${target}. Nothing is taken until you run it.`;
  },
});

export const removeRetention = adminQuestion({
  route: "retention-remove",
  button: "Remove",
  back: "retention",
  find: async ({ query, services }) =>
    (await services.retention.list()).find(({ target }) => target === query.get("target")),
  gone: "The retention is removed already.",
  ask: ({ target }) => ({
    title: `Remove the retention for ${target}?`,
    lead: "The next run goes by the retention of a wider target, which may keep fewer versions. Without one, all stay.",
  }),
  async run({ target }, { services }, actor) {
    await services.retention.remove(actor, target);
    return `Removed the retention for ${target}.`;
  },
});

export const runRetention = adminQuestion({
  route: "retention-run",
  button: "Run retention",
  back: "retention",
  async find(request) {
    const { removed } = await applyRetention(request, { dryRun: true });
    return removed.length > 0 ? removed : undefined;
  },
  gone: "No version is beyond its retention.",
  ask: (removed) => ({
    title: `Unpublish ${counted(removed.length, "version")}?`,
    lead: "They can no longer be installed, even from a lock that holds them.",
    details: (
      <p>
        <Names of={removed} />
        <input type="hidden" name="shown" value={digestOf(removed)} />
      </p>
    ),
  }),
  async run(surplus, request) {
    if (request.form.get("shown") !== digestOf(surplus)) {
      throw new RookeryError("CONFLICT", "What would go has changed since you were asked, so nothing was taken");
    }
    const { removed, spared } = await applyRetention(request, { dryRun: false });
    return `Unpublished ${counted(removed.length, "version")}, and kept ${spared.length} as tagged or needed.`;
  },
});
