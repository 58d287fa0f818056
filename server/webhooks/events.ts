// Which entries of the audit log are events, and which webhooks hear of them.
import { targetsOf } from "../rules/targets.js";
import { splitAtVersion } from "../../bundle/identifier.js";
import type { Tables } from "../catalog/schema.js";

export const WEBHOOK_EVENTS = ["publish", "tag", "deprecate", "unpublish", "block"] as const;
export type WebhookEvent = (typeof WEBHOOK_EVENTS)[number];

const EVENTS_BY_ACTION = new Map<string, WebhookEvent>([
  ["publish", "publish"],
  ["import", "publish"],
  ["tag.set", "tag"],
  ["tag.remove", "tag"],
  ["deprecate", "deprecate"],
  ["undeprecate", "deprecate"],
  ["unpublish", "unpublish"],
  ["block.add", "block"],
  ["block.remove", "block"],
]);

export interface WebhookFilter {
  readonly events: readonly WebhookEvent[];
  /** Names and scopes. Null for all. */
  readonly names: readonly string[] | null;
}

export function eventOf(action: string): WebhookEvent | undefined {
  return EVENTS_BY_ACTION.get(action);
}

export function filterOf({ events, names }: Pick<Tables["webhooks"], "events" | "names">): WebhookFilter {
  return {
    events: JSON.parse(events) as WebhookEvent[],
    names: names === null ? null : (JSON.parse(names) as string[]),
  };
}

export function passes({ events, names }: WebhookFilter, event: WebhookEvent, name: string): boolean {
  return events.includes(event) && (names === null || names.some((wanted) => concerns(name, wanted)));
}

/** A block's name may be a pattern, which is taken to concern whatever begins as it does. */
function concerns(name: string, wanted: string): boolean {
  if (targetsOf(name).includes(wanted)) return true;
  return name.includes("*") && `${wanted}/`.startsWith(name.slice(0, name.indexOf("*")));
}

/** A delivery's body. An entry never changes, so every attempt sends the same bytes. */
export function bodyOf({ number, made_at, user_name, action, subject, detail }: Tables["audit_log"]): string {
  const [name, version] = splitAtVersion(subject);
  return JSON.stringify({
    type: action,
    timestamp: made_at,
    data: {
      number,
      user: user_name,
      subject,
      name,
      // A block names a range.
      version: eventOf(action) === "block" ? undefined : version,
      detail: JSON.parse(detail ?? "{}") as unknown,
    },
  });
}
