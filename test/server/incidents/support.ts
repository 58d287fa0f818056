import { expect } from "vitest";
import type { AffectedReport } from "../../../server/incidents/affected.js";
import { ADMIN, send } from "../../support/shared-catalog.js";

export interface Addressed {
  readonly url: string;
}

/** `line` is a method and a path below the routes for administrators. */
export async function administer<Answer>({ url }: Addressed, line: string, body?: unknown): Promise<Answer> {
  const response = await send(url, line.replace(" ", ` ${ADMIN}/`), body);
  const text = await response.text();
  expect(response.status, text).toBeLessThan(300);
  return JSON.parse(text) as Answer;
}

export function block(server: Addressed, spec: string, reason = "steals tokens"): Promise<unknown> {
  return administer(server, "POST blocks", { spec, reason });
}

export function unblock(server: Addressed, spec: string): Promise<unknown> {
  return administer(server, `DELETE blocks/${encodeURIComponent(spec)}`);
}

/** The status and the text of an anonymous request, which is a POST if it has a body. */
export async function ask({ url }: Addressed, path: string, body?: unknown, headers = {}): Promise<string> {
  const response = await fetch(url + path, { method: body ? "POST" : "GET", body: JSON.stringify(body), headers });
  return `${response.status} ${await response.text()}`;
}

export function affected(server: Addressed, spec: string): Promise<AffectedReport> {
  return administer(server, `GET affected?spec=${encodeURIComponent(spec)}`);
}

/** The reply of the bulk route to an anonymous client. */
export async function audit(server: Addressed, versions: Record<string, string[]>): Promise<unknown> {
  return JSON.parse((await ask(server, "/-/npm/v1/security/advisories/bulk", versions)).slice("200 ".length));
}
