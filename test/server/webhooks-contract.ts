// What must hold of webhooks, whichever database keeps them.
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { AuditLog } from "../../server/accounts/audit-log.js";
import { ChangeFeed } from "../../server/catalog/changes.js";
import { backUpState, restoreState } from "../../server/index.js";
import { Metrics } from "../../server/metrics.js";
import { openState, type StateSettings } from "../../server/state.js";
import { dueDeliveries, LEAST_ATTEMPTS, settle, trimDeliveries } from "../../server/webhooks/queue.js";
import { WebhookSender } from "../../server/webhooks/sender.js";
import { Webhooks } from "../../server/webhooks/webhooks.js";
import { temporaryFolder } from "../support/bundles.js";
import { startReceiver } from "../support/webhook-receiver.js";
import { SILENT } from "./downloads-contract.js";

const DAY_MS = 24 * 60 * 60_000;
const [ACCEPTED, REFUSED] = [
  { isAccepted: true, outcome: "HTTP 204" },
  { isAccepted: false, outcome: "HTTP 500" },
];

export const eventually = <Value>(check: () => Value | Promise<Value>) =>
  vi.waitFor(check, { timeout: 25_000, interval: 10 });

export async function receiver(...answer: Parameters<typeof startReceiver>) {
  const started = await startReceiver(...answer);
  onTestFinished(() => started.close());
  return started;
}

/** One process's share. Unless it `sends`, the test moves the queue itself. */
export async function openWebhooks(place: StateSettings, { sends = false } = {}) {
  const state = await openState(place);
  const { database } = state;
  const changes = new ChangeFeed(database);
  const webhooks = Webhooks.start({ database, changes, metrics: new Metrics(), log: SILENT });
  if (!sends) await webhooks.close();
  onTestFinished(() => webhooks.close().then(() => state.close()));
  const happen = (action: string, ...subjects: string[]) =>
    database.transaction().execute(async (transaction) => {
      for (const subject of subjects) await new AuditLog(transaction).record({ user: "admin", action, subject });
    });
  const due = async (id: string) => (await dueDeliveries(database, id, 100)).map(({ subject }) => subject).sort();
  async function answer(id: string, subject: string, attempt: typeof ACCEPTED): Promise<void> {
    const delivery = (await dueDeliveries(database, id, 100)).find((each) => each.subject === subject);
    await database.transaction().execute((transaction) => settle(transaction, delivery!, attempt));
  }
  return { database, changes, webhooks, happen, due, answer };
}

function stopClock(): (ms: number) => void {
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => void vi.useRealTimers());
  return (ms) => void vi.setSystemTime(Date.now() + ms);
}

export function testWebhooks(newPlace: () => Promise<StateSettings> | StateSettings): void {
  test("an event is queued with its write or not at all, and only for the webhooks that want it", async () => {
    const { database, webhooks, happen, due } = await openWebhooks(await newPlace());
    const { url } = await receiver();
    await happen("publish", "early@1.0.0");
    const all = await webhooks.add("admin", { url });
    const some = await webhooks.add("admin", { url, events: ["block", "tag"], names: ["@acme/*", "@one/two", "a"] });
    const failing = database.transaction().execute(async (transaction) => {
      await new AuditLog(transaction).record({ user: "admin", action: "publish", subject: "lost@1.0.0" });
      throw new Error("rolled back");
    });
    await expect(failing).rejects.toThrow("rolled back");
    await happen("owners.set", "b");
    await happen("import", "@acme/c@1.0.0");
    await happen("tag.set", "a@1.0.0", "ab@1.0.0", "@acme/d@1.0.0", "@acmes/d@1.0.0");
    await happen("block.add", "@one/*", "@other/*");

    expect(await due(some.id)).toEqual(["@acme/d@1.0.0", "@one/*", "a@1.0.0"]);
    expect(await due(all.id)).toHaveLength(7);
    expect(await webhooks.remove("admin", all.id)).toEqual({ dropped: 7 });
    expect(await webhooks.deliveries()).toHaveLength(3);
  });

  test("a name waits behind its failure for ever longer, until that is given up, and old outcomes go", async () => {
    const pass = stopClock();
    const { database, webhooks, happen, due, answer } = await openWebhooks(await newPlace());
    const { id } = await webhooks.add("admin", await receiver());
    await happen("publish", "a@1", "a@2", "b@1", "a@3");
    expect(await due(id)).toEqual(["a@1", "b@1"]);
    await answer(id, "b@1", ACCEPTED);
    for (let attempt = 0; attempt <= LEAST_ATTEMPTS; attempt++) {
      await answer(id, "a@1", REFUSED);
      pass(1000 * 2 ** attempt - 1);
      expect(await due(id)).toEqual([]);
      pass(1);
    }
    pass(3 * DAY_MS);
    await answer(id, "a@1", REFUSED);
    await answer(id, "a@2", REFUSED);
    expect(await webhooks.list()).toMatchObject([{ waiting: 2, failed: 1 }]);
    expect(await webhooks.deliveries({ state: "failed" })).toMatchObject([
      { subject: "a@1", attempts: LEAST_ATTEMPTS + 2, outcome: "HTTP 500", due: null },
    ]);

    expect(await webhooks.retry("admin", id)).toEqual({ queued: 3 });
    for (const subject of ["a@2", "a@1"]) {
      expect(await due(id)).toEqual([subject]);
      await answer(id, subject, ACCEPTED);
    }
    pass(5 * DAY_MS);
    await trimDeliveries(database);
    expect((await webhooks.deliveries()).map(({ subject }) => subject)).toEqual(["a@3", "a@2", "a@1"]);
    await answer(id, "a@3", ACCEPTED);
    const [last] = await webhooks.deliveries({ name: "a", limit: 1 });
    expect(await webhooks.retry("admin", last!.id)).toEqual({ queued: 1 });
    expect(await due(id)).toEqual(["a@3"]);
  });

  test("a webhook has one sender, and another takes over once the lease of a dead one has run out", async () => {
    const pass = stopClock();
    const place = await newPlace();
    const [one, other] = [await openWebhooks(place), await openWebhooks(place)];
    const { url, arrivals, accepted } = await receiver(() => (arrivals.length === 1 ? undefined : 204));
    const { id } = await one.webhooks.add("admin", { url });
    await one.happen("publish", "a@1", "a@2");
    const dying = new WebhookSender(one.database, id, () => undefined).run().catch(() => "dead");
    await eventually(() => expect(arrivals).toHaveLength(1));
    await one.database.destroy();
    expect(await dying).toBe("dead");

    const takeOver = () => new WebhookSender(other.database, id, () => undefined).run();
    await takeOver();
    expect(arrivals).toHaveLength(1);
    pass(5000);
    await takeOver();
    expect(accepted().map(({ event }) => event.data.subject)).toEqual(["a@1", "a@2"]);
    expect(accepted()[0]?.id).toBe(arrivals[0]?.id);
  });

  test("a restored webhook sends nothing until it is resumed, and then only what was waiting", async () => {
    const [place, restored, folder] = [await newPlace(), await newPlace(), join(temporaryFolder(), "backup")];
    const { webhooks, happen, answer } = await openWebhooks(place);
    const { url, arrivals } = await receiver();
    const { id } = await webhooks.add("admin", { url });
    await happen("publish", "a@1", "a@2");
    await answer(id, "a@1", ACCEPTED);
    await backUpState(place, folder);
    const onWarning = vi.fn();
    await restoreState(restored, folder, { onWarning });
    expect(onWarning).toHaveBeenCalledWith(expect.stringContaining("webhook resume"));

    const copy = await openWebhooks(restored, { sends: true });
    await new WebhookSender(copy.database, id, () => undefined).run();
    expect(arrivals).toEqual([]);
    await copy.webhooks.setPaused("admin", id, false);
    await eventually(async () => expect(await copy.webhooks.list()).toMatchObject([{ waiting: 0 }]));
    const [waited] = await webhooks.deliveries({ state: "waiting" });
    expect(new Set(arrivals.map((arrival) => arrival.id))).toEqual(new Set([waited?.id]));
  });
}
