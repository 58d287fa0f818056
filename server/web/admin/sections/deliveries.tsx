import type { VNode } from "preact";
import { DELIVERY_QUERY, DELIVERY_STATES } from "../../../admin-requests.js";
import type { ListedWebhook } from "../../../webhooks/webhooks.js";
import { Badge, counted, Time } from "../../components.js";
import { Select } from "../../forms/controls.js";
import type { PageRequest, View } from "../../page.js";
import { Pager } from "../../pager.js";
import { answerOf } from "../answer.js";
import { type AdminChange, ChangeButton } from "../changes.js";
import { NameField, optionsOf } from "../fields.js";
import { parseFields, requiredText, textsOf } from "../form-values.js";
import { framed } from "../frame.js";
import { QueryForm, Rows, ROWS_PER_PAGE } from "../lists.js";

const TONES = { waiting: "warning", delivered: "success", failed: "danger" } as const;

export async function showDeliveries(request: PageRequest): Promise<View> {
  const { webhook, state } = textsOf(request.query, "webhook", "state");
  const hooks = await request.services.webhooks.list();
  const { answer, status } = await answerOf(() => deliveryList(request, hooks));
  const view = framed(
    { current: "Webhooks", title: "Deliveries", lead: "What the webhooks were sent, the newest first." },
    <>
      <QueryForm path="deliveries" button="Filter">
        <Select label="Webhook" name="webhook" value={webhook}>
          <option value="">All</option>
          {hooks.map(({ id, url }) => (
            <option value={id}>{`${url} (${id})`}</option>
          ))}
        </Select>
        <Select label="State" name="state" value={state}>
          <option value="">All</option>
          {optionsOf(DELIVERY_STATES)}
        </Select>
        <NameField label="Bundle" name="name" />
      </QueryForm>
      {answer}
    </>,
  );
  return { ...view, status };
}

async function deliveryList({ query, links, services }: PageRequest, hooks: readonly ListedWebhook[]): Promise<VNode> {
  const filter = textsOf(query, "webhook", "state", "name");
  const asked = parseFields(DELIVERY_QUERY, { ...filter, ...textsOf(query, "before") });
  // The next page begins at an event, so this one must end with all the deliveries of its last event.
  const found = await services.webhooks.deliveries({ ...asked, limit: ROWS_PER_PAGE + hooks.length });
  const last = found[ROWS_PER_PAGE - 1]?.number ?? 0;
  const shown = found.filter(({ number }) => number >= last);
  return (
    <>
      <Rows
        label="Deliveries"
        items={shown}
        columns={{
          Event: ({ type, subject, time }) => (
            <>
              {type} {subject}{" "}
              <small>
                <Time at={time} exact />
              </small>
            </>
          ),
          To: ({ webhook }) => hooks.find(({ id }) => id === webhook)?.url,
          State: ({ state, due }) => (
            <>
              <Badge tone={TONES[state]}>{state}</Badge>{" "}
              {due && (
                <small>
                  due <Time at={due} exact />
                </small>
              )}
            </>
          ),
          Outcome: ({ outcome, attempts }) => (
            <>
              <bdi>{outcome}</bdi> <small>{counted(attempts, "attempt")}</small>
            </>
          ),
        }}
        actions={({ id, webhook, type, subject }) => (
          <ChangeButton change={retryDeliveries} about={{ id, webhook }} of={`${type} ${subject}`} />
        )}
        empty="No delivery matches."
      />
      <Pager
        previous={asked.before === undefined ? undefined : links.admin("deliveries", filter)}
        previousLabel="Newest"
        next={shown.length < found.length ? links.admin("deliveries", { ...filter, before: last }) : undefined}
      />
    </>
  );
}

/** `id` is a delivery's, or a webhook's for all that it has not received. */
export const retryDeliveries: AdminChange = {
  route: "webhook-retry",
  button: "Retry",
  back: ({ query }) => `deliveries?webhook=${encodeURIComponent(query.get("webhook") ?? "")}`,
  async run({ query, services }, actor) {
    const { queued } = await services.webhooks.retry(actor, requiredText(query, "id"));
    return `Queued ${counted(queued, "delivery", "deliveries")}.`;
  },
};
