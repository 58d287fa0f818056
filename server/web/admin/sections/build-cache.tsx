import { duration } from "../../../../configuration/kinds.js";
import { ByteSize, counted } from "../../components.js";
import type { PageRequest, View } from "../../page.js";
import { adminForm, adminQuestion, ChangeButton } from "../changes.js";
import { NameField } from "../fields.js";
import { requiredText } from "../form-values.js";
import { framed } from "../frame.js";
import { PagedRows } from "../lists.js";

export async function showBuildCache(request: PageRequest): Promise<View> {
  const { bytes, entries, files, artifacts, quotaBytes, ageMs, fileBytes, writers } =
    await request.services.buildCache.status();
  return framed(
    { current: "Build cache", lead: "The results of builds, which others then need not run." },
    <>
      <dl class="terms">
        <dt>Holds</dt>
        <dd>
          <ByteSize bytes={bytes} />: {counted(entries, "entry", "entries")}, {counted(files, "file")} and{" "}
          {counted(artifacts, "artifact")} of Turborepo
        </dd>
        <dt>Quota</dt>
        <dd>{quotaBytes === 0 ? "0, so the cache is off" : <ByteSize bytes={quotaBytes} />}</dd>
        <dt>Unused results stay</dt>
        <dd>{ageMs === 0 ? "without limit" : duration.write(ageMs)}</dd>
        <dt>Largest file</dt>
        <dd>
          <ByteSize bytes={fileBytes} />
        </dd>
      </dl>
      <ChangeButton change={clearBuildCache} />
      <h2>Writers</h2>
      <PagedRows
        label="Writers"
        items={writers}
        columns={{ Writer: (writer) => writer }}
        actions={(writer) => <ChangeButton change={revokeWriter} about={{ writer }} of={writer} />}
        empty="Only administrators may write results."
      />
      {await grantWriter.card(request)}
    </>,
  );
}

export const clearBuildCache = adminQuestion({
  route: "cache-clear",
  button: "Clear cache",
  back: "build-cache",
  async find({ services }) {
    const { entries, files, artifacts } = await services.buildCache.status();
    return entries + files + artifacts > 0 ? entries + artifacts : undefined;
  },
  gone: "The build cache is empty already.",
  ask: (results) => ({
    title: "Clear the build cache?",
    lead: `It loses ${counted(results, "result")}, and their tasks must run again.`,
  }),
  async run(_, { services }, actor) {
    await services.buildCache.clear(actor);
    return "Cleared the build cache.";
  },
});

export const grantWriter = adminForm({
  route: "cache-grant",
  title: "Let others write results",
  button: "Grant",
  back: "build-cache",
  fields: () => (
    <NameField label="Writer" name="writer" hint="As user:ann, group:web, or ci:ID for a trusted publisher." required />
  ),
  async run({ form, services }, actor) {
    const writer = requiredText(form, "writer");
    await services.buildCache.writers.grant(actor, writer);
    return `${writer} may write to the build cache.`;
  },
});

export const revokeWriter = adminQuestion({
  route: "cache-revoke",
  button: "Revoke",
  back: "build-cache",
  find: async ({ query, services }) =>
    (await services.buildCache.writers.list()).find((writer) => writer === query.get("writer")),
  gone: "The grant is revoked already.",
  ask: (writer) => ({
    title: `Revoke the grant of ${writer}?`,
    lead: "They can no longer write results. What they have written stays.",
  }),
  async run(writer, { services }, actor) {
    await services.buildCache.writers.revoke(actor, writer);
    return `Revoked the grant of ${writer}.`;
  },
});
