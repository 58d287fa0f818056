import { NEW_WEBHOOK } from "../../../admin-requests.js";
import { WEBHOOK_EVENTS } from "../../../webhooks/events.js";
import { Badge, counted } from "../../components.js";
import { Checkbox, Field } from "../../forms/controls.js";
import type { PageRequest, View } from "../../page.js";
import { type AdminChange, adminForm, adminQuestion, ChangeButton } from "../changes.js";
import { NameField } from "../fields.js";
import { listOf, parseFields, requiredText, textsOf } from "../form-values.js";
import { framed } from "../frame.js";
import { Names, PagedRows } from "../lists.js";
import { retryDeliveries } from "./deliveries.js";

export async function showWebhooks(request: PageRequest): Promise<View> {
  const { links, services } = request;
  const lead = (
    <>
      They tell other systems what happens here. See <a href={links.admin("deliveries")}>all deliveries</a>.
    </>
  );
  return framed(
    { current: "Webhooks", lead },
    <>
      {await addWebhook.card(request)}
      <PagedRows
        label="Webhooks"
        items={await services.webhooks.list()}
        columns={{
          URL: ({ url, id }) => (
            <>
              {url} <small>{id}</small>
            </>
          ),
          Events: ({ events, names }) => (
            <>
              {events.join(", ")}{" "}
              <small>
                of <Names of={names} none="all bundles" />
              </small>
            </>
          ),
          State: ({ paused, waiting, failed }) => (
            <>
              <Badge tone={paused ? "warning" : "success"}>{paused ? "paused" : "active"}</Badge>{" "}
              <small class="nowrap">{`${waiting} waiting, ${failed} failed`}</small>
            </>
          ),
        }}
        actions={({ id, url, paused, waiting, failed }) => (
          <>
            <a class="button" href={links.admin("deliveries", { webhook: id })} aria-label={`Deliveries to ${url}`}>
              Deliveries
            </a>
            {waiting + failed > 0 && <ChangeButton change={retryDeliveries} about={{ id, webhook: id }} of={url} />}
            <ChangeButton change={paused ? resumeWebhook : pauseWebhook} about={{ id }} of={url} />
            <ChangeButton change={removeWebhook} about={{ id }} of={url} />
          </>
        )}
        empty="There are no webhooks."
      />
    </>,
  );
}

export const addWebhook = adminForm({
  route: "webhook-add",
  title: "Add a webhook",
  button: "Add webhook",
  back: "webhooks",
  fields: () => (
    <>
      <NameField label="URL" name="url" type="url" hint="Such as https://ci.example.com/hook." required />
      <NameField label="Limit to" name="only" hint="Such as @acme left-pad. Empty for all." />
      <Field
        label="Secret"
        name="secret"
        type="password"
        autocomplete="new-password"
        hint="It begins with whsec_. Empty to have one made up."
      />
      <fieldset class="row">
        <legend>Events</legend>
        {WEBHOOK_EVENTS.map((event) => (
          <Checkbox name="event" value={event} checked>
            {event}
          </Checkbox>
        ))}
      </fieldset>
    </>
  ),
  async run({ form, services }, actor) {
    const filter = { events: form.getAll("event"), names: listOf(form, "only") };
    const asked = parseFields(NEW_WEBHOOK, { ...textsOf(form, "url", "secret"), ...filter });
    const { url, secret } = await services.webhooks.add(actor, asked);
    const message = `Added the webhook to ${url}.`;
    return secret === undefined
      ? message
      : { message: `${message} Copy its secret now. It is not shown again.`, secret };
  },
});

export const pauseWebhook = pausing(true);
export const resumeWebhook = pausing(false);

function pausing(isPaused: boolean): AdminChange {
  return {
    route: isPaused ? "webhook-pause" : "webhook-resume",
    button: isPaused ? "Pause" : "Resume",
    back: "webhooks",
    async run({ query, services }, actor) {
      await services.webhooks.setPaused(actor, requiredText(query, "id"), isPaused);
      return isPaused ? "The webhook is paused, and its events wait." : "The webhook is resumed.";
    },
  };
}

export const removeWebhook = adminQuestion({
  route: "webhook-remove",
  button: "Remove",
  back: "webhooks",
  find: async ({ query, services }) => (await services.webhooks.list()).find(({ id }) => id === query.get("id")),
  gone: "The webhook is removed already.",
  ask: ({ url, waiting }) => ({
    title: "Remove this webhook?",
    lead: `${url} gets no more events. Its secret and its deliveries are lost, with ${counted(waiting, "event")} not yet sent.`,
  }),
  async run({ id, url }, { services }, actor) {
    await services.webhooks.remove(actor, id);
    return `Removed the webhook to ${url}.`;
  },
});
